"""Number the steps of a regular series by the local clock."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from models.arrays import IntArray
from models.calendar import DAY

_EPOCH = pd.Timestamp("1970-01-05")  # a Monday


@dataclass(frozen=True)
class Clock:
    """Position 0 is the step at `start`: a local midnight, unless steps do not divide a day."""

    start: pd.Timestamp
    step: pd.Timedelta | pd.DateOffset
    zone: str | tzinfo | None = None

    @classmethod
    def of(cls, times: pd.Index) -> "Clock":
        """The clock of some sorted instants, whose commonest interval is the step."""
        if not isinstance(times, pd.DatetimeIndex) or times.nunique() < 2:
            raise ValueError("A series needs an index of at least two different times.")
        local = times.tz_localize(None).unique()
        intervals = pd.Series(local[1:] - local[:-1])
        step = intervals[intervals > pd.Timedelta(0)].mode().iloc[0]
        if step >= 28 * DAY and (local.day.nunique() == 1 or local.is_month_end.all()):
            months = round(step / DAY / 30.44)
            ends = local.is_month_end.all()
            offset = pd.offsets.MonthEnd(months) if ends else pd.DateOffset(months=months)
            return cls(local[0], offset, times.tz)
        if step < DAY and DAY % step == pd.Timedelta(0):
            return cls(local[0].normalize(), step, times.tz)
        return cls(local[0], step, times.tz)

    @property
    def per_day(self) -> int:
        if isinstance(self.step, pd.Timedelta) and DAY.value % self.step.value == 0:
            return int(DAY.value // self.step.value)
        return 1

    @property
    def periods(self) -> tuple[int, ...]:
        """The steps in a day and a week, or for a series coarser than daily, in a year."""
        if not isinstance(self.step, pd.Timedelta):
            steps = [12 // self._months]
        elif self.step > DAY:
            steps = [round(365 * DAY / self.step)]
        else:
            steps = [round(DAY / self.step), round(7 * DAY / self.step)]
        return tuple(count for count in steps if count > 1)

    @property
    def first(self) -> int:
        """The number of position 0 on a scale that every stretch of the series shares."""
        if isinstance(self.step, pd.Timedelta):
            return int((self.start.value - _EPOCH.value) // self.step.value)
        return int(self.start.year * 12 + self.start.month) // self._months

    def instant(self, time: pd.Timestamp | str) -> pd.Timestamp:
        """A time in the series' zone. One with no zone is local."""
        given = pd.Timestamp(time)
        if given.tzinfo is not None and self.zone is not None:
            return given.tz_convert(self.zone)
        return given.tz_localize(self.zone, ambiguous=True, nonexistent="shift_forward")

    def positions(self, times: pd.DatetimeIndex) -> IntArray:
        local = times.tz_convert(self.zone).tz_localize(None) if times.tz else times
        if isinstance(self.step, pd.Timedelta):
            elapsed = local.to_numpy() - self.start.to_datetime64()
            return np.asarray(elapsed // self.step.to_timedelta64(), dtype=np.int64)
        months = (local.year - self.start.year) * 12 + local.month - self.start.month
        return np.asarray(months // self._months, dtype=np.int64)

    def position(self, time: pd.Timestamp) -> int:
        return int(self.positions(pd.DatetimeIndex([time]))[0])

    def times(self, first: pd.Timestamp, count: int) -> pd.DatetimeIndex:
        """Consecutive instants. Steps of a day or more keep to the local clock."""
        if isinstance(self.step, pd.Timedelta) and self.step < DAY:
            return pd.date_range(first, periods=count, freq=self.step)
        local = pd.date_range(first.tz_localize(None), periods=count, freq=self.step)
        return local.tz_localize(self.zone, np.ones(count, bool), "shift_forward")

    def dates(self, count: int) -> pd.DatetimeIndex:
        """The dates of the first days."""
        step = DAY if self.per_day > 1 else self.step
        return pd.date_range(self.start, periods=count, freq=step).normalize()

    def later(self, days: int) -> "Clock":
        return replace(self, start=self.start + days * (DAY if self.per_day > 1 else self.step))

    @property
    def _months(self) -> int:
        return int(self.step.kwds.get("months", 1) * self.step.n)
