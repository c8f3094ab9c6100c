"""Positions in the year, and curves that go round it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from models.arrays import FloatArray, IntArray

YEAR_DAYS = 366
_MONTH_STARTS = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MID_MONTH = (_MONTH_STARTS[:-1] + _MONTH_STARTS[1:] - 1) / 2


def day_of_year(dates: pd.DatetimeIndex) -> IntArray:
    """0 to 365 as in a leap year, so that a date has the same place every year."""
    return np.asarray(_MONTH_STARTS[dates.month - 1] + dates.day - 1, dtype=np.int64)


def month_of(places: IntArray) -> IntArray:
    """0 to 11."""
    return np.searchsorted(_MONTH_STARTS, places, side="right") - 1


def monthly_curve(values: FloatArray, places: IntArray | FloatArray) -> FloatArray:
    """Twelve values placed at mid-month and joined by straight lines. NaN months are bridged."""
    known = ~np.isnan(values)
    return np.asarray(np.interp(places, MID_MONTH[known], values[known], period=YEAR_DAYS))


def dated_curve(points: Mapping[str, float], places: IntArray | FloatArray) -> FloatArray:
    """Values given for dates such as `05-01`, joined by straight lines."""
    given = day_of_year(pd.DatetimeIndex([f"2000-{date}" for date in points]))
    return np.asarray(np.interp(places, given, list(points.values()), period=YEAR_DAYS))
