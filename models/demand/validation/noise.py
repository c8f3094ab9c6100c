"""How far off the flow expected usually is, at each hour of the day."""

import numpy as np

from models.arrays import FloatArray, kernel
from models.calendar import Hours
from models.demand.robust import spread

MEMORY_DAYS = 28
_LEAST_DAYS = 7


def shifted(values: FloatArray, ahead: int) -> FloatArray:
    """For each hour, the value so many hours later (earlier, if negative); NaN past the ends."""
    gap = np.full(abs(ahead), np.nan)
    if ahead >= 0:
        return np.concatenate([values, gap])[ahead:]
    return np.concatenate([gap, values])[: len(values)]


def hourly_noise(
    errors: FloatArray, hours: Hours, otherwise: FloatArray, least: FloatArray
) -> FloatArray:
    """The size of `errors` at about each hour of day in the four weeks before, L/s.

    `otherwise` stands in until a week of them is known.
    """
    variance = _by_day(np.ascontiguousarray(hours.by_day(errors).T)) ** 2
    smooth = (np.roll(variance, 1, axis=0) + 2 * variance + np.roll(variance, -1, axis=0)) / 4
    noise = np.sqrt(smooth)[hours.hour_of_day, hours.day]
    return np.maximum(np.where(np.isnan(noise), otherwise, noise), least)


@kernel
def _by_day(errors: FloatArray) -> FloatArray:
    noise = np.empty_like(errors)
    for hour in range(24):
        for day in range(errors.shape[1]):
            noise[hour, day] = spread(errors[hour, max(day - MEMORY_DAYS, 0) : day], _LEAST_DAYS)
    return noise
