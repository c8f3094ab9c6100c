"""Hourly records that are simple enough to work out by hand."""

import numpy as np
import pandas as pd

from models.forecasting import History

WEEK = 168
WAVE = np.array(
    [4, 3, 2, 2, 3, 5, 9, 14, 16, 15, 13, 12, 12, 13, 12, 10, 9, 10, 12, 15, 14, 11, 8, 6.0]
)


def hours(values, start="2024-01-01", zone=None):
    """By default from a Monday, with no change of clock."""
    times = pd.date_range(start, periods=len(values), freq="h", tz=zone)
    return pd.Series(np.asarray(values, float), times, name="sector")


def record(values, *gaps, **options):
    values = np.array(values, float)
    for start, end in gaps:
        values[start:end] = np.nan
    return History.of(hours(values), **options)


def noisy(weeks, seed=0):
    return np.tile(WAVE + 10, 7 * weeks) + np.random.default_rng(seed).normal(0, 1, weeks * WEEK)
