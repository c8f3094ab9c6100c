"""Least squares, and the two ways in which predictors are chosen."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from scipy.special import stdtr

from models.arrays import FloatArray

INTERCEPT = "intercept"
_ENTER, _LEAVE = 0.05, 0.10
_SIGNIFICANT_HOURS = 8
# A predictor with less of its length than this outside the others' span adds nothing of its own.
_OWN_SHARE = 1e-4


def least_squares(
    predictors: Mapping[str, FloatArray], names: Sequence[str], target: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Coefficients and two-sided p-values (names, equations) for a target (rows, equations)."""
    design = np.column_stack([predictors[name] for name in names])
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ target
    freedom = max(len(target) - len(names), 1)
    variance = ((target - design @ coefficients) ** 2).sum(axis=0) / freedom
    # The floor keeps rounding error from looking significant in a perfect fit.
    variance = np.maximum(variance, 1e-18 * (target**2).mean() + 1e-300)
    errors = np.sqrt(np.outer((inverse**2).sum(axis=1), variance))
    return coefficients, 2 * stdtr(freedom, -np.abs(coefficients / errors))


def stepwise(
    predictors: Mapping[str, FloatArray],
    target: FloatArray,
    forced: Collection[str] = (),
    barred: Collection[str] = (),
) -> dict[str, float]:
    """Coefficients of the predictors that enter at 5 % and do not leave at 10 %."""
    column = target[:, None]
    chosen = _independent(predictors, [INTERCEPT, *(name for name in predictors if name in forced)])
    fixed, seen = len(chosen), set()
    while frozenset(chosen) not in seen:
        seen.add(frozenset(chosen))
        entering = {
            name: least_squares(predictors, [*chosen, name], column)[1][-1, 0]
            for name in predictors
            if name not in chosen and name not in barred and _adds(predictors, chosen, name)
        }
        if entering and min(entering.values()) < _ENTER:
            chosen.append(min(entering, key=entering.__getitem__))
        optional = least_squares(predictors, chosen, column)[1][fixed:, 0]
        if len(optional) and optional.max() > _LEAVE:
            del chosen[fixed + int(optional.argmax())]
    coefficients = least_squares(predictors, chosen, column)[0][:, 0]
    return dict(zip(chosen, map(float, coefficients), strict=True))


def shared_selection(
    predictors: Mapping[str, FloatArray],
    targets: FloatArray,
    forced: Collection[str] = (),
    barred: Collection[str] = (),
) -> dict[str, FloatArray]:
    """Coefficients of 24 equations that share their predictors.

    The one that is significant in the fewest equations is dropped, until each is so in at least 8.
    """
    kept = [INTERCEPT, *(name for name in predictors if name in forced)]
    offered = [name for name in predictors if name not in kept and name not in barred]
    chosen = _independent(predictors, [*kept, *offered])
    while True:
        coefficients, p_values = least_squares(predictors, chosen, targets)
        hours = {
            name: int((p < _ENTER).sum())
            for name, p in zip(chosen, p_values, strict=True)
            if name not in kept
        }
        if not hours or min(hours.values()) >= _SIGNIFICANT_HOURS:
            return dict(zip(chosen, coefficients, strict=True))
        chosen.remove(min(reversed(hours), key=hours.__getitem__))


def _independent(predictors: Mapping[str, FloatArray], names: Sequence[str]) -> list[str]:
    chosen = [names[0]]
    for name in names[1:]:
        if _adds(predictors, chosen, name):
            chosen.append(name)
    return chosen


def _adds(predictors: Mapping[str, FloatArray], chosen: Sequence[str], name: str) -> bool:
    design = np.column_stack([predictors[other] for other in chosen])
    column = predictors[name]
    left = column - design @ np.linalg.lstsq(design, column)[0]
    has_room = len(column) > len(chosen) + 2
    return has_room and bool(np.linalg.norm(left) > _OWN_SHARE * np.linalg.norm(column))
