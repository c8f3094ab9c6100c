"""The gaps of a series, and gaps like them that hide readings so that a filler can be scored."""

import numpy as np
import pandas as pd

from models.arrays import BoolArray, IntArray
from models.forecasting.history import History

# For a series with no gap of its own.
_USUAL_HOURS = np.array([1, 2, 6, 24, 72])
_DAYS_BEFORE_HIDING = 28
# A few long gaps can hold most of what is missing, and would never be drawn among many short ones.
_LEAST_SHARE = 0.2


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

    The readings after the first four weeks are shared out among the gaps, so that these cover the
    seasons and do not overlap. Where they do not suffice, the longest gaps are cut short.
    """
    random, per_day = np.random.default_rng(seed), history.per_day
    shapes = real_gaps(history)
    if not len(shapes):
        starts = random.integers(per_day, size=count)
        shapes = np.c_[starts, starts + np.resize(_USUAL_HOURS, count) * per_day // 24]
    drawn = _drawn(shapes, count, per_day, random)
    read = np.flatnonzero(np.isfinite(history.values))[_DAYS_BEFORE_HIDING * per_day :]
    # A day more than its length lets a gap start at its own time of day.
    needs = drawn[:, 1] - drawn[:, 0] + per_day
    while needs.sum() > len(read) and needs.max() > 3 * per_day:
        needs = np.minimum(needs, needs.max() - per_day)
    stretches = np.split(read, needs.cumsum()[:-1] * len(read) // needs.sum())
    hidden = []
    for (start, end), stretch in zip(drawn, stretches, strict=True):
        on_time = stretch[stretch % per_day == start % per_day]
        starts = on_time if len(on_time) else stretch
        fitting = starts[starts + end - start <= stretch[-1] + 1]
        first = random.choice(fitting) if len(fitting) else starts[0]
        hidden.append((first, min(first + end - start, stretch[-1] + 1)))
    return np.array(hidden)


def _drawn(shapes: IntArray, count: int, per_day: int, random: np.random.Generator) -> IntArray:
    """Short and long gaps, each once before any of its kind is drawn twice."""
    is_long = shapes[:, 1] - shapes[:, 0] > per_day
    share = float(is_long.mean())
    long = round(count * (min(max(share, _LEAST_SHARE), 1 - _LEAST_SHARE) if share % 1 else share))
    kinds = (shapes[is_long], long), (shapes[~is_long], count - long)
    drawn = [np.resize(random.permutation(kind), (number, 2)) for kind, number in kinds]
    return random.permutation(np.concatenate(drawn))
