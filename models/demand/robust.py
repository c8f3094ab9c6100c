"""Statistics that a few wild values cannot move. NaN is always left out."""

import numpy as np

from models.arrays import FloatArray, kernel

# The standard deviation of a normal distribution over its median absolute deviation.
MAD_TO_SD = 1.4826


def nan_quantiles(values: FloatArray, share: float) -> FloatArray:
    """A quantile along the first axis: numpy's `nanquantile`, without its loop over columns."""
    if not len(values):
        return np.full(values.shape[1:], np.nan)
    ordered = np.sort(values, axis=0)
    place = np.maximum((~np.isnan(values)).sum(axis=0, keepdims=True) - 1, 0) * share
    below = np.take_along_axis(ordered, np.floor(place).astype(int), axis=0)
    above = np.take_along_axis(ordered, np.ceil(place).astype(int), axis=0)
    return np.asarray((below + (above - below) * (place % 1))[0])


@kernel
def sort_known(values: FloatArray, ordered: FloatArray) -> int:
    """Put the known values in order at the start of `ordered`, and count them. For a few values."""
    count = 0
    for value in values:
        if not np.isnan(value):
            place = count
            while place and ordered[place - 1] > value:
                ordered[place] = ordered[place - 1]
                place -= 1
            ordered[place] = value
            count += 1
    return count


@kernel
def median(values: FloatArray, least: int = 1) -> float:
    """The median, or NaN if fewer than `least` values are known."""
    ordered = np.empty(len(values))
    count = sort_known(values, ordered)
    if count < least:
        return np.nan
    return float((ordered[(count - 1) // 2] + ordered[count // 2]) / 2)


@kernel
def trimmed_mean(values: FloatArray) -> float:
    """The mean without the highest and the lowest quarter; zero if no value is known."""
    ordered = np.empty(len(values))
    count = sort_known(values, ordered)
    cut = (count + 1) // 4
    return float(ordered[cut : count - cut].sum() / (count - 2 * cut)) if count else 0.0


@kernel
def spread(errors: FloatArray, least: int) -> float:
    """The root mean square of errors, each held to three times that of them all.

    One wild error hardly moves it, and frequent ones do, so that what is common is not odd.
    NaN if fewer than `least` are known.
    """
    count, total = 0, 0.0
    for error in errors:
        if not np.isnan(error):
            count += 1
            total += np.sqrt(abs(error))
    if count < least:
        return np.nan
    # For normal errors, this start is their standard deviation.
    size = 1.48 * (total / count) ** 2
    for _ in range(2):
        cap, total = 9 * size * size, 0.0
        for error in errors:
            if not np.isnan(error):
                total += min(error * error, cap)
        size = np.sqrt(total / count)
    return float(size)
