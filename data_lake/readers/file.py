"""Read one landed file."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from data_lake.errors import CaudalError
from data_lake.readers.options import ReadOptions

_WEATHER = ["station", "date", "tmean", "tmin", "tmax", "rain"]
COLUMNS = {
    "telemetry": ["meter", "time", "flow"],
    "weather": _WEATHER,
    "weather_forecast": _WEATHER,
    "indices": ["index", "month", "value"],
    "inflows": ["series", "month", "volume"],
    "rivers": ["station", "date", "flow"],
}


@dataclass
class Reading:
    """A file's rows. `notes` and `unreadable` are complete once `chunks` is exhausted."""

    chunks: Iterator[pd.DataFrame]
    notes: list[str] = field(default_factory=list)
    unreadable: int = 0


def read_file(kind: str, path: Path, options: ReadOptions, shown_as: str | None = None) -> Reading:
    """Read a file of one of the landing folders' kinds."""
    return Reading(_chunks(kind, Path(path), options, shown_as or str(path)))


def _chunks(kind: str, path: Path, options: ReadOptions, shown_as: str) -> Iterator[pd.DataFrame]:
    try:
        yield _frame(kind, path, options)
    except (ValueError, KeyError) as error:
        raise CaudalError(f"{shown_as}: expected {','.join(COLUMNS[kind])} ({error}).") from error


def _frame(kind: str, path: Path, options: ReadOptions) -> pd.DataFrame:
    name, time, *values = COLUMNS[kind]
    zone = options.timezone or options.local_timezone
    if path.suffix == ".xlsx":
        wide = pd.read_excel(path, engine="calamine", index_col=0)
        wide.index = pd.to_datetime(wide.index, dayfirst=True)
        if kind == "telemetry":
            wide.index = wide.index.tz_localize(zone, ambiguous="infer").rename("time")
            wide.columns = wide.columns.str.removesuffix(" (L/s)")
            frame = wide.reset_index().melt("time", var_name="meter", value_name="flow")
        else:
            days = wide.groupby(wide.index.normalize().rename("date"))
            frame = days[wide.columns[1]].agg(tmean="mean", tmin="min", tmax="max")
            frame = frame.assign(rain=days[wide.columns[0]].sum(), station=path.stem).reset_index()
    elif path.suffix == ".parquet":
        frame = pd.read_parquet(path)
    else:
        frame = pd.read_csv(path, dtype={name: str})
    rows = frame[[name, time]].assign(**frame.reindex(columns=values).astype(float))
    if kind == "telemetry":
        if len(rows) and pd.Timestamp(rows[time].iloc[0]).tzinfo is None:
            rows[time] = pd.to_datetime(rows[time]).dt.tz_localize(zone, ambiguous="infer")
        rows[time] = pd.to_datetime(rows[time], utc=True)
        rows["counter"] = np.nan
    rows[time] = pd.to_datetime(rows[time]).dt.as_unit("us")
    if kind == "weather_forecast":
        issued = frame.reindex(columns=["issued"])["issued"]
        rows["issued"] = pd.to_datetime(issued, utc=True).dt.as_unit("us")
    return rows.dropna(subset=None if kind in ("indices", "inflows", "rivers") else [time])
