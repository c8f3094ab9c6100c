"""Averages that pass over gaps, and give NaN with no warning where there is nothing else."""

import numpy as np

from models.arrays import FloatArray


def mean_of_known(values: FloatArray, axis: int | tuple[int, ...]) -> FloatArray:
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        sums = np.where(known, values, 0).sum(axis)
        return np.asarray(sums / known.sum(axis, dtype=values.dtype))


def median_of_known(values: FloatArray, axis: int = 0) -> FloatArray:
    """Many times faster than numpy's `nanmedian` on short axes."""
    ordered = np.sort(values, axis)
    count = np.isfinite(ordered).sum(axis, keepdims=True)
    low = np.take_along_axis(ordered, np.maximum(count - 1, 0) // 2, axis)
    return np.asarray((low + np.take_along_axis(ordered, count // 2, axis)).squeeze(axis) / 2)


def weighted_mean(values: FloatArray, weights: FloatArray) -> FloatArray:
    """Down the second axis. The weights are one for each place on it, or one for each value."""
    if weights.ndim == 1:
        weights = weights.reshape(-1, *[1] * (values.ndim - 2))
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.asarray((np.where(known, values, 0) * weights).sum(1) / (known * weights).sum(1))
