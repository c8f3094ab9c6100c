"""Settle one month of some meters' readings: which are in force, and what that changes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from models.arrays import BoolArray, FloatArray, IntArray
from models.telemetry import HOUR, SECOND
from models.telemetry.deliveries import precedence

DELIVERED = ["meter", "time", "flow", "counter", "file"]


class Settled(NamedTuple):
    readings: pa.Table
    conflicts: pa.Table


def microseconds(times: pa.ChunkedArray) -> IntArray:
    return np.asarray(times.cast(pa.int64()).to_numpy())


def settle(rows: pa.Table, delivery_of: Mapping[str, int]) -> Settled:
    """Rows of `meter_readings` and `meter_conflicts`, from all that the files gave, in order."""
    meter, _ = _codes(rows["meter"])
    file, paths = _codes(rows["file"])
    delivery = np.array([delivery_of[path] for path in paths], dtype=np.int64)[file]
    time, flow, counter = microseconds(rows["time"]), *_values(rows)

    order = np.lexsort((time, delivery, meter))
    again = _as_before(order, meter, delivery, time)
    copy = again & _as_before(order, flow, counter)
    order, again = order[~copy], again[~copy]
    position = np.arange(len(order))
    repeat = position - np.maximum.accumulate(np.where(again, 0, position))

    rows, flow, counter = rows.take(order), flow[order], counter[order]
    valued = ~(np.isnan(flow) & np.isnan(counter))
    winner, step = precedence(meter[order], delivery[order], time[order], valued, ~np.isnan(flow))
    readings = (
        rows.append_column("repeat", pa.array(repeat))
        .append_column("in_force", pa.array(winner == position))
        .append_column("step", pa.array(step / SECOND, mask=step == 0))
    )
    differs = valued & ~(_close(flow, flow[winner]) & _close(counter, counter[winner]))
    conflicts, later = readings.filter(differs), rows.take(winner[differs])
    for name in ("flow", "counter", "file"):
        conflicts = conflicts.append_column(f"later_{name}", later[name])
    return Settled(readings, conflicts)


def changed_times(old: pa.Table, new: pa.Table) -> pd.DataFrame:
    """For each meter whose readings in force differ, the `min` and `max` time of the difference."""
    both = pa.concat_tables(
        rows.select(["meter", "time", "flow", "counter", "step"]).filter(rows["in_force"])
        for rows in (old, new)
    )
    meter, names = _codes(both["meter"])
    time = microseconds(both["time"])
    if len(old) and len(new):
        order = np.lexsort((time, meter))
        twin = _as_before(order, meter, time, *_values(both), both["step"].to_numpy())
        alone = order[~(twin | np.roll(twin, -1))]
        meter, time = meter[alone], time[alone]
    spans = pd.Series(time).groupby(meter).agg(["min", "max"])
    return spans.set_axis([names[code] for code in spans.index])


def meter_spans(readings: pa.Table, simulated_files: pa.Array) -> pd.DataFrame:
    """Each meter's hours with telemetry. For one with no value, the hours of its empty rows."""
    readings = readings.filter(readings["in_force"])
    meter, names = _codes(readings["meter"])
    time, flow, counter = microseconds(readings["time"]), *_values(readings)
    valued = ~(np.isnan(flow) & np.isnan(counter))
    first = time // HOUR * HOUR
    # A flow opens its interval, and a counter's reading closes one.
    until = np.where(np.isnan(flow), (time + HOUR // 2) // HOUR * HOUR, first + HOUR)
    simulated = pc.is_in(readings["file"], simulated_files).to_numpy()
    hours = {"first": first, "until": until, "simulated": simulated, "valued": valued}
    spans = combined(pd.DataFrame({"meter": meter} | hours))
    return spans.assign(
        meter=[names[code] for code in spans["meter"]],
        first=pd.to_datetime(spans["first"], unit="us", utc=True),
        until=pd.to_datetime(spans["until"], unit="us", utc=True),
    )


def combined(spans: pd.DataFrame) -> pd.DataFrame:
    """One span a meter: that of its values, if it has any."""
    spans = spans[spans["valued"] | ~spans.groupby("meter")["valued"].transform("any")]
    return spans.groupby("meter", as_index=False).agg(
        {"first": "min", "until": "max", "simulated": "any", "valued": "any"}
    )


def _codes(names: pa.ChunkedArray) -> tuple[IntArray, list[str]]:
    """Each name's place among the distinct names, and those in order."""
    distinct = pc.unique(names).sort()
    return pc.index_in(names, distinct).to_numpy().astype(np.int64), distinct.to_pylist()


def _values(rows: pa.Table) -> tuple[FloatArray, FloatArray]:
    return rows["flow"].to_numpy(), rows["counter"].to_numpy()


def _as_before(order: IntArray, *columns: np.ndarray) -> BoolArray:
    """Whether each row, taken in an order, is the same as the one before it."""
    same = np.arange(len(order)) > 0
    for column in columns:
        values = column[order]
        same[1:] &= (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
    return same


def _close(one: FloatArray, other: FloatArray) -> BoolArray:
    """Equal but for the rounding of a change of unit."""
    return np.isclose(one, other, rtol=1e-12, atol=0, equal_nan=True)
