"""Ways to fill gaps from the same instant of other weeks."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from models.arrays import BoolArray, FloatArray, IntArray
from models.forecasting.gaps import mean_of_known, median_of_known
from models.forecasting.history import History
from models.study.gaps import steps_in


class Filler(ABC):
    """Gaps are rows of (start, end), in order. No fill depends on the fill of another gap."""

    @property
    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def fill(self, history: History, gaps: IntArray) -> FloatArray:
        """A value for each step in the gaps; NaN where it has nothing to go on."""

    def learn(self, history: History) -> Self:
        """The same filler, with whatever it learns from a whole record."""
        return self

    def looks_past(self, gaps: IntArray, position: int, per_day: int) -> BoolArray:
        """Which fills may come out otherwise when the record ends at a position."""
        return np.zeros(len(gaps), bool)

    @property
    def hindsight_days(self) -> int:
        """How far back a new reading can change a fill."""
        return 0


@dataclass(frozen=True)
class Weekly(Filler):
    """The mean or the median of the same instant in the latest weeks that have a reading then."""

    statistic: Literal["mean", "median"]
    weeks: int

    @property
    def name(self) -> str:
        return self.statistic

    def fill(self, history: History, gaps: IntArray) -> FloatArray:
        return self.estimate(history.values, steps_in(gaps), history.per_day)

    def estimate(self, values: FloatArray, positions: IntArray, per_day: int) -> FloatArray:
        """What the weeks before each position give for it, whether or not it is a gap."""
        week = 7 * per_day
        # A first row of NaN stands for the weeks before the record, and leads back to itself.
        table = np.pad(values, (week, -len(values) % week), constant_values=np.nan)
        table = table.reshape(-1, week)
        latest = np.maximum.accumulate(np.isfinite(table) * np.arange(len(table))[:, None])
        row, instant = np.divmod(positions + week, week)
        readings = np.empty((self.weeks, len(positions)))
        for earlier in readings:
            row = latest[np.maximum(row - 1, 0), instant]
            earlier[:] = table[row, instant]
        return (mean_of_known if self.statistic == "mean" else median_of_known)(readings, 0)


@dataclass(frozen=True)
class Blend(Filler):
    """A forecast and a backcast, the weight moving linearly from one to the other across the gap.

    They are the medians of the weeks before the gap and of those after it. A gap that is itself
    longer than so many weeks has the forecast alone, so that a fill stops changing in the end.
    """

    weeks: int

    @property
    def name(self) -> str:
        return "blend"

    @property
    def hindsight_days(self) -> int:
        return 2 * 7 * self.weeks

    def looks_past(self, gaps: IntArray, position: int, per_day: int) -> BoolArray:
        return gaps[:, 1] + 7 * self.weeks * per_day > position

    def fill(self, history: History, gaps: IntArray) -> FloatArray:
        week, lengths = 7 * history.per_day, gaps[:, 1] - gaps[:, 0]
        positions = steps_in(gaps)
        start, end = np.repeat(gaps, lengths, axis=0).T
        forecast = Weekly("median", self.weeks).fill(history, gaps)
        later = end + (positions - end) % week + week * np.arange(self.weeks)[:, None]
        readings = np.append(history.values, np.nan)[np.minimum(later, len(history))]
        backcast = np.where(end - start <= self.weeks * week, median_of_known(readings), np.nan)
        weight = (positions - start + 1) / (end - start + 1)
        blended = (1 - weight) * forecast + weight * backcast
        return np.where(np.isnan(blended), np.fmax(forecast, backcast), blended)
