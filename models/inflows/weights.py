"""Weigh the years of the rain record by a seasonal forecast."""

from collections.abc import Sequence

import numpy as np

from models.arrays import FloatArray


def nao_log_ratio(index: FloatArray, mean: float, sd: float) -> FloatArray:
    """The log of a normal forecast's density over the standard normal's, less a constant."""
    return (index**2 - ((index - mean) / sd) ** 2) / 2


def nao_weights(index: FloatArray, mean: float, sd: float) -> FloatArray:
    """Each winter's weight, for a forecast in standard deviations of these winters' index."""
    ratio = nao_log_ratio((index - index.mean()) / max(index.std(ddof=1), 1e-9), mean, sd)
    weights = np.exp(ratio - ratio.max())
    return np.asarray(weights / weights.sum())


def tercile_weights(rain: FloatArray, chances: Sequence[float]) -> FloatArray:
    """Each year's weight, so that the dry, normal and wet thirds have the chances given."""
    # A year that straddles two thirds belongs in part to each, and tied years share alike.
    reached = np.interp(
        np.arange(len(rain) + 1) / len(rain), [0, 1 / 3, 2 / 3, 1], np.cumsum([0, *chances])
    )
    ordered = np.sort(rain)
    first, last = (np.searchsorted(ordered, rain, side) for side in ("left", "right"))
    return np.asarray((reached[last] - reached[first]) / (last - first) / reached[-1])


def effective_years(weights: FloatArray) -> float:
    """How many equally weighted years these weights are worth."""
    return float(weights.sum() ** 2 / (weights**2).sum())
