"""A model with its errors, in state-space form: what runs across missing days."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from models.arrays import FloatArray
from models.rivers.armax import DRIFT_GAIN, DRIFT_KEPT, Armax
from models.rivers.spread import Spread
from models.rivers.structure import Design

_NORMAL_80 = float(special.ndtri(0.9))
# The variance of the state before the first day, over that of a day's error.
_DIFFUSE = 1e6


@dataclass(frozen=True)
class States:
    """Each day's state given every reading. Its first element is the level."""

    mean: FloatArray
    """(days, size)."""
    covariance: FloatArray
    """(days, size, size)."""


@dataclass(frozen=True)
class RiverModel:
    equation: Armax
    spread: Spread
    band: tuple[float, float] = (-_NORMAL_80, _NORMAL_80)
    """The ends of a fill's 80 % band, in standard deviations of the smoother."""

    @property
    def name(self) -> str:
        return self.equation.structure.name

    def dynamics(self) -> tuple[FloatArray, FloatArray]:
        """The matrix that moves the state on a day, and the share of an error in each element."""
        ar, ma = self.equation.ar, self.equation.ma
        size = max(len(ar), len(ma) + 1)
        transition, loading = np.eye(size, k=1), np.zeros(size)
        transition[: len(ar), 0] = ar
        loading[: len(ma) + 1] = [1, *np.negative(ma)]
        if not self.equation.structure.drifts:
            return transition, loading
        # The drift is one more element, which reaches the others as an error would.
        drifting = np.block([[transition, loading[:, None]], [np.zeros(size), DRIFT_KEPT]])
        return drifting, np.append(loading, DRIFT_GAIN)

    def drive(self, design: Design) -> tuple[FloatArray, FloatArray]:
        """Each day's constant and rain terms, and the variance that unknown rain adds to them."""
        gains, unknown = np.array(self.equation.gains), np.isnan(design.terms)
        usual, variance = np.reshape(self.spread.unknown_rain, (-1, 2)).T
        terms = np.where(unknown, usual, design.terms)
        return self.equation.constant + terms @ gains, unknown @ (gains**2 * variance)

    def smooth(self, design: Design) -> States:
        """A first pass finds the level on missing days, which sets the size of their errors."""
        steady = self._smooth(design, np.ones(len(design.level)))
        factor = self.spread.factor(self.equation.scaling, steady.mean[:, 0], design.shower)
        return self._smooth(design, factor)

    def _smooth(self, design: Design, factor: FloatArray) -> States:
        from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

        transition, loading = self.dynamics()
        drive, doubt = self.drive(design)
        size, days = len(loading), len(drive)
        # Working in units of a day's error keeps the filter's tolerances apt for any river.
        unit = max(float(np.std(self.spread.errors)), 1e-9)
        smoother = KalmanSmoother(1, size, 1, smoother_state=True, smoother_state_cov=True)
        smoother.bind(np.ascontiguousarray(design.level[:, None] / unit))
        smoother["design"], smoother["transition"] = np.eye(1, size), transition
        smoother["selection"] = loading[:, None]
        # The intercept and the variance at a place are those of the step to the next day.
        smoother["state_intercept"] = np.eye(size, 1) * np.roll(drive / unit, -1)
        smoother["state_cov"] = np.roll(factor**2 + doubt / unit**2, -1).reshape(1, 1, days)
        smoother.initialize_approximate_diffuse(_DIFFUSE)
        found = smoother.smooth()
        return States(unit * found.smoothed_state.T, unit**2 * found.smoothed_state_cov.T)
