"""Correlations of daily series with gaps, and the tests of a model's errors."""

import numpy as np
from scipy import special

from models.arrays import FloatArray
from models.rivers.record import earlier

LONGEST_LAG = 10
_FEWEST_PAIRS = 10


def cross_correlation(flow: FloatArray, rain: FloatArray) -> FloatArray:
    """Pearson's r of each day's flow with the rain 0, 1, … days before, over the known pairs.

    It is 0 at a lag with too few pairs, or where either series never varies.
    """
    found = np.zeros(LONGEST_LAG + 1)
    for lag in range(len(found)):
        before = earlier(rain, lag)
        known = np.isfinite(flow + before)
        if known.sum() >= _FEWEST_PAIRS and np.ptp(flow[known]) and np.ptp(before[known]):
            found[lag] = np.corrcoef(flow[known], before[known])[0, 1]
    return found


def autocorrelation(values: FloatArray) -> FloatArray:
    return cross_correlation(values, values)


def partial_autocorrelation(values: FloatArray) -> FloatArray:
    from statsmodels.tsa.stattools import levinson_durbin

    with np.errstate(divide="ignore", invalid="ignore"):
        partial = levinson_durbin(autocorrelation(values), LONGEST_LAG, isacov=True)[2]
    # Each lag has pairs of its own, so together they may fit no process.
    return np.asarray(np.clip(np.nan_to_num(partial), -1, 1))


def pairs(first: FloatArray, second: FloatArray) -> int:
    """The days on which both are known."""
    return int(np.isfinite(first + second).sum())


def independence_limit(errors: FloatArray, rain: FloatArray) -> float:
    """The cross-correlation that independent series stay within: 3·√(Σ r_e(k)·r_u(k) / N)."""
    overlap = 1 + 2 * float(autocorrelation(errors)[1:] @ autocorrelation(rain)[1:])
    return float(3 * np.sqrt(max(overlap, 0.1) / max(pairs(errors, rain), 1)))


def ljung_box(errors: FloatArray, fitted: int) -> float:
    """The p-value of the errors' being uncorrelated, given how many φ and θ were fitted."""
    count, lags = pairs(errors, errors), np.arange(1, LONGEST_LAG + 1)
    statistic = count * (count + 2) * (autocorrelation(errors)[1:] ** 2 / (count - lags)).sum()
    return float(special.chdtrc(LONGEST_LAG - fitted, statistic))
