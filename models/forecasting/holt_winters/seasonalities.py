"""Which seasonal index applies at each step: those of the periods, and those of special days."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from dateutil.easter import easter

from models.arrays import FloatArray, IntArray
from models.forecasting.days import SUNDAY, Days
from models.forecasting.gaps import mean_of_known, median_of_known
from models.forecasting.history import History

# The first day of each span, counted from Easter Sunday, and its length in days.
_EASTER = {"thursday": (-3, 5), "monday": (-6, 8)}
_OWN = "special:"
_NEIGHBOURING_WEEKS = np.array([-3, -2, -1, 1, 2, 3])


@dataclass(frozen=True)
class SpecialDays:
    """Seasonalities that exist only during holidays, Easter and each of the user's kinds of day."""

    fit: Literal["joint", "two_steps"] = "two_steps"
    easter: Literal["thursday", "monday"] | None = "thursday"
    """Easter is 120 hours from Thursday, 192 from Monday, or no more than its holidays."""
    start: Literal["neighbours", "stl"] = "neighbours"
    """What past occurrences are compared with: the weeks around them, or a multiple STL."""
    shrinkage: float = 0.0
    """How many occurrences with no effect are averaged in with the real ones."""


@dataclass(frozen=True)
class Seasonalities:
    periods: tuple[int, ...]
    holidays_as_sundays: bool = False
    events: tuple[str, ...] = ()
    """`holiday`, `easter:` and its first day, or `special:` and a kind."""

    def sizes(self, per_day: int) -> list[int]:
        return [*self.periods, *(_length(event) * per_day for event in self.events)]

    def slots(self, history: History, steps: int = 0) -> IntArray:
        """(steps of the history and after it, seasonalities): a place among all indices, or -1."""
        per_day, days = history.per_day, history.days_for(steps)
        position = np.arange(len(history) + steps)
        day, time = np.divmod(position, per_day)
        columns = [(history.clock.first + position) % period for period in self.periods]
        if self.holidays_as_sundays and 7 * per_day in self.periods:
            columns[self.periods.index(7 * per_day)] = days.kind[day] * per_day + time
        for event_day in _event_days(days, self.events):
            columns.append(np.where(event_day[day] >= 0, event_day[day] * per_day + time, -1))
        slots = np.array(columns, dtype=np.int64).reshape(-1, len(position)).T
        offsets = np.cumsum([0, *self.sizes(per_day)])[:-1]
        return np.ascontiguousarray(np.where(slots >= 0, slots + offsets, -1))


def events_in(history: History, special: SpecialDays) -> tuple[str, ...]:
    """The kinds of event that have occurred in a history."""
    days = history.days_for(0)
    kinds = [_OWN + kind for kind in np.unique(days.special) if kind]
    kinds += [f"easter:{special.easter}"] * bool(special.easter) + ["holiday"]
    occurring = _event_days(days, tuple(kinds))
    return tuple(kind for kind, day in zip(kinds, occurring, strict=True) if (day >= 0).any())


def starting_event_indices(
    history: History, seasons: Seasonalities, special: SpecialDays, multiplied: bool
) -> FloatArray:
    """The mean, over each event's occurrences, of the readings against an ordinary day's."""
    slots = seasons.slots(history)[:, len(seasons.periods) :].max(axis=1, initial=-1)
    during = np.flatnonzero(slots >= 0)
    ordinary = np.where(slots >= 0, np.nan, history.values)
    like = during
    if seasons.holidays_as_sundays:
        days = history.days_for(0)
        like = during + ((days.kind - days.weekday) * history.per_day)[during // history.per_day]
    if special.start == "stl":
        expected = _stl_fit(ordinary, seasons.periods)[np.minimum(like, len(ordinary) - 1)]
    else:
        around = like + 7 * history.per_day * _NEIGHBOURING_WEEKS[:, None]
        inside = (around >= 0) & (around < len(ordinary))
        expected = median_of_known(np.where(inside, ordinary[around * inside], np.nan))
    with np.errstate(divide="ignore", invalid="ignore"):
        readings = history.values[during]
        effect = readings / expected - 1 if multiplied else readings - expected
    known = np.isfinite(effect)
    regular, size = sum(seasons.periods), sum(seasons.sizes(history.per_day))
    places = slots[during][known] - regular
    counts = np.bincount(places, minlength=size - regular) + special.shrinkage
    means = np.bincount(places, effect[known], size - regular) / np.maximum(counts, 1)
    return np.asarray(np.maximum(1 + means, 0.01) if multiplied else means)


def _length(event: str) -> int:
    return _EASTER[event.removeprefix("easter:")][1] if event.startswith("easter:") else 1


def _event_days(days: Days, events: tuple[str, ...]) -> list[IntArray]:
    """For each event, which of its days each date is, or -1. The first to claim a date has it."""
    free = np.ones(len(days), dtype=bool)
    found = []
    for event in events:
        if event == "holiday":
            day = np.where(days.holiday & (days.weekday != SUNDAY), 0, -1)
        elif event.startswith(_OWN):
            day = np.where(days.special == event.removeprefix(_OWN), 0, -1)
        else:
            first, length = _EASTER[event.removeprefix("easter:")]
            years, year = np.unique(days.date.astype("datetime64[Y]"), return_inverse=True)
            sundays = np.array([easter(one.item().year) for one in years], dtype="datetime64[D]")
            day = (days.date - sundays[year]).astype(np.int64) - first
            day = np.where((day >= 0) & (day < length), day, -1)
        found.append(np.where(free, day, -1))
        free &= day < 0
    return found


def _stl_fit(values: FloatArray, periods: tuple[int, ...]) -> FloatArray:
    """Trend plus seasons of a multiple STL decomposition, with gaps filled by the mean cycle."""
    from statsmodels.tsa.seasonal import MSTL

    longest = max(periods)
    padded = np.concatenate([values, np.full(-len(values) % longest, np.nan)])
    cycle = mean_of_known(padded.reshape(-1, longest), axis=0)
    cycle = np.where(np.isfinite(cycle), cycle, mean_of_known(values, axis=0))
    filled = np.where(np.isfinite(values), values, np.resize(cycle, len(values)))
    return np.asarray(filled - MSTL(filled, periods=periods).fit().resid)
