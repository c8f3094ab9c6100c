"""Time the report on a simulated lake, beside the tables that it shows.

    python -m benchmarks.report [--sectors 300] [--lake DIR]

Figures are processor seconds in one process. The forecasts are last week's values, the cheapest
model, since the report costs the same for any. With --lake, the simulated lake is kept for reuse.
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

import pandas as pd

from assets.direct import compute
from assets.report.asset import report
from assets.report.folder import FIRST_PAGE, FOLDER
from assets.report.writing import write_report
from assets.run import Run
from data_lake.lake import Lake
from data_lake.layout import SETTINGS_FILE
from orchestration.sectors.simulated_lake import fill_lake

_END = pd.Timestamp("2025-06-12", tz="Europe/Madrid")
_YEARS = 1.1
_SETTINGS = '\n[forecast]\nmodel = "last_week"\n[compute]\nworkers = 1\n'


def simulated(root: Path, sectors: int) -> Lake:
    if not (root / SETTINGS_FILE).exists():
        fill_lake(root, sectors, _YEARS, 1, _END.date(), lambda step: None)
        with (root / SETTINGS_FILE).open("a", encoding="utf-8") as file:
            file.write(_SETTINGS)
    return Lake(root)


def measure(lake: Lake, title: str, as_of: pd.Timestamp) -> None:
    began = time.process_time()
    compute(Run(lake, as_of), report.dep_keys)
    computed = time.process_time()
    folder = write_report(lake)
    tables, pages = computed - began, time.process_time() - computed
    print(
        f"{title}: tables {tables:.1f} s, report {pages:.1f} s ({pages / tables:.2f} of the "
        f"tables'), {folder.written:,} of {folder.pages:,} pages written",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sectors", type=int, default=300)
    parser.add_argument("--lake", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        lake = simulated(options.lake or Path(scratch), options.sectors)
        folder = lake.root / FOLDER
        shutil.rmtree(folder, ignore_errors=True)
        measure(lake, "Every page", _END - pd.Timedelta(hours=14))
        measure(lake, "One new hour", _END - pd.Timedelta(hours=13))
        size = sum(file.stat().st_size for file in folder.rglob("*.*"))
        first = (folder / FIRST_PAGE).stat().st_size
        print(f"Size: {size / 1e6:.0f} MB, of which {FIRST_PAGE} is {first / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
