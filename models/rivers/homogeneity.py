"""Five tests of whether a flow record is of one piece: breaks, a trend, variance and mean.

Each statistic works along the last axis, so that it scores a record and its imitations alike.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from models.arrays import FloatArray

SIGNIFICANCE = 0.05
FEWEST_YEARS = 15
FEWEST_MONTHS = 24
_IMITATIONS = 2000
_MOST_PERSISTENCE = 0.9
# A month or a year counts if this share of its days has a reading.
_COMPLETE = 0.7


def snht_curve(values: FloatArray) -> FloatArray:
    """Alexandersson's T for a break after each value but the last."""
    count = values.shape[-1]
    before = np.arange(1, count)
    centred = values - values.mean(axis=-1, keepdims=True)
    sums = (centred / values.std(axis=-1, ddof=1, keepdims=True)).cumsum(axis=-1)[..., :-1]
    return np.asarray(sums**2 * (1 / before + 1 / (count - before)))


def pettitt_curve(values: FloatArray) -> FloatArray:
    """Pettitt's |U| for a break after each value but the last."""
    from scipy.stats import rankdata

    ranks = rankdata(values, axis=-1)
    return np.asarray(np.abs((2 * ranks - values.shape[-1] - 1).cumsum(axis=-1))[..., :-1])


def spearman(values: FloatArray) -> FloatArray:
    """The rank correlation of the values with their order."""
    from scipy.stats import pearsonr, rankdata

    order = np.arange(values.shape[-1])
    return np.asarray(pearsonr(rankdata(values, axis=-1), order, axis=-1).statistic)


def variance_ratio(values: FloatArray) -> FloatArray:
    """F: the variance of the first half over that of the second."""
    first, second = (half.var(axis=-1, ddof=1) + 1e-18 for half in _halves(values))
    return np.asarray(first / second)


def mean_difference(values: FloatArray) -> FloatArray:
    """Student's t of the first half against the second."""
    from scipy.stats import ttest_ind

    return np.asarray(ttest_ind(*_halves(values), axis=-1).statistic)


_BREAKS = {"snht": snht_curve, "pettitt": pettitt_curve}
_STATISTICS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "snht": lambda values: snht_curve(values).max(axis=-1),
    "pettitt": lambda values: pettitt_curve(values).max(axis=-1),
    "spearman": spearman,
    "f": variance_ratio,
    "t": mean_difference,
}


def five_tests(values: FloatArray) -> pd.DataFrame:
    """Each test's `statistic`, `p_independent` and `p_value`, and the values `before` a break.

    Wet years follow wet years, which the textbook p-values take for breaks and trends. `p_value`
    is the share of homogeneous series as persistent as this one that do as badly.
    """
    from scipy import stats

    count = len(values)
    found = {name: float(statistic(values)) for name, statistic in _STATISTICS.items()}
    f_below = stats.f.cdf(found["f"], *(len(half) - 1 for half in _halves(values)))
    textbook = {
        "snht": _share_as_extreme("snht", found["snht"], _imitations(count, 0.0)),
        "pettitt": min(2 * np.exp(-6 * found["pettitt"] ** 2 / (count**3 + count**2)), 1.0),
        "spearman": stats.spearmanr(values, np.arange(count)).pvalue,
        "f": 2 * min(f_below, 1 - f_below),
        "t": 2 * stats.t.sf(abs(found["t"]), count - 2),
    }
    alike = _imitations(count, _persistence(values))
    tests = pd.DataFrame({"statistic": found, "p_independent": textbook})
    return tests.assign(
        p_value=[_share_as_extreme(name, found[name], alike) for name in tests.index],
        before=pd.Series({name: curve(values).argmax() + 1 for name, curve in _BREAKS.items()}),
    )


def homogeneity(flow: pd.Series) -> pd.DataFrame:
    """The five tests of a daily record, with the date of any break. Empty if it is too short.

    They are made on the mean, by year or else by month, of the log flow less its seasonal cycle.
    """
    flow = flow.dropna()
    if flow.nunique() < 3:
        return pd.DataFrame()
    anomaly = _less_seasons(np.log(flow + 0.05 * flow.mean()))
    for step, rule, days, fewest in (
        ("year", "YS", 365, FEWEST_YEARS),
        ("month", "MS", 30, FEWEST_MONTHS),
    ):
        groups = anomaly.resample(rule)
        means = groups.mean()[groups.count() >= _COMPLETE * days]
        if len(means) >= fewest:
            tests = five_tests(means.to_numpy())
            tests["passed"] = tests["p_value"] >= SIGNIFICANCE
            broken = tests["before"][~tests["passed"]].dropna().astype(int)
            breaks = {name: _break(flow, anomaly, means.index, at) for name, at in broken.items()}
            tests = tests.drop(columns="before").join(pd.DataFrame.from_dict(breaks, "index"))
            return tests.assign(step=step, values=len(means)).reset_index(names="test")
    return pd.DataFrame()


def _halves(values: FloatArray) -> list[FloatArray]:
    return np.array_split(values, 2, axis=-1)


def _imitations(count: int, persistence: float) -> FloatArray:
    from scipy.signal import lfilter

    noise = np.random.default_rng(0).standard_normal((_IMITATIONS, count))
    noise[:, 0] /= np.sqrt(1 - persistence**2)
    return np.asarray(lfilter([1], [1, -persistence], noise))


def _share_as_extreme(test: str, statistic: float, imitations: FloatArray) -> float:
    both = np.append(_STATISTICS[test](imitations), statistic)
    sizes = np.abs(np.log(both) if test == "f" else both)
    return float((sizes >= sizes[-1]).mean())


def _persistence(values: FloatArray) -> float:
    """The lag-1 autocorrelation about the likeliest break, which would itself pass for some."""
    parts = np.split(values, [snht_curve(values).argmax() + 1])
    rest = np.concatenate([part - part.mean() for part in parts])
    found = rest[1:] @ rest[:-1] / (rest @ rest + 1e-18)
    # Fitting two means and the place between them takes about this much off the estimate.
    return float(np.clip(found + (4 + 14 * found) / len(values), 0, _MOST_PERSISTENCE))


def _less_seasons(values: pd.Series) -> pd.Series:
    """What is left of daily values after a yearly and a half-yearly wave."""
    angles = np.outer(values.index.day_of_year / 365.25, [2 * np.pi, 4 * np.pi])
    waves = np.column_stack([np.ones(len(values)), np.sin(angles), np.cos(angles)])
    return values - waves @ np.linalg.lstsq(waves, values)[0]


def _break(flow: pd.Series, anomaly: pd.Series, starts: pd.Index, before: int) -> dict[str, Any]:
    """The likeliest day for a break, within the year or month on either side of it."""
    days = anomaly.index[1:]
    near = days >= starts[before - 1]
    if before + 1 < len(starts):
        near &= days < starts[before + 1]
    day = days[np.where(near, snht_curve(anomaly.to_numpy()), -1).argmax()]
    earlier = flow.index < day
    return {
        "break_date": day,
        "mean_before": flow[earlier].mean(),
        "mean_after": flow[~earlier].mean(),
    }
