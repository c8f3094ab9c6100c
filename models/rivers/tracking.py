"""Correct a forecast by how its equation has done over the last few days.

An equation fitted to a wet season can be wrong the same way for weeks of a dry one. So it is
combined with a recession from yesterday's flow, each weighted by the inverse of its recent squared
errors, and its limits follow the size of the recent errors of that combination.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.arrays import FloatArray
from models.rivers.model import RiverModel
from models.rivers.record import earlier
from models.rivers.structure import Design, Scaling

_HALF_LIFE_DAYS = 4
_KEPT = 0.5 ** (1 / _HALF_LIFE_DAYS)
# The limits follow the recent errors to this power, since a few days are a small sample.
_WIDTH_POWER = 0.75
_LEAST_WIDTH = 0.1
# A recession falls each day by this share of the way to the least flow of so many days.
_RECEDING, _BASE_DAYS = 0.25, 4
# The share of its weight that the recession keeps with each further day of lead.
_WEIGHT_KEPT = 0.93


def track(model: RiverModel, past: Design, days: int) -> tuple[FloatArray, FloatArray]:
    """For each of the `days` after `past`: the weight of the recession, and its errors' factor.

    Both fade with the lead, back to the equation as it was fitted.
    """
    scaling = model.equation.scaling
    expected = past.level - model.equation.errors(past)
    before = earlier(receded(scaling, past.level, base_levels(past.level)), 1)
    squares = (scaling.log_flow(np.array([expected, before])) - scaling.log_flow(past.level)) ** 2
    own, yesterdays = _fading_mean(np.where(np.isfinite(expected), squares, 0.0))
    weight = own / (own + yesterdays + 1e-12)

    missed = np.abs(past.level - combined(scaling, expected, before, weight[:-1]))
    usual = np.abs(model.spread.errors).mean() * model.spread.factor(scaling, expected, past.shower)
    excess = _fading_mean(np.nan_to_num(missed / (usual + 1e-12) - 1))[-1]
    width = max((1 + excess) ** _WIDTH_POWER, _LEAST_WIDTH)

    leads = np.arange(days)
    return weight[-1] * _WEIGHT_KEPT**leads, 1 + (width - 1) * _KEPT**leads


def base_levels(level: FloatArray) -> FloatArray:
    """For each day, the least level of the few days up to it."""
    padded = np.pad(level, (_BASE_DAYS - 1, 0), constant_values=np.nan)
    return np.asarray(np.fmin.reduce(sliding_window_view(padded, _BASE_DAYS), axis=1))


def receded(scaling: Scaling, level: FloatArray, base: FloatArray) -> FloatArray:
    """The level a day later, if the flow only falls back towards its base."""
    return combined(scaling, level, np.fmin(level, base), np.array(_RECEDING))


def combined(
    scaling: Scaling, level: FloatArray, other: FloatArray, weight: FloatArray
) -> FloatArray:
    """The level of the geometric mean of two flows, with `weight` on the `other`."""
    mean = (1 - weight) * scaling.log_flow(level) + weight * scaling.log_flow(other)
    return scaling.level_at_log(mean)


def _fading_mean(values: FloatArray) -> FloatArray:
    """The mean of the days before each day, and then before the day after the last."""
    from scipy.signal import lfilter

    padded = np.concatenate([np.zeros((*values.shape[:-1], 1)), values], axis=-1)
    return np.asarray(lfilter([1 - _KEPT], [1, -_KEPT], padded))
