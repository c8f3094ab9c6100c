"""Simulate rain, a climate index and inflows that follow given parameters."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from models.inflows.gamma import GammaModel

# The share of the index in the rain of December to March, near what Madrid's record shows.
_WINTER_CORRELATION = -0.6
_INDEX_PERSISTENCE = 0.3


def simulate_climate(
    months: pd.DatetimeIndex, rain_climate: Mapping[str, tuple[float, float]], seed: int
) -> pd.DataFrame:
    """Monthly `rain` (mm) with each month's gamma mean and shape, and an `index` like the NAO."""
    random = np.random.default_rng(seed)
    index = random.standard_normal(len(months))
    for at in range(1, len(index)):
        index[at] = (
            _INDEX_PERSISTENCE * index[at - 1] + np.sqrt(1 - _INDEX_PERSISTENCE**2) * index[at]
        )
    link = np.where(np.isin(months.month, (12, 1, 2, 3)), _WINTER_CORRELATION, 0.0)
    wetness = link * index + np.sqrt(1 - link**2) * random.standard_normal(len(months))
    mean, shape = np.array([rain_climate[f"{month:02d}"] for month in months.month]).T
    rain = special.gammaincinv(shape, special.ndtr(wetness)) * mean / shape
    return pd.DataFrame({"rain": rain, "index": index}, index=months)


def simulate_inflow(rain: pd.Series, models: Mapping[str, GammaModel], seed: int) -> pd.Series:
    """Monthly inflow (hm³), each month drawn from its model given its rain and the month before."""
    random = np.random.default_rng(seed)
    volumes = [1.0]
    for month, total in rain.items():
        model = models[f"{month:%m}"]
        mean = float(model.mean(total, volumes[-1]))
        volumes.append(random.gamma(model.alpha, mean / model.alpha))
    return pd.Series(volumes[1:], index=rain.index)
