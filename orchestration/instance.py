"""The lake's Dagster instance, which the command line and the UI share."""

from pathlib import Path

import dagster as dg

from data_lake.journal import write_atomically
from data_lake.lake import Lake

_CONFIG = """\
telemetry:
  enabled: false
"""


def instance_folder(lake: Lake) -> Path:
    """The instance's folder, made if need be."""
    folder = lake.root / "dagster"
    folder.mkdir(exist_ok=True)
    if not (folder / "dagster.yaml").exists():
        write_atomically(folder / "dagster.yaml", _CONFIG.encode())
    return folder


def open_instance(lake: Lake) -> dg.DagsterInstance:
    return dg.DagsterInstance.from_config(str(instance_folder(lake)))
