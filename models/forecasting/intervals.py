"""The 10 % and 90 % quantiles of past errors, by horizon, for steps, days and sums of series."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from models.arrays import FloatArray
from models.forecasting.gaps import mean_of_known
from models.forecasting.trials import TRIAL_DAYS
from models.forecasting.weights import shrunk

PROBABILITIES = (0.1, 0.9)
# Errors are pooled between these numbers of hours ahead.
_EDGES = np.array([0, 1, 3, 8, 24, 48, 72, 120, 168])
_MIDDLES = (_EDGES[:-1] + _EDGES[1:] - 1) / 2
_LEAST_ERRORS = 10
_PRIOR_DAYS = 45


@dataclass(frozen=True)
class Quantiles:
    """(2, horizons), in units of the series' noise when the forecast is issued."""

    of_steps: FloatArray
    of_days: FloatArray
    """Of the mean over each of the seven days after the origin."""

    @classmethod
    def of(
        cls, errors: FloatArray, noise: FloatArray, prior: "Quantiles", days: float
    ) -> "Quantiles":
        """From (origins, steps), drawn towards a prior as far as few days were judged."""
        hours = np.arange(errors.shape[1]) * _EDGES[-1] / errors.shape[1]
        scaled = errors / noise
        steps = [_quantiles(scaled[:, (hours >= a) & (hours < b)]) for a, b in pairwise(_EDGES)]
        daily = [_quantiles(column) for column in (day_means(errors) / day_means(noise)).T]
        return cls(
            shrunk(np.transpose(steps), days, prior.of_steps, _PRIOR_DAYS),
            shrunk(np.transpose(daily), days, prior.of_days, _PRIOR_DAYS),
        )

    def for_steps(self, days_ahead: FloatArray) -> FloatArray:
        """(2, steps). Past a week they stay as they are."""
        hours = 24 * days_ahead
        return np.array([np.interp(hours, _MIDDLES, side) for side in _around_zero(self.of_steps)])

    def for_days(self, days_ahead: FloatArray) -> FloatArray:
        """(2, days), for days that begin so long after the origin."""
        sides = _around_zero(self.of_days)
        return np.array([np.interp(days_ahead, np.arange(TRIAL_DAYS), side) for side in sides])


# With no past errors at all: those of a model no better than the day before, growing with time.
UNTRIED = Quantiles(
    np.outer([-1, 1], np.linspace(1.2, 2.0, len(_MIDDLES))),
    np.outer([-1, 1], np.linspace(0.8, 1.4, TRIAL_DAYS)),
)


@dataclass(frozen=True)
class Dependence:
    """How the errors of several series add up."""

    correlation: float = 0.3
    widening: float = 1.0
    """A sum has thinner tails than its terms, so more of its variance lies near the middle."""

    @classmethod
    def of(cls, errors: FloatArray, reach: FloatArray) -> "Dependence":
        """From errors (series, cases) and the half-widths of their intervals."""
        known = np.isfinite(errors) & (reach > 0)
        together = known.sum(axis=0) >= 2
        if together.sum() < 10 * _LEAST_ERRORS:
            return cls()
        known = known[:, together]
        errors, reach = (np.where(known, one[:, together], 0) for one in (errors, reach))
        scaled = (errors / np.where(known, reach, 1)).clip(-3, 3)
        squares, count = (scaled**2).sum(axis=0), known.sum(axis=0)
        if not squares.any():
            return cls()
        products = (scaled.sum(axis=0) ** 2 - squares) / (count - 1)
        correlated = cls(float(np.clip(products.sum() / squares.sum(), 0, 1)))
        missed = np.abs(errors.sum(axis=0)) / correlated.reach(reach.sum(0), (reach**2).sum(0))
        return cls(correlated.correlation, float(np.quantile(missed, np.ptp(PROBABILITIES))))

    def reach(self, total: FloatArray, squares: FloatArray) -> FloatArray:
        """The half-width for a sum, from the sum of its terms' half-widths and of their squares."""
        spread = np.sqrt(self.correlation * total**2 + (1 - self.correlation) * squares)
        return np.minimum(self.widening * spread, total)


def day_means(values: FloatArray) -> FloatArray:
    """(origins, 7) from a week of steps; NaN for a day that is a quarter unknown."""
    days = values.reshape(len(values), TRIAL_DAYS, values.shape[1] // TRIAL_DAYS)
    return np.where(np.isfinite(days).mean(axis=2) > 0.75, mean_of_known(days, 2), np.nan)


def _quantiles(errors: FloatArray) -> FloatArray:
    known = errors[np.isfinite(errors)]
    if len(known) < _LEAST_ERRORS:
        return np.full(2, np.nan)
    return np.quantile(known, PROBABILITIES, method="weibull")


def _around_zero(quantiles: FloatArray) -> tuple[FloatArray, FloatArray]:
    return np.minimum(quantiles[0], 0), np.maximum(quantiles[1], 0)
