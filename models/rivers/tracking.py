"""Correct a forecast by how its equation has done over the last few days.

An equation fitted to a wet season can be wrong the same way for weeks of a dry one. So it is
combined with yesterday's flow, each weighted by the inverse of its recent squared errors, and its
limits follow the size of the recent errors of that combination.
"""

import numpy as np

from models.arrays import FloatArray
from models.rivers.model import RiverModel
from models.rivers.record import earlier
from models.rivers.structure import Design, Scaling

_HALF_LIFE_DAYS = 4
_KEPT = 0.5 ** (1 / _HALF_LIFE_DAYS)
# The limits follow the recent errors to this power, since a few days are a small sample.
_WIDTH_POWER = 0.75
_LEAST_WIDTH = 0.1


def track(model: RiverModel, past: Design, days: int) -> tuple[FloatArray, FloatArray]:
    """For each of the `days` after `past`: the weight of the day before, and its errors' factor.

    Both fade with the lead, back to the equation as it was fitted.
    """
    scaling = model.equation.scaling
    expected, before = past.level - model.equation.errors(past), earlier(past.level, 1)
    squares = (scaling.log_flow(np.array([expected, before])) - scaling.log_flow(past.level)) ** 2
    own, yesterdays = _fading_mean(np.where(np.isfinite(expected), squares, 0.0))
    weight = own / (own + yesterdays + 1e-12)

    missed = np.abs(past.level - combined(scaling, expected, before, weight[:-1]))
    usual = np.abs(model.spread.errors).mean() * model.spread.factor(scaling, expected, past.shower)
    excess = _fading_mean(np.nan_to_num(missed / (usual + 1e-12) - 1))[-1]
    width = max((1 + excess) ** _WIDTH_POWER, _LEAST_WIDTH)

    fading = _KEPT ** np.arange(days)
    return weight[-1] * fading, 1 + (width - 1) * fading


def combined(
    scaling: Scaling, level: FloatArray, before: FloatArray, weight: FloatArray
) -> FloatArray:
    """The level of the geometric mean of two flows, with `weight` on that of the day `before`."""
    mean = (1 - weight) * scaling.log_flow(level) + weight * scaling.log_flow(before)
    return scaling.level_at_log(mean)


def _fading_mean(values: FloatArray) -> FloatArray:
    """The mean of the days before each day, and then before the day after the last."""
    from scipy.signal import lfilter

    padded = np.concatenate([np.zeros((*values.shape[:-1], 1)), values], axis=-1)
    return np.asarray(lfilter([1 - _KEPT], [1, -_KEPT], padded))
