"""What the trees are told about each step that they forecast.

Flows are departures in units of the series' own noise, so that what is learned from one sector
holds for another of any size. Every array broadcasts to (origins, days ahead, steps of a day).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.arrays import BoolArray, FloatArray
from models.forecasting.days import SATURDAY, SUNDAY
from models.forecasting.gaps import mean_of_known, median_of_known, weighted_mean
from models.forecasting.window import PULL, RECENT_DAYS, WINDOW_DAYS, Window, fading, smoothed

Table = NDArray[np.float32]
_Columns = Iterator[FloatArray]

_LEVEL_HALF_LIFE = 4
_NIGHT = (2 / 24, 5 / 24)
# Days of the year, from 24 December to 6 January.
_YEAR_END = (357, 6)


@dataclass(frozen=True)
class Inputs:
    """A forecast is `base + unit * correction`, and the trees learn the correction."""

    table: Table
    """(inputs, origins, steps)."""
    base: FloatArray
    """(origins, steps): the usual week at the level of the last days."""
    unit: FloatArray
    """(origins, 1)."""
    noise: FloatArray
    """(origins, steps), in that unit."""


def inputs_of(window: Window, weather_hidden: BoolArray | None = None) -> Inputs:
    """`weather_hidden` marks the origins that are to have no weather forecast."""
    recent = _Recent(window)
    columns = [
        *recent.same_time(),
        *recent.same_kind_of_day(),
        *recent.last_hours(),
        *_usual_week(window, recent.usual),
        *_calendar(window),
        *_character(window, recent),
        *_weather(window, recent, weather_hidden),
    ]
    table = np.empty((len(columns), *recent.base.shape), np.float32)
    for row, column in zip(table, columns, strict=True):
        row[:] = column
    origins = len(recent.base)
    return Inputs(
        table.reshape(len(columns), origins, -1),
        recent.base.reshape(origins, -1),
        window.noise[:, 0],
        np.broadcast_to(recent.noise, recent.base.shape).reshape(origins, -1),
    )


class _Recent:
    """The last weeks, against the usual week at its present level."""

    def __init__(self, window: Window) -> None:
        self.window = window
        self.noise = window.noise_by_time / window.noise
        departures = window.departures / window.noise
        self.daily = mean_of_known(departures, 2)
        latest = departures[:, -RECENT_DAYS:]
        median = median_of_known(latest[:, -7:], 1)[:, None]
        if np.isnan(median).any():
            before_gap = np.nan_to_num(weighted_mean(departures, fading(WINDOW_DAYS, 3)))
            median = np.where(np.isnan(median), before_gap[:, None], median)
        self.from_median = _fading_mean(self._bounded(latest - median), _LEVEL_HALF_LIFE)
        self.level = median + self.from_median
        self.errors = latest - self.level
        self.bounded = self._bounded(self.errors)
        self.usual = window.usual(window.coming_day)
        self.base = self.usual + self.level * window.noise

    def same_time(self) -> _Columns:
        yield from (self.from_median, self.level, self.level - smoothed(self.level))
        yield self.level.mean(2, keepdims=True)
        for half_life in (1, 2.5, 12):
            mean = _fading_mean(self.bounded, half_life)
            yield from (mean, smoothed(smoothed(mean)), mean.mean(2, keepdims=True))
        yield from (self.errors[:, -1:], self.errors[:, -2:-1])
        yield smoothed(np.nan_to_num(self.errors[:, -1:]))
        yield median_of_known(self.errors[:, -3:], 1)[:, None]
        yield mean_of_known(self.bounded[:, -14:-7], 1)[:, None]

    def same_kind_of_day(self) -> _Columns:
        window = self.window
        week_ago = np.arange(window.coming_day.shape[1]) % 7 - 7
        yield from (self.errors[:, week_ago], self.errors[:, week_ago - 7])
        yield smoothed(np.nan_to_num(self.bounded[:, week_ago]))
        yield mean_of_known(self.bounded[:, week_ago], 2)[..., None]
        off = window.days.kind >= SATURDAY
        was_off, is_off = off[window.past_day[:, -RECENT_DAYS:]], off[window.coming_day]
        for half_life in (1, 5):
            weights = fading(RECENT_DAYS, half_life)[:, None]
            mean = np.where(
                is_off,
                weighted_mean(self.bounded, weights * was_off)[:, None],
                weighted_mean(self.bounded, weights * ~was_off)[:, None],
            )
            yield mean
        yield from (smoothed(np.nan_to_num(mean)), mean_of_known(mean, 2)[..., None])
        yield from (is_off.astype(float), was_off[:, -1:].astype(float))

    def last_hours(self) -> _Columns:
        origins, days, per_day = self.base.shape
        errors = self.errors.reshape(origins, -1)
        tails = {
            hours: median_of_known(errors[:, -max(hours * per_day // 24, 1) :], 1)[:, None, None]
            for hours in (1, 3, 8, 24, 72)
        }
        yield from tails.values()
        hours_ahead = (np.arange(days * per_day).reshape(1, days, per_day) + 1) * 24 / per_day
        yield np.log(hours_ahead)
        yield np.nan_to_num(tails[1]) * 0.75**hours_ahead
        yield np.nan_to_num(tails[3]) * 0.93**hours_ahead
        night = (self.window.time_of_day >= _NIGHT[0]) & (self.window.time_of_day < _NIGHT[1])
        yield mean_of_known(np.where(night, self.errors[:, -1:], np.nan), 2)[..., None]

    def _bounded(self, errors: FloatArray) -> FloatArray:
        return errors.clip(-PULL * self.noise, PULL * self.noise)


def _usual_week(window: Window, usual: FloatArray) -> _Columns:
    """How the usual day differs from the others, which is partly chance."""
    week, weekday = window.usual_week, window.days.weekday[window.coming_day[:, :7]]

    def towards(chosen: BoolArray) -> FloatArray:
        return (mean_of_known(np.where(chosen, week, np.nan), 1)[:, None] - usual) / window.noise

    working = np.where(
        window.days.kind[window.coming_day] < SATURDAY, towards(weekday < SATURDAY), 0
    )
    yield from (working, smoothed(working), working.mean(2, keepdims=True))
    mean_day = towards(weekday >= 0)
    yield from (mean_day, mean_day - smoothed(mean_day))
    yield from (towards(weekday == SATURDAY), towards(weekday == SUNDAY))


def _calendar(window: Window) -> _Columns:
    days, angle = window.days, 2 * np.pi * window.time_of_day
    yield from (window.time_of_day, np.sin(angle), np.cos(angle))
    holiday = days.kind != days.weekday
    place = (days.date - days.date.astype("datetime64[Y]")).astype(int)
    year_end = (place >= _YEAR_END[0]) | (place < _YEAR_END[1])
    around = np.pad(holiday, 1)
    for fact in (days.kind, holiday, days.bridge, around[2:], around[:-2], year_end):
        yield fact.astype(float)[window.coming_day]
    yield (days.special != "").astype(float)[window.coming_day]


def _character(window: Window, recent: _Recent) -> _Columns:
    """What kind of series it is. This stands in for its name, so it serves a series never seen."""
    yield from (np.log(recent.noise), np.log(window.noise / window.size), recent.base / window.size)
    yield mean_of_known(np.abs(recent.errors[:, -2:]), (1, 2))[:, None, None]
    errors = recent.bounded.reshape(len(recent.base), -1)
    hour = max(recent.base.shape[2] // 24, 1)
    persistence = mean_of_known(errors[:, hour:] * errors[:, :-hour], 1)
    yield (persistence / (mean_of_known(errors**2, 1) + 1e-6))[:, None, None]
    for lag in (1, 7):
        change = mean_of_known(np.abs(recent.daily[:, lag:] - recent.daily[:, :-lag]), 1)
        yield np.log(change + 0.05)[:, None, None]
    yield window.usual_week.mean(1).min(1)[:, None, None] / window.size


def _weather(window: Window, recent: _Recent, hidden: BoolArray | None) -> _Columns:
    """The coming weather against that of the days which set the level."""
    days = window.days
    past_day = window.past_day[:, :, 0]
    shown = 1.0 if hidden is None else np.where(hidden, np.nan, 1.0)[:, None, None]
    rain = np.log1p(days.rain.clip(0))
    wet_ground = np.log1p(_lingering(days.rain.clip(0), 0.8))
    warmth = np.where(np.isnan(days.tmax), days.tmean, days.tmax)
    for series in (warmth / 3, wet_ground, days.tmean / 3, 0.8 * _lingering(rain, 0.6)):
        past = series[past_day]
        lately = weighted_mean(past, fading(WINDOW_DAYS, _LEVEL_HALF_LIFE))[:, None, None]
        change = series[window.coming_day] * shown - lately
        response = _response(past, recent.daily)[:, None, None]
        yield from (change, past[:, -1, None, None] - lately, response * change * recent.noise)
    yield mean_of_known(days.tmean[past_day[:, -7:]], 1)[:, None, None] / 10
    yield from (rain[window.coming_day] * shown, rain[np.maximum(window.coming_day - 1, 0)] * shown)


def _lingering(rain: FloatArray, kept: float) -> FloatArray:
    """Each day's rain, and what is left of the three weeks before. NaN where its own is unknown."""
    total = np.convolve(np.nan_to_num(rain), kept ** np.arange(21))[: len(rain)]
    return np.where(np.isnan(rain), np.nan, total)


def _response(cause: FloatArray, effect: FloatArray) -> FloatArray:
    """The slope of three-day changes in demand on those in the weather, shrunk towards none."""
    x, y = cause[:, 3:] - cause[:, :-3], (effect[:, 3:] - effect[:, :-3]).clip(-3, 3)
    return np.asarray(np.nansum(x * y, 1) / (np.nansum(np.where(np.isnan(y), 0, x * x), 1) + 10))


def _fading_mean(errors: FloatArray, half_life: float) -> FloatArray:
    return np.nan_to_num(weighted_mean(errors, fading(RECENT_DAYS, half_life)))[:, None]
