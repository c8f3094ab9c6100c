"""Correct a forecast by how its equation has done over the last few days.

An equation fitted to a wet season can be wrong the same way for weeks of a dry one. So its step
away from yesterday's flow is shortened while yesterday's flow has been the better guess (the
weights of Bates and Granger), and its limits follow the size of the recent errors.
"""

from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray
from models.rivers.model import RiverModel
from models.rivers.record import earlier
from models.rivers.structure import Design, Scaling

HALF_LIFE = 5
_KEPT = 0.5 ** (1 / HALF_LIFE)
# The two guesses err together, so the equation deserves more than its share by inverse error.
_BENEFIT = 1.2
# A step is shortened by at most this many recent errors: a storm after a drought is still news.
_LARGEST_CORRECTION = 3.0
# The limits follow the recent errors to this power, since a few days are a small sample.
_WIDTH_POWER = 0.75
_LEAST_WIDTH = 0.1


@dataclass(frozen=True)
class Tracking:
    """What the days before say of an equation: for one day, or with an element a day."""

    doubt: FloatArray
    """The share of its step that is not believed, from 0 to 1."""
    miss: FloatArray
    """Its root mean square error in the logarithm of the flow."""

    def corrected(self, scaling: Scaling, level: FloatArray, before: FloatArray) -> FloatArray:
        """The equation's `level`, moved towards that of the day `before`."""
        expected, largest = scaling.log_flow(level), _LARGEST_CORRECTION * self.miss
        step = expected - scaling.log_flow(before)
        return scaling.level_at_log(expected - np.clip(self.doubt * step, -largest, largest))


def track(model: RiverModel, past: Design, days: int) -> tuple[list[Tracking], FloatArray]:
    """For each of the `days` after `past`: its tracking, and what its errors are multiplied by.

    Both fade with the lead, back to the equation as it was fitted.
    """
    scaling = model.equation.scaling
    expected, before = past.level - model.equation.errors(past), earlier(past.level, 1)
    guesses = scaling.log_flow(np.array([expected, before]))
    squares = (guesses - scaling.log_flow(past.level)) ** 2
    own, yesterdays = _fading_mean(np.where(np.isfinite(expected), squares, 0.0))
    doubt = np.maximum(1 - _BENEFIT * (yesterdays + 1e-12) / (own + yesterdays + 1e-12), 0)
    miss = np.sqrt(own)

    issued = Tracking(doubt[:-1], miss[:-1]).corrected(scaling, expected, before)
    usual = np.abs(model.spread.errors).mean() * model.spread.factor(scaling, expected, past.shower)
    excess = _fading_mean(np.nan_to_num(np.abs(past.level - issued) / (usual + 1e-12) - 1))[-1]
    width = max((1 + excess) ** _WIDTH_POWER, _LEAST_WIDTH)

    fading = _KEPT ** np.arange(days)
    return [Tracking(doubt[-1] * share, miss[-1]) for share in fading], 1 + (width - 1) * fading


def _fading_mean(values: FloatArray) -> FloatArray:
    """The mean of the days before each day, and then before the day after the last."""
    from scipy.signal import lfilter

    padded = np.concatenate([np.zeros((*values.shape[:-1], 1)), values], axis=-1)
    return np.asarray(lfilter([1 - _KEPT], [1, -_KEPT], padded))
