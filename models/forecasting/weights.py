"""How much each member of a combination counts, by horizon."""

import numpy as np

from models.arrays import FloatArray, IntArray

# Horizons that share their weights end so many hours ahead. The last has no end.
_HORIZON_ENDS = (4, 24)
HORIZONS = len(_HORIZON_ENDS) + 1
_LEAST_ERRORS = 10
# Past forecasts flatter some members by about this share of the error, so a smaller gain is none.
_TOLERANCE = 0.01


def horizon_of(steps: int, per_day: int) -> IntArray:
    return np.searchsorted(_HORIZON_ENDS, np.arange(steps) * 24 / per_day, side="right")


def best_weights(errors: FloatArray, per_day: int, prior: FloatArray | None = None) -> FloatArray:
    """(members, horizons) from errors (members, origins, steps); NaN where there are too few.

    They are not negative, sum to 1 and give the least absolute error. With a `prior` they move from
    it only as far as it takes to come within the tolerance of that.
    """
    horizon = horizon_of(errors.shape[2], per_day)
    weights = np.full((len(errors), HORIZONS), np.nan)
    for number in range(HORIZONS):
        rows = errors[:, :, horizon == number].reshape(len(errors), -1)
        rows = rows[:, np.isfinite(rows).all(axis=0)]
        if rows.shape[1] >= _LEAST_ERRORS and rows.any():
            best = _least_absolute(rows / np.abs(rows).mean())
            weights[:, number] = best if prior is None else _near(prior[:, number], best, rows)
    return weights


def shrunk(own: FloatArray, days: float, prior: FloatArray, prior_days: float) -> FloatArray:
    """A series' own figures, drawn towards a prior that is worth so many days of its readings."""
    trust = days / (days + prior_days)
    return np.where(np.isnan(own), prior, trust * own + (1 - trust) * prior)


def blend(values: FloatArray, weights: FloatArray, per_day: int) -> FloatArray:
    """The weighted mean of (members, ..., steps), over the members that have a value."""
    by_step = weights[:, horizon_of(values.shape[-1], per_day)]
    # A member of no weight still serves when it is the only one left.
    shares = np.isfinite(values) * (
        np.expand_dims(by_step, tuple(range(1, values.ndim - 1))) + 1e-9
    )
    with np.errstate(invalid="ignore"):
        return np.asarray((np.nan_to_num(values) * shares).sum(axis=0) / shares.sum(axis=0))


def _near(prior: FloatArray, best: FloatArray, errors: FloatArray) -> FloatArray:
    """The first good enough weights on the way from the prior to the best."""
    candidates = np.linspace(prior, best, 21)
    losses = np.abs(candidates @ errors).mean(axis=1)
    return np.asarray(candidates[np.argmax(losses <= (1 + _TOLERANCE) * losses.min())])


def _least_absolute(errors: FloatArray) -> FloatArray:
    from scipy.optimize import nnls

    members = len(errors)
    weights = np.full(members, 1 / members)
    for _ in range(8):
        scaled = errors / np.maximum(np.abs(weights @ errors), 0.05)
        moments = scaled @ errors.T / errors.shape[1] + 1e-6 * np.eye(members)
        # Any penalty on the sum gives the constrained solution times a constant.
        system = np.vstack([np.linalg.cholesky(moments).T, np.ones(members)])
        found = nnls(system, np.append(np.zeros(members), 1))[0]
        weights = found / found.sum()
    return weights
