"""What weather is usual at a station, and how far a day is from it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.arrays import FloatArray, IntArray
from models.demand.year import YEAR_DAYS

_NORMAL_WINDOW_DAYS = 15
_PERCENTILES = np.linspace(0, 1, 101)


def three_day_rain(rain: FloatArray) -> FloatArray:
    """Mean rain (mm) of each day and the two before it, over those that are known."""
    mean = pd.Series(rain).shift([0, 1, 2]).mean(axis=1).to_numpy()
    return np.where(np.isnan(rain), np.nan, mean)


@dataclass(frozen=True)
class Climate:
    temperature_normal: FloatArray
    """°C for each day of the year; NaN where the record does not reach."""
    rain_quantiles: FloatArray
    """Percentiles 0 to 100 of three-day rain above zero, mm. Empty with no such rain."""

    @classmethod
    def of(cls, places: IntArray, temperature: FloatArray, rain: FloatArray) -> "Climate":
        """From days' places in the year, mean temperatures and three-day rain."""
        known = ~np.isnan(temperature)
        totals = _around(np.bincount(places[known], temperature[known], YEAR_DAYS).astype(float))
        counts = _around(np.bincount(places[known], minlength=YEAR_DAYS).astype(float))
        enough = counts > _NORMAL_WINDOW_DAYS / 2
        normal = np.divide(totals, counts, out=np.full(YEAR_DAYS, np.nan), where=enough)
        wet = rain[rain > 0]
        return cls(normal, np.quantile(wet, _PERCENTILES) if len(wet) else np.empty(0))

    def anomaly(self, places: IntArray, temperature: FloatArray) -> FloatArray:
        """°C above the normal; zero where either is unknown."""
        return np.nan_to_num(temperature - self.temperature_normal[places])

    def rain_percentile(self, rain: FloatArray) -> FloatArray:
        """0 to 1 among wet spells; zero when dry or unknown."""
        if not len(self.rain_quantiles):
            return np.zeros(len(rain))
        return np.where(rain > 0, np.interp(rain, self.rain_quantiles, _PERCENTILES), 0.0)


NO_CLIMATE = Climate(np.full(YEAR_DAYS, np.nan), np.empty(0))


def _around(by_day: FloatArray) -> FloatArray:
    wrapped = np.pad(by_day, _NORMAL_WINDOW_DAYS // 2, mode="wrap")
    return np.convolve(wrapped, np.ones(_NORMAL_WINDOW_DAYS), mode="valid")
