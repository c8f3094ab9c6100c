"""Say in words what an edit of network.csv will do."""

from contextlib import suppress
from pathlib import Path

import pandas as pd

from assets.demand.changes import Change
from assets.demand.parameter_sets import FOUNDING_CAUSES, load_sets
from assets.demand.plan import make_plan
from assets.landing.scan import landed_files
from data_lake.as_of import as_of
from data_lake.errors import CaudalError
from data_lake.lake import Lake
from data_lake.readers import options_for, read_file
from data_lake.registers.network import NETWORK_FILE
from data_lake.tables.landing import FILE_STAMPS

_SHOWN = 40


def describe_plan(lake: Lake) -> str:
    now = as_of(lake)
    plan = make_plan(lake, now or pd.Timestamp.now("UTC"), _meters_not_yet_read(lake))
    if now is None:
        return f"{NETWORK_FILE} has no mistake. The first run will compute every sector."
    if not plan.changes:
        return f"The sectors are as {NETWORK_FILE} has them: there is nothing to recompute."
    lines = [_line(change) + _earlier_days(lake, change) for change in plan.changes[:_SHOWN]]
    if len(plan.changes) > _SHOWN:
        lines.append(f"and {len(plan.changes) - _SHOWN:,} more.")
    untouched = {row["sector"] for row in plan.sectors} - {each.sector for each in plan.changes}
    return "\n".join(
        [
            *lines,
            "",
            f"Sectors that stay as they are: {len(untouched):,}. `caudal run` does the rest.",
        ]
    )


def _line(change: Change) -> str:
    when = f"from {change.since}" if change.since else "for all history"
    if change.what == "forgotten":
        return f"{change.sector}: its rows are deleted."
    if change.what == "retired":
        told = f"{change.sector}: retired {when}, keeping its history."
    else:
        parents = f", out of {' and '.join(change.parents)}" if change.parents else ""
        told = f"{change.sector} = {change.meters}: {change.what} {when}{parents}."
    if change.months:
        first, last = change.months[0], change.months[-1]
        told += f" Recomputes {first}{f' to {last}' if last != first else ''}."
    return told


def _earlier_days(lake: Lake, change: Change) -> str:
    since = change.since
    if change.what == "redefined" and since:
        for each in load_sets(lake, [change.sector])[change.sector]:
            first, last = each.fit["reference_start"], each.fit["reference_end"]
            if each.cause in FOUNDING_CAUSES and first < since <= last:
                return " Its calibration spans that day, so its earlier days are judged again too."
    return ""


def _meters_not_yet_read(lake: Lake) -> set[str]:
    """Those of telemetry that has landed since the last run, which the file may already name."""
    stamps = lake.read(FILE_STAMPS).set_index("path")["stamp"]
    meters: set[str] = set()
    for path, landed in landed_files(lake.landing).items():
        if path.startswith("telemetry/") and stamps.get(path) != landed.stamp:
            # The run will say why a file is refused.
            with suppress(CaudalError):
                options = options_for(lake.settings, path)
                reading = read_file("telemetry", Path(landed.location), options, shown_as=path)
                meters.update(*(chunk["meter"].unique() for chunk in reading.chunks))
    return meters
