"""A regular series up to the origin of a forecast."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from models.arrays import FloatArray, IntArray
from models.calendar import day_kinds
from models.forecasting.clock import Clock
from models.forecasting.days import Days

_DAYS_AHEAD = 31


@dataclass(frozen=True)
class History:
    """What a model may see: readings before `end`, and the days before and after it.

    `values` follow the local clock from the first day's midnight, so that every day has `per_day`
    of them: the hour that autumn repeats is the mean of its two, and the one that spring skips is
    a gap. Gaps are NaN. In a series of one step a day or fewer, each step counts as a day.
    """

    name: str
    values: FloatArray
    clock: Clock
    end: pd.Timestamp
    days: Days

    @classmethod
    def of(
        cls,
        series: pd.Series,
        *,
        holidays: Collection[date] = (),
        days: pd.DataFrame | None = None,
        end: pd.Timestamp | None = None,
    ) -> "History":
        """From a series indexed by time, in its local zone or in none. Absent steps are gaps.

        `days` is indexed by date and may have `holiday`, `bridge`, `special`, `tmean`, `tmax`,
        `rain` and `indicator`. `end` is by default the end of the last step.
        """
        series = series.sort_index()
        clock = Clock.of(series.index)
        end = clock.times(series.index[-1], 2)[1] if end is None else clock.instant(end)
        dates = clock.dates(clock.position(end) // clock.per_day + _DAYS_AHEAD)
        facts = day_kinds(pd.date_range(dates[0], dates[-1]), holidays) if holidays else None
        if days is not None:
            given = days.set_axis(pd.DatetimeIndex(days.index))
            facts = (
                given if facts is None else facts.drop(columns=given, errors="ignore").join(given)
            )
        seen = series[series.index < end]
        readings = seen.to_numpy(float, na_value=np.nan)
        values = by_clock(readings, clock.positions(seen.index), clock.position(end))
        name = "series" if series.name is None else str(series.name)
        return cls(name, values, clock, end, Days.of(dates, facts))

    def __len__(self) -> int:
        return len(self.values)

    @property
    def per_day(self) -> int:
        return self.clock.per_day

    @property
    def days_read(self) -> float:
        """How many days' worth of readings there are."""
        return int(np.isfinite(self.values).sum()) / self.per_day

    @property
    def days_spanned(self) -> float:
        """The days from the first reading to the end."""
        known = np.isfinite(self.values)
        return (len(self) - int(known.argmax())) / self.per_day if known.any() else 0.0

    def days_for(self, steps: int) -> Days:
        """The days from the first up to the one `steps` after the end."""
        count = -(-(len(self) + steps) // self.per_day)
        return self.days.at_least(count)[:count]

    def until(self, origin: pd.Timestamp, *, known_weather: bool = False) -> "History":
        """As it stood at an instant. A day's weather is known once the day is over."""
        origin = self.clock.instant(origin)
        count = max(self.clock.position(origin), 0)
        values = np.full(count, np.nan)
        values[: len(self)] = self.values[:count]
        days = self.days.unmeasured_from(count // self.per_day, known_weather=known_weather)
        return replace(self, values=values, end=origin, days=days)

    def last_days(self, count: int) -> "History":
        """The day of the end, and at most so many whole days before it."""
        dropped = len(self) // self.per_day - count
        if dropped <= 0:
            return self
        return replace(
            self,
            values=self.values[dropped * self.per_day :],
            clock=self.clock.later(dropped),
            days=self.days_for(1)[dropped:] if len(self.days) <= dropped else self.days[dropped:],
        )

    def ahead(self, steps: int) -> tuple[pd.DatetimeIndex, IntArray]:
        """The next instants, and how many steps of the clock each lies past the end."""
        times = self.clock.times(self.end, steps)
        return times, np.maximum(self.clock.positions(times) - len(self), 0)

    def outcomes(self, origins: IntArray, steps: int) -> FloatArray:
        """The readings (origins, steps) that followed each origin; NaN past the end."""
        padded = np.concatenate([self.values, np.full(steps, np.nan)])
        return np.take(padded, origins[:, None] + np.arange(steps))


def by_clock(readings: FloatArray, positions: IntArray, count: int) -> FloatArray:
    """The mean of the readings at each of `count` positions of a clock."""
    known = np.isfinite(readings) & (positions >= 0) & (positions < count)
    sums = np.bincount(positions[known], readings[known], count)
    with np.errstate(invalid="ignore"):
        return sums / np.bincount(positions[known], minlength=count)
