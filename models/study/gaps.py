"""The gaps of a series, and gaps like them that hide readings so that a filler can be scored."""

import numpy as np
import pandas as pd

from models.arrays import BoolArray, IntArray
from models.forecasting.history import History

# For a series with no gap of its own.
_USUAL_HOURS = np.array([1, 2, 6, 24, 72])
_DAYS_BEFORE_HIDING = 28


def runs_of(marked: BoolArray) -> IntArray:
    """(runs, 2): where each run of marked steps starts, and where it has ended."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


def gaps_in(history: History) -> IntArray:
    return runs_of(np.isnan(history.values))


def steps_in(gaps: IntArray) -> IntArray:
    """The positions inside some gaps, in order."""
    return np.concatenate([np.zeros(0, np.int64), *(np.arange(*gap) for gap in gaps)])


def real_gaps(history: History) -> IntArray:
    """The gaps after the first reading, without the hour that the clocks skip in spring."""
    local = pd.date_range(history.clock.start, periods=len(history), freq=history.clock.step)
    exists = local.tz_localize(history.clock.zone, np.ones(len(local), bool), "NaT").notna()
    gaps = runs_of(np.isnan(history.values) & exists)
    return gaps[gaps[:, 0] > 0]


def gaps_to_hide(history: History, count: int, seed: int) -> IntArray:
    """Gaps with the length and the time of day of real ones drawn at random.

    The readings after the first four weeks are shared out among the gaps in equal stretches, so
    that they cover the seasons and do not overlap. A gap longer than its stretch is cut short.
    """
    random, per_day = np.random.default_rng(seed), history.per_day
    shapes = real_gaps(history)
    if not len(shapes):
        starts = random.integers(per_day, size=count)
        shapes = np.c_[starts, starts + np.resize(_USUAL_HOURS, count) * per_day // 24]
    # Every real gap is drawn once before any is drawn twice.
    drawn = random.permutation(np.resize(random.permutation(len(shapes)), count))
    read = np.flatnonzero(np.isfinite(history.values))[_DAYS_BEFORE_HIDING * per_day :]
    hidden = []
    for (start, end), stretch in zip(shapes[drawn], np.array_split(read, count), strict=True):
        on_time = stretch[stretch % per_day == start % per_day]
        starts = on_time if len(on_time) else stretch
        fitting = starts[starts + end - start <= stretch[-1] + 1]
        first = random.choice(fitting) if len(fitting) else starts[0]
        hidden.append((first, min(first + end - start, stretch[-1] + 1)))
    return np.array(hidden)
