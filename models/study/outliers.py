"""The region in which a reading is usual for its instant, its kind of day and its season."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from models.arrays import BoolArray, FloatArray, IntArray
from models.forecasting.days import SATURDAY, Days
from models.forecasting.gaps import median_of_known
from models.forecasting.history import History

_LEAST_DAYS = 6
_MEMORY_DAYS = 3 * 364


@dataclass(frozen=True)
class Region:
    """For each step. Both are NaN where too few earlier days tell."""

    median: FloatArray
    reach: FloatArray

    def excludes(self, readings: FloatArray, positions: IntArray) -> BoolArray:
        return np.abs(readings - self.median[positions]) > self.reach[positions]


def outlier_region(history: History, false_alarms: float, first_day: int = 0) -> Region:
    """Median ± r · Qn of each day's group, from the days before its week, for `first_day` on.

    r leaves a share `false_alarms` of normally distributed readings outside.
    """
    per_day, days = history.per_day, history.days_for(0)
    table = np.pad(history.values, (0, -len(history) % per_day), constant_values=np.nan)
    table = table.reshape(-1, per_day)
    group, day = day_groups(days), np.arange(len(days))
    monday = day - days.weekday
    median, scale = np.full((2, *table.shape), np.nan)
    for week, kind in np.unique(np.c_[monday, group][first_day:], axis=0):
        earlier = table[(group == kind) & (day < week) & (day >= week - _MEMORY_DAYS)]
        if len(earlier) >= _LEAST_DAYS:
            own = (monday == week) & (group == kind)
            median[own], scale[own] = median_of_known(earlier), _qn(earlier)
    # Where most readings are one value, Qn is zero and says nothing of how far the rest may lie.
    reach = NormalDist().inv_cdf(1 - false_alarms / 2) * np.where(scale > 0, scale, np.nan)
    return Region(median.ravel()[: len(history)], reach.ravel()[: len(history)])


def day_groups(days: Days) -> IntArray:
    """0 to 7: twice the season (0 is December to February), plus 1 for a weekend or a holiday."""
    month = days.date.astype("datetime64[M]").astype(np.int64) % 12 + 1
    return np.asarray(2 * (month % 12 // 3) + (days.kind >= SATURDAY))


def _qn(days: FloatArray) -> list[float]:
    from statsmodels.robust.scale import qn_scale

    instants = (column[np.isfinite(column)] for column in days.T)
    return [qn_scale(read) if len(read) >= _LEAST_DAYS else np.nan for read in instants]
