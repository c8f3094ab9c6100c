"""What changes from hour to hour: the open day and the forecast.

It is kept out of the sectors' pages, in a script for each shard of them, so that a new hour
rewrites a few files and not thousands.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from assets.report.charts import packed
from assets.report.edition import DemandEdition
from assets.report.sector.readings import flow_decimals, hour_number, read_readings
from data_lake.tables.forecast import DEMAND_FORECAST
from models.calendar import HOUR

_FORECAST_HOURS = 168
_QUANTILES = ("value", "p10", "p90")


def freshness(edition: DemandEdition) -> dict[str, Any]:
    """When the data end, and from how many hours after that a reader must be warned."""
    words = edition.words
    return {
        "text": words("page.as_of", time=words.instant(edition.now, weekday=True)),
        "hour": hour_number(edition.now),
        "stale_after": 24 + edition.lake.settings.operations.stale_telemetry_hours,
    }


def clock_changes(edition: DemandEdition) -> list[list[int]]:
    """Each hour from which local time is a new number of minutes ahead of UTC."""
    times = pd.date_range(edition.hours.times[0], edition.now + _FORECAST_HOURS * HOUR, freq="h")
    ahead = times.tz_convert(edition.lake.timezone).tz_localize(None) - times.tz_localize(None)
    minutes = np.asarray(ahead // pd.Timedelta(minutes=1))
    changes = np.flatnonzero(np.diff(minutes, prepend=np.inf))
    return [[hour_number(times[place]), int(minutes[place])] for place in changes]


def recent_hours(edition: DemandEdition, sectors: Sequence[str]) -> dict[str, dict[str, Any]]:
    today = read_readings(edition.lake, sectors, edition.midnight, edition.now)
    forecasts = _forecasts(edition, sectors)
    return {
        name: {"today": today[name].data(), "forecast": forecasts.get(name)} for name in sectors
    }


def _forecasts(edition: DemandEdition, sectors: Sequence[str]) -> dict[str, dict[str, Any]]:
    now = edition.now
    rows = edition.lake.read_arrow(
        DEMAND_FORECAST, ["sector", *_QUANTILES], subjects=sectors, start=now, end=now + HOUR
    )
    owner = np.asarray(pc.index_in(rows["sector"], pa.array(sectors, pa.string())))
    columns = {name: rows[name].to_numpy() for name in _QUANTILES}
    found = {}
    for place in np.unique(owner):
        own = owner == place
        decimals = flow_decimals(columns["value"][own])
        quantiles = {name: packed(values[own], decimals) for name, values in columns.items()}
        found[sectors[place]] = {"start": hour_number(now), "decimals": decimals, **quantiles}
    return found
