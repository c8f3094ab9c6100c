"""Time the report on a simulated lake, beside the tables that it shows.

    python -m benchmarks.report [--copies 24] [--folder DIR]

The pipeline runs on 128 sectors. The large lake holds their tables many times over under other
names, which the report cannot tell from as many different sectors. Figures are processor seconds.
Forecasts are last week's values, the cheapest model, since the report costs the same for any.
"""

import argparse
import tempfile
import time
from pathlib import Path

import pandas as pd
import pyarrow.compute as pc

from assets.direct import compute
from assets.report.asset import report
from assets.report.folder import FIRST_PAGE, FOLDER
from assets.report.writing import write_report
from assets.run import Run
from data_lake.as_of import as_of, set_as_of
from data_lake.lake import Lake
from data_lake.layout import SETTINGS_FILE
from data_lake.reading import SHARD_SIZE
from data_lake.tables import public_tables
from orchestration.sectors.simulated_lake import fill_lake

_END = pd.Timestamp("2025-06-12", tz="Europe/Madrid")
_YEARS = 1.1
_SETTINGS = '\n[forecast]\nmodel = "last_week"\n[compute]\nworkers = 1\n'
# Large, and not read by the report.
_UNUSED = ("meter_readings", "sector_flow")


def simulated(root: Path) -> Lake:
    fill_lake(root, SHARD_SIZE, _YEARS, 1, _END.date(), lambda step: None)
    with (root / SETTINGS_FILE).open("a", encoding="utf-8") as file:
        file.write(_SETTINGS)
    return Lake(root)


def multiply(source: Lake, target: Lake, copies: int, since: pd.Timestamp | None) -> None:
    with target.transaction() as transaction:
        set_as_of(transaction, as_of(source))
        for table in public_tables().values():
            if table.name in _UNUSED or not source.count(table):
                continue
            start = since if table.monthly else None
            rows = source.read_arrow(table, start=start)
            if table.subject != "sector":
                transaction.replace(table, rows, start=start)
                continue
            for copy in range(copies):
                names = pc.binary_join_element_wise(rows["sector"], str(copy), "-")
                own, subjects = rows.set_column(0, "sector", names), names.unique().to_pylist()
                transaction.replace(table, own, subjects=subjects, start=start)


def time_report(lake: Lake) -> float:
    began = time.process_time()
    folder = write_report(lake)
    seconds = time.process_time() - began
    print(f"  {folder.pages - 1:,} sectors: {seconds:.1f} s, {folder.written:,} pages written")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--copies", type=int, default=24)
    parser.add_argument("--folder", type=Path, help="An empty one, to keep the lakes in.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        root = options.folder or Path(scratch)
        small = simulated(root / "small")
        large = Lake.create(root / "large", small.timezone, small.settings.country)
        steps = (("Every page", 14, None), ("One new hour", 13, _END.replace(day=1)))
        for title, hours_before_end, since in steps:
            print(title, flush=True)
            began = time.process_time()
            compute(Run(small, _END - pd.Timedelta(hours=hours_before_end)), report.dep_keys)
            tables = time.process_time() - began
            print(f"  that is {time_report(small) / tables:.2f} of their tables' {tables:.1f} s")
            multiply(small, large, options.copies, since)
            time_report(large)
        size = sum(file.stat().st_size for file in (large.root / FOLDER).rglob("*.*"))
        first = (large.root / FOLDER / FIRST_PAGE).stat().st_size
        print(f"The large report: {size / 1e6:.0f} MB, with {first / 1e6:.1f} MB in {FIRST_PAGE}")


if __name__ == "__main__":
    main()
