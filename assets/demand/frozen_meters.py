"""The hours in which one of a sector's several meters is frozen."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from assets.demand.sector import Sector
from assets.landing.meter_hours import meter_hours
from data_lake.backlog import Span
from data_lake.lake import Lake
from data_lake.tables.demand import FROZEN_METERS
from data_lake.writing import Transaction
from models.calendar import HOUR, midnight
from models.demand.calibration import FROZEN_HOURS
from models.telemetry.frozen import MEMORY_HOURS, frozen_since

_REACH = FROZEN_HOURS * HOUR


def rewrite_frozen(
    lake: Lake,
    transaction: Transaction,
    names: list[str],
    sectors: Sequence[Sector],
    changed: Span,
    now: pd.Timestamp,
) -> dict[str, Span]:
    """Store what follows from some changed readings, and say which hours came out different."""
    start = (min(changed.start, now) - _REACH).floor("h")
    end = (changed.end + MEMORY_HOURS * HOUR).ceil("h") if changed.end < now else None
    before = transaction.read(FROZEN_METERS, subjects=names, start=start, end=end)
    rows = pd.DataFrame(_frozen(lake, sectors, start, min(end or now, now), now))
    if before.empty and rows.empty:
        return {}
    transaction.replace(FROZEN_METERS, rows, subjects=names, start=start, end=end)
    after = transaction.read(FROZEN_METERS, subjects=names, start=start, end=end)
    differing = pd.concat([before, after]).drop_duplicates(keep=False).groupby("sector")["time"]
    return {name: Span(times.min(), times.max() + HOUR) for name, times in differing}


def _frozen(
    lake: Lake, sectors: Sequence[Sector], start: pd.Timestamp, end: pd.Timestamp, now: pd.Timestamp
) -> Iterator[dict[str, Any]]:
    epochs = [(one, epoch) for one in sectors for epoch in one.epochs if len(epoch.meters) > 1]
    if not epochs:
        return
    start = max(start, min(sector.first for sector, _ in epochs))
    meters = sorted({meter for _, epoch in epochs for meter, _ in epoch.meters})
    last = min(end + _REACH, now)
    if end - start < MEMORY_HOURS * HOUR:
        # Most hourly runs find no repeated reading, and so need not read three weeks.
        recent = meter_hours(lake, lake.settings, meters, start - _REACH, last, known_until=now)
        repeats = np.isclose(recent[:, 1:], recent[:, :-1], 1e-8, 0) & (recent[:, 1:] != 0)
        meters = [
            m for m, own in zip(meters, repeats, strict=True) if own.sum() >= FROZEN_HOURS - 1
        ]
    if not meters:
        return
    first = start - MEMORY_HOURS * HOUR
    flows = meter_hours(lake, lake.settings, meters, first, last, known_until=now)
    flow_of = dict(zip(meters, flows, strict=True))
    for sector, epoch in epochs:
        began, ended = (d and midnight(d, lake.timezone) for d in (epoch.started, epoch.ended))
        span = max(start, sector.first, began or start), min(end, sector.until(now), ended or end)
        for meter in flow_of.keys() & dict(epoch.meters):
            since = frozen_since(flow_of[meter])
            for hour in np.flatnonzero(since >= 0).tolist():
                if span[0] <= (time := first + hour * HOUR) < span[1]:
                    yield {
                        "sector": sector.name,
                        "time": time,
                        "meter": meter,
                        "flow": flow_of[meter][since[hour]],
                        "since": first + int(since[hour]) * HOUR,
                    }
