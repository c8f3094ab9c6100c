"""Scores of forecasts. Each passes over steps that lack a reading or a forecast."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from models.arrays import FloatArray


class Comparison(NamedTuple):
    """A Diebold-Mariano test. A negative statistic favours the first forecast."""

    statistic: float
    p_value: float


def mae(observed: ArrayLike, forecast: ArrayLike) -> float:
    actual, value = _known(observed, forecast)
    return _mean(np.abs(actual - value))


def rmse(observed: ArrayLike, forecast: ArrayLike) -> float:
    actual, value = _known(observed, forecast)
    return math.sqrt(_mean((actual - value) ** 2))


def mape(observed: ArrayLike, forecast: ArrayLike) -> float:
    """In %, over the readings that are not zero."""
    actual, value = _known(observed, forecast)
    return 100 * _mean(np.abs(actual - value)[actual != 0] / np.abs(actual[actual != 0]))


def smape(observed: ArrayLike, forecast: ArrayLike) -> float:
    """In %, from 0 to 200. Zero forecast as zero is no error."""
    actual, value = _known(observed, forecast)
    size = np.abs(actual) + np.abs(value)
    return 200 * _mean(np.abs(actual - value) / np.where(size > 0, size, 1))


def r2(observed: ArrayLike, forecast: ArrayLike) -> float:
    """The share of the variance about the mean that is explained."""
    actual, value = _known(observed, forecast)
    variance = _mean((actual - _mean(actual)) ** 2)
    return 1 - _mean((actual - value) ** 2) / variance if variance > 0 else math.nan


def pinball(observed: ArrayLike, quantile: ArrayLike, probability: float) -> float:
    actual, value = _known(observed, quantile)
    return _mean(np.maximum(probability * (actual - value), (1 - probability) * (value - actual)))


def coverage(observed: ArrayLike, low: ArrayLike, high: ArrayLike) -> float:
    """The share of readings inside an interval, its ends included."""
    actual, lower, upper = _known(observed, low, high)
    return _mean(((lower <= actual) & (actual <= upper)).astype(float))


def skill(observed: ArrayLike, forecast: ArrayLike, baseline: ArrayLike) -> float:
    """The share of a baseline's absolute error that a forecast removes, on the steps both have."""
    actual, value, reference = _known(observed, forecast, baseline)
    error = mae(actual, reference)
    return 1 - mae(actual, value) / error if error > 0 else math.nan


def diebold_mariano(first: ArrayLike, second: ArrayLike, overlap: int = 1) -> Comparison:
    """Whether two series of losses, one an origin, differ in the mean (two-sided).

    `overlap` is the number of consecutive forecasts that cover the same instant. The statistic has
    Harvey, Leybourne and Newbold's correction for small samples, and follows Student's t.
    """
    from scipy.special import stdtr

    one, other = _known(first, second)
    count = len(one)
    if count <= max(overlap, 2):
        return Comparison(math.nan, math.nan)
    mean = _mean(one - other)
    centred = one - other - mean
    covariances = np.array([centred[lag:] @ centred[: count - lag] for lag in range(overlap)])
    if covariances[0] == 0:
        return Comparison(0.0, 1.0) if mean == 0 else Comparison(math.nan, math.nan)
    variance = covariances[0] + 2 * covariances[1:].sum()
    if variance <= 0:
        # Bartlett's weights always give a positive variance.
        variance = covariances[0] + 2 * covariances[1:] @ (1 - np.arange(1, overlap) / overlap)
    correction = (count + 1 - 2 * overlap + overlap * (overlap - 1) / count) / count
    statistic = mean * count * math.sqrt(correction / variance)
    return Comparison(statistic, float(2 * stdtr(count - 1, -abs(statistic))))


def _known(*series: ArrayLike) -> list[FloatArray]:
    arrays = np.broadcast_arrays(*(np.asarray(one, dtype=float) for one in series))
    known = np.all(np.isfinite(arrays), axis=0)
    return [array[known] for array in arrays]


def _mean(values: FloatArray) -> float:
    return float(values.mean()) if len(values) else math.nan
