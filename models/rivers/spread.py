"""How large a model's errors are on a given day, and what shape they have."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from models.arrays import FloatArray, even_levels
from models.rivers.structure import Design, Scaling

_QUANTILES = 200
# m³/s errors may grow from not at all to a little faster than the flow.
_GROWTH = (0.0, 1.25)
_WITH_RAIN = (0.0, 1.5)


@dataclass(frozen=True)
class Spread:
    """On the model's scale, errors are flow^`with_flow` · (1 + rain)^`with_rain` · `errors`."""

    with_flow: float
    with_rain: float
    errors: tuple[float, ...]
    """Equally likely errors in rising order, for a dry day of mean flow."""
    unknown_rain: tuple[tuple[float, float], ...]
    """Each rain term's mean and variance, which stand in for it on a day when it is unknown."""

    def factor(self, scaling: Scaling, level: FloatArray, shower: FloatArray) -> FloatArray:
        """What `errors` are multiplied by when the model expects `level`."""
        powers = np.array([self.with_flow, self.with_rain])
        return np.asarray(np.exp(_causes(scaling, level, shower) @ powers))


def fit_spread(scaling: Scaling, design: Design, errors: FloatArray) -> Spread:
    """By Laplace likelihood, which a few floods do not sway."""
    from scipy.optimize import minimize

    known = np.isfinite(errors)
    causes = _causes(scaling, (design.level - errors)[known], design.shower[known])
    sizes, centred = np.log(np.abs(errors[known]) + 1e-12), causes - causes.mean(axis=0)

    def misfit(powers: FloatArray) -> tuple[float, FloatArray]:
        standard = sizes - centred @ powers
        return special.logsumexp(standard), -special.softmax(standard) @ centred

    bend = 1 - scaling.structure.power
    bounds = [(_GROWTH[0] - bend, _GROWTH[1] - bend), _WITH_RAIN]
    powers = minimize(misfit, np.zeros(2), jac=True, bounds=bounds, method="L-BFGS-B").x
    standard = errors[known] / np.exp(causes @ powers)
    terms = design.terms[known]
    return Spread(
        float(powers[0]),
        float(powers[1]),
        tuple(np.quantile(standard, even_levels(_QUANTILES), method="weibull").tolist()),
        tuple(zip(terms.mean(axis=0).tolist(), terms.var(axis=0).tolist(), strict=True)),
    )


def _causes(scaling: Scaling, level: FloatArray, shower: FloatArray) -> FloatArray:
    rain = np.log1p(np.nan_to_num(shower, nan=1.0))
    return np.stack(np.broadcast_arrays(scaling.log_flow(level), rain), axis=-1)
