"""Fit z[t] = δ + Σ φ z[t−i] + Σ ε u[t−k] + a[t] − Σ θ a[t−m] by conditional least squares.

Past flow is on the right-hand side, so this is not a regression with ARMA errors. A day counts
only if all its terms are known, and the error of any other day is taken as zero: the ends of a gap
are never joined.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dtbtrs

from models.arrays import BoolArray, FloatArray
from models.rivers.record import Record, earlier
from models.rivers.structure import Design, Scaling, Structure

# A drifting constant takes up this share of each day's error, and keeps this share of itself.
DRIFT_GAIN = 0.08
DRIFT_KEPT = 0.95
# Roots are held inside the unit circle, so that a run across a long gap cannot explode.
_LARGEST_AR_ROOT = 0.999
_LARGEST_MA_PARTIAL = 0.98


@dataclass(frozen=True)
class Armax:
    """A fitted equation."""

    scaling: Scaling
    constant: float
    ar: tuple[float, ...]
    gains: tuple[float, ...]
    ma: tuple[float, ...]

    @property
    def structure(self) -> Structure:
        return self.scaling.structure

    def errors(self, design: Design) -> FloatArray:
        """Each day's error one day ahead on the model's scale, NaN where a term is unknown."""
        weights = np.array([self.constant, *self.ar, *self.gains])
        shocks = design.level - _regressors(design, len(self.ar)) @ weights
        known = np.isfinite(shocks)
        errors = _unwound(shocks[:, None], np.array(self.ma), known)
        return np.where(known, _less_drift(errors, self.structure)[:, 0], np.nan)

    def predict(self, record: Record) -> FloatArray:
        """What the equation gives for each day of a record from the days before it, m³/s."""
        design = self.scaling.design(record)
        return self.scaling.flow(design.level - self.errors(design))


def fit_armax(record: Record, structure: Structure) -> Armax:
    """Fit one structure to all of a record."""
    scaling = Scaling.of(record, structure)
    return fit_design(scaling, scaling.design(record))


def complete_days(design: Design, ar: int) -> BoolArray:
    """The days whose flow and terms are all known."""
    return np.asarray(np.isfinite(design.level + _regressors(design, ar).sum(axis=1)))


def fit_design(scaling: Scaling, design: Design, left_out: slice = slice(0)) -> Armax:
    """Given θ the rest is linear, so only θ is searched for."""
    from scipy.optimize import least_squares

    order = scaling.structure.ar
    known = complete_days(design, order)
    known[left_out] = False
    table = np.column_stack([design.level, _regressors(design, order)])

    def solved(partials: FloatArray) -> tuple[FloatArray, FloatArray]:
        rows = _less_drift(_unwound(table, _invertible(partials), known), scaling.structure)[known]
        weights = np.asarray(np.linalg.lstsq(rows[:, 1:], rows[:, 0])[0], float)
        return weights, rows[:, 0] - rows[:, 1:] @ weights

    partials = np.zeros(scaling.structure.ma)
    if len(partials):
        partials = least_squares(lambda at: solved(at)[1], partials, method="lm", ftol=1e-5).x
    weights = solved(partials)[0]
    free = weights[1 : 1 + order]
    ar = _stationary(free)
    return Armax(
        scaling,
        float(weights[0] + (free - ar).sum() * design.level[known].mean()),
        tuple(ar.tolist()),
        tuple(weights[1 + order :].tolist()),
        tuple(_invertible(partials).tolist()),
    )


def _regressors(design: Design, ar: int) -> FloatArray:
    past = [earlier(design.level, lag) for lag in range(1, ar + 1)]
    return np.column_stack([np.ones(len(design.level)), *past, design.terms])


def _unwound(columns: FloatArray, ma: FloatArray, known: BoolArray) -> FloatArray:
    """Solve a[t] = x[t] + Σ θ a[t−m] for each column x, with a = 0 on days that are not known."""
    columns = np.where(known[:, None], columns, 0.0)
    if not len(ma):
        return columns
    bands = np.zeros((len(ma) + 1, len(known)))
    for lag, weight in enumerate(ma, start=1):
        bands[lag, :-lag] = -weight * known[lag:]
    return np.asarray(dtbtrs(bands, columns, uplo="L", diag="U")[0])


def _less_drift(columns: FloatArray, structure: Structure) -> FloatArray:
    """Each column without the drift that its earlier days have built up."""
    from scipy.signal import lfilter

    if not structure.drifts:
        return columns
    return np.asarray(lfilter([1, -DRIFT_KEPT], [1, DRIFT_GAIN - DRIFT_KEPT], columns, axis=0))


def _invertible(free: FloatArray) -> FloatArray:
    """θ from unbounded numbers, through partial autocorrelations: its errors always fade."""
    weights = np.zeros(0)
    for partial in _LARGEST_MA_PARTIAL * np.tanh(free):
        weights = np.append(weights - partial * weights[::-1], partial)
    return weights


def _stationary(ar: FloatArray) -> FloatArray:
    root = np.abs(np.roots([1, *-ar])).max(initial=_LARGEST_AR_ROOT)
    return np.asarray(ar * (_LARGEST_AR_ROOT / root) ** np.arange(1, len(ar) + 1))
