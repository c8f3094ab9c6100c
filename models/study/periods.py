"""Which days a study tunes on, which it scores, and which it holds out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.forecasting.history import History

LEAST_DAYS = 56
LEAST_COVER = 0.75
"""The share of a day that must have readings for the day to count."""
_MOST_TUNING_DAYS = 28


@dataclass(frozen=True)
class Periods:
    """Local midnights. Each period ends before the next begins."""

    tuning: pd.DatetimeIndex
    scored: pd.DatetimeIndex

    @classmethod
    def of(cls, days: pd.DatetimeIndex, most_scored: int) -> "Periods":
        """The last quarter of some days at most is scored, and the eighth before it tunes."""
        scored, tuning = min(len(days) // 4, most_scored), min(len(days) // 8, _MOST_TUNING_DAYS)
        return cls(days[-scored - tuning : -scored], days[-scored:])


def complete_days(history: History) -> pd.DatetimeIndex:
    """The midnights of the days that are over and have most of their readings."""
    count = len(history) // history.per_day
    read = np.isfinite(history.values[: count * history.per_day]).reshape(count, history.per_day)
    dates = history.clock.dates(count)[read.mean(axis=1) >= LEAST_COVER]
    return dates.tz_localize(history.clock.zone, np.ones(len(dates), bool), "shift_forward")
