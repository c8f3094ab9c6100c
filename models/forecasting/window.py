"""The weeks before each of many origins, as a usual week and the departures from it."""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.arrays import FloatArray, IntArray
from models.forecasting.gaps import mean_of_known, median_of_known, weighted_mean
from models.forecasting.history import History

WEEKS = 10
WINDOW_DAYS = 7 * WEEKS
RECENT_DAYS = 28
_FEWEST_DAYS = 21
# As a share of the mean: a record that repeats itself exactly still needs a unit for its errors.
_LEAST_NOISE = 1e-3
# In units of noise, how far one reading may pull an average away from the median.
PULL = 2.5


class Window:
    """Arrays of (origins, days, steps of a day), where days begin at each origin's time of day.

    An origin's row depends on no reading from that origin on, and on no other origin.
    """

    def __init__(self, history: History, origins: IntArray, days_ahead: int) -> None:
        per_day = history.per_day
        self.days = history.days_for((days_ahead + 1) * per_day)
        steps = origins[:, None] + np.arange(per_day)
        self.time_of_day = (steps % per_day / per_day)[:, None]
        day = (steps // per_day)[:, None] + np.arange(-WINDOW_DAYS, days_ahead)[:, None]
        self.past_day = np.maximum(day[:, :WINDOW_DAYS], 0)
        """The position of each step's date in `days`."""
        self.coming_day = day[:, WINDOW_DAYS:]
        count = WINDOW_DAYS * per_day
        padded = np.concatenate([np.full(count, np.nan), history.values])
        self.readings = sliding_window_view(padded, count)[origins].reshape(self.past_day.shape)

    @cached_property
    def size(self) -> FloatArray:
        """(origins, 1, 1): the mean recent reading, or 1 where all are zero."""
        size = weighted_mean(mean_of_known(np.abs(self.readings), 2), fading(WINDOW_DAYS, 14))
        return np.where(size == 0, 1.0, size)[:, None, None]

    @cached_property
    def usual_week(self) -> FloatArray:
        """(origins, 7, steps of a day): the week from the origin, if no day of it were special."""
        unusual = (self.days.kind != self.days.weekday) | (self.days.special != "")
        ordinary = np.where(unusual[self.past_day], np.nan, self.readings)
        weeks = ordinary.reshape(len(ordinary), WEEKS, 7, -1)
        first = median_of_known(weeks, 1)[:, None]
        # Each week at its own level, hour by hour, so that a change of season is not noise.
        levelled = weeks - median_of_known(weeks - first, 2)[:, :, None]
        middle = median_of_known(levelled, 1)
        scatter = levelled - middle[:, None]
        limit = PULL * mean_of_known(np.abs(scatter), (1, 2))[:, None, None]
        week = middle + weighted_mean(scatter.clip(-limit, limit), fading(WEEKS, 6))
        if np.isnan(week).any():
            week = np.where(np.isnan(week), median_of_known(self.readings, 1)[:, None], week)
            week = np.where(np.isnan(week), mean_of_known(week, (1, 2))[:, None, None], week)
        return week

    def usual(self, day: IntArray) -> FloatArray:
        """The usual week laid over whole weeks before the origin, or the days after it."""
        row = (np.arange(day.shape[1])[:, None] + (self.days.kind - self.days.weekday)[day]) % 7
        origins, _, per_day = day.shape
        first = np.arange(origins)[:, None, None] * 7 * per_day + np.arange(per_day)
        return np.asarray(np.take(self.usual_week, first + row * per_day))

    @cached_property
    def departures(self) -> FloatArray:
        """The readings less the usual week."""
        return np.asarray(self.readings - self.usual(self.past_day))

    @cached_property
    def surprises(self) -> FloatArray:
        """The size of each recent departure's change from the day before."""
        read = np.isfinite(self.readings).mean(axis=2, keepdims=True).sum(axis=1, keepdims=True)
        # A usual week made of one or two is those very readings, and departs from them by nothing.
        changing = np.where(read < _FEWEST_DAYS, self.readings, self.departures)
        return np.abs(np.diff(changing[:, -RECENT_DAYS - 1 :], axis=1))

    @cached_property
    def noise(self) -> FloatArray:
        """(origins, 1, 1): the usual size of a surprise."""
        daily = mean_of_known(self.surprises, 2)
        noise = weighted_mean(
            np.minimum(daily, PULL * median_of_known(daily, 1)[:, None]), fading(RECENT_DAYS, 14)
        )[:, None, None]
        return np.maximum(
            np.where(np.isnan(noise), 0.1 * self.size, noise), _LEAST_NOISE * self.size
        )

    @cached_property
    def noise_by_time(self) -> FloatArray:
        """(origins, 1, steps of a day): the same at each time of day."""
        bounded = np.minimum(self.surprises, 8 * self.noise)
        own = weighted_mean(bounded, fading(RECENT_DAYS, 10))[:, None]
        return np.asarray(
            0.9 * smoothed(np.where(np.isnan(own), self.noise, own)) + 0.1 * self.noise
        )


def fading(count: int, half_life: float) -> FloatArray:
    """Weights that rise to 1 at the last of `count`."""
    return np.asarray(0.5 ** (np.arange(count)[::-1] / half_life))


def smoothed(by_time: FloatArray) -> FloatArray:
    """Each time of day averaged with the hour before and the hour after."""
    hour = max(by_time.shape[-1] // 24, 1)
    return np.asarray(by_time / 2 + (np.roll(by_time, hour, -1) + np.roll(by_time, -hour, -1)) / 4)
