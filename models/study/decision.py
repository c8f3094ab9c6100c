"""Choose among the options of one stage: the fastest of those that do as well as the best."""

import math
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray
from models.forecasting.metrics import diebold_mariano

SIGNIFICANCE = 0.05
# Times that differ by less than this factor vary as much from one run to the next.
_AS_FAST = 2
# Fitting one model again on slightly different rows moves its RMSE by about this share, and on
# every day alike, which a paired test takes for a real difference.
_NEGLIGIBLE = 0.02


@dataclass(frozen=True)
class Standing:
    """An option against the one with the least mean RMSE. The three tests give p-values."""

    rmse: float
    seconds: float
    levene: float
    kruskal: float
    paired: float
    tied: bool


@dataclass(frozen=True)
class Decision:
    standings: dict[str, Standing]
    """From the least mean RMSE to the greatest."""
    levene: float
    kruskal: float
    """Both over all the options at once."""

    @property
    def best(self) -> str:
        return next(iter(self.standings))

    @property
    def tied(self) -> list[str]:
        """The best, and those that no test tells from it."""
        return [name for name, standing in self.standings.items() if standing.tied]

    def choice(self, preferred: Collection[str] = ()) -> str:
        """The fastest of the tied options, or of the preferred ones among them if there are any."""
        names = [name for name in self.tied if name in preferred] or self.tied
        fastest = min(self.standings[name].seconds for name in names)
        return next(name for name in names if self.standings[name].seconds <= _AS_FAST * fastest)


def decide(errors: Mapping[str, FloatArray], seconds: Mapping[str, float]) -> Decision:
    """From each option's RMSE on the same cases, in the same order, and the time that it takes.

    Levene and Kruskal-Wallis take the cases as unrelated, and days differ far more than methods
    do. Alone, they would pass an option that loses on every day, so a paired test stands beside.
    """
    ranked = sorted(errors, key=lambda name: float(errors[name].mean()))
    best, standings = errors[ranked[0]], {}
    for name in ranked:
        own = errors[name]
        levene, kruskal = _unpaired([own, best])
        paired = diebold_mariano(own, best).p_value
        if math.isnan(paired):
            # The same loss on every case leaves the test no variance.
            paired = 0.0
        erratic = levene < SIGNIFICANCE and _spread(own) > _spread(best)
        worse = min(kruskal, paired) < SIGNIFICANCE and own.mean() > (1 + _NEGLIGIBLE) * best.mean()
        tied = not (erratic or worse)
        standings[name] = Standing(float(own.mean()), seconds[name], levene, kruskal, paired, tied)
    return Decision(standings, *_unpaired(list(errors.values())))


def _unpaired(samples: list[FloatArray]) -> tuple[float, float]:
    from scipy import stats

    if all(np.array_equal(sample, samples[0]) for sample in samples):
        return 1.0, 1.0
    with warnings.catch_warnings():
        # Samples with no spread at all give 0 / 0.
        warnings.simplefilter("ignore", RuntimeWarning)
        found = stats.levene(*samples).pvalue, stats.kruskal(*samples).pvalue
    levene, kruskal = np.nan_to_num(found, nan=1.0).tolist()
    return levene, kruskal


def _spread(errors: FloatArray) -> float:
    return float(np.abs(errors - np.median(errors)).mean())
