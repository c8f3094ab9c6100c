"""How well a period's gamma fits its record, beside the baseline and two log-normal models."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import special

from models.arrays import FloatArray, even_levels
from models.inflows.gamma import FEWEST_FOR_PREDICTORS, Cases, GammaModel, fit_form

_DRAWS = even_levels(25)
# A total under this, in mm, is recorded as none; the power model needs its logarithm.
_TRACE_OF_RAIN = 0.1


def diagnose(cases: Cases, model: GammaModel) -> Iterator[dict[str, Any]]:
    """A row for each candidate, all on the years that the gamma was fitted to."""
    kept = cases.complete(model.uses_rain, model.uses_previous)
    if len(kept.inflow) < FEWEST_FOR_PREDICTORS or np.ptp(kept.inflow) == 0:
        return
    inflow = kept.inflow
    yield {"model": "record", **_moments(inflow)}
    for name, gamma in (("gamma", model), ("baseline", fit_form(kept, False, False))):
        alpha, ratio = gamma.alpha, inflow / gamma.mean(kept.rain, kept.previous)
        density = alpha * (np.log(alpha * ratio) - ratio) - special.gammaln(alpha) - np.log(inflow)
        unit = special.gammaincinv(alpha, _DRAWS) / alpha
        scores = _scores(kept, gamma.mean, unit, special.gammainc(alpha, alpha * ratio))
        yield {"model": name, "log_likelihood": density.sum(), **scores}
    for name, centre in (("lognormal", _linear(kept, model)), ("power", _power(kept, model))):
        errors = np.log(inflow / centre(kept.rain, kept.previous))
        sigma = max(float(np.sqrt((errors**2).mean())), 1e-9)
        density = -((errors / sigma) ** 2) / 2 - np.log(inflow * sigma * np.sqrt(2 * np.pi))
        unit = np.exp(sigma * special.ndtri(_DRAWS))
        scores = _scores(kept, centre, unit, special.ndtr(errors / sigma))
        yield {"model": name, "log_likelihood": density.sum(), **scores}


_Centre = Callable[[FloatArray, FloatArray], FloatArray]


def _linear(cases: Cases, model: GammaModel) -> _Centre:
    """The median of μ·exp(σξ): the gamma's form, refitted by least squares of the logarithm."""
    from scipy.optimize import least_squares

    def centre(terms: FloatArray) -> _Centre:
        return GammaModel(model.uses_rain, model.uses_previous, terms[0], terms[1], 1.0).mean

    fit = least_squares(
        lambda terms: np.log(cases.inflow / centre(terms)(cases.rain, cases.previous)),
        [model.a, model.b],
        method="lm",
    )
    return centre(fit.x)


def _power(cases: Cases, model: GammaModel) -> _Centre:
    """The median of c·P^a·Q₋₁^b·exp(σξ), with the predictors that the gamma uses."""

    def logs(rain: FloatArray, previous: FloatArray) -> FloatArray:
        first = np.maximum(rain, _TRACE_OF_RAIN) if model.uses_rain else np.ones(rain.shape)
        second = previous if model.uses_previous else np.ones(previous.shape)
        return np.stack(np.broadcast_arrays(1.0, np.log(first), np.log(second)), axis=-1)

    powers = np.linalg.lstsq(logs(cases.rain, cases.previous), np.log(cases.inflow))[0]
    return lambda rain, previous: np.exp(logs(rain, previous) @ powers)


def _scores(cases: Cases, centre: _Centre, unit: FloatArray, pit: FloatArray) -> dict[str, float]:
    years = len(pit)
    classes = min(max(years // 5, 5), 10)
    counts = np.histogram(pit, classes, (0, 1))[0]
    chi2 = float(((counts - years / classes) ** 2).sum() * classes / years)
    every_pair = centre(cases.rain[:, None], cases.previous[None, :])
    synthetic = np.sort(np.outer(every_pair, unit).ravel())
    matching = synthetic[(even_levels(years) * len(synthetic)).astype(int)]
    return {
        "chi2": chi2,
        # Two degrees of freedom go to the parameters, alike for all so that p-values compare.
        "chi2_p": float(special.chdtrc(classes - 3, chi2)),
        "missed80": float(((pit < 0.1) | (pit > 0.9)).mean()),
        "sorted_rmse": float(np.sqrt(((matching - np.sort(cases.inflow)) ** 2).mean())),
        **_moments(synthetic),
    }


def _moments(volumes: FloatArray) -> dict[str, float]:
    centred = volumes - volumes.mean()
    variance = float((centred * centred).mean())
    skewness = float((centred * centred * centred).mean()) / max(variance, 1e-18) ** 1.5
    return {"mean": float(volumes.mean()), "sd": variance**0.5, "skewness": skewness}
