"""The sixteen periods of a water year, and monthly series laid out by water year."""

from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray

OCTOBER = 10


@dataclass(frozen=True)
class Period:
    """A month or a quarter. `position` counts from 0 for October."""

    name: str
    position: int
    months: int

    def total(self, monthly: FloatArray, lag: int = 0) -> FloatArray:
        """Each water year's sum over the period, or over the same length `lag` months earlier."""
        ahead = (shifted(monthly, lag - step) for step in range(self.months))
        return np.asarray(np.sum([values[self.position :: 12] for values in ahead], axis=0))

    def before(self, monthly: FloatArray) -> FloatArray:
        """Each water year's value in the month before the period."""
        return shifted(monthly, 1)[self.position :: 12]


MONTHS = tuple(Period(f"{(OCTOBER - 1 + at) % 12 + 1:02d}", at, 1) for at in range(12))
QUARTERS = tuple(Period(name, 3 * at, 3) for at, name in enumerate(("OND", "JFM", "AMJ", "JAS")))
PERIODS = {period.name: period for period in (*MONTHS, *QUARTERS)}
WINTER = PERIODS["JFM"]


def shifted(values: FloatArray, lag: int) -> FloatArray:
    """The values of `lag` steps earlier along the first axis, NaN where there are none."""
    moved = np.full(values.shape, np.nan)
    if lag >= 0:
        moved[lag:] = values[: max(len(values) - lag, 0)]
    else:
        moved[:lag] = values[-lag:]
    return moved
