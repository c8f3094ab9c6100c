"""The mean rain over a catchment, from the gauges that reported each day."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from models.arrays import FloatArray

Method = Literal["inverse_distance", "thiessen"]

_CELLS = 4000
# A thin or scattered outline fills little of its box, and the grid stops growing here.
_LARGEST_GRID = 1_000_000


def catchment_rain(
    rain: pd.DataFrame,
    places: Mapping[str, tuple[float, float]],
    outline: Any,
    method: Method = "inverse_distance",
) -> pd.DataFrame:
    """`rain` (mm) and the number of `gauges` behind it, for each day on which any reported.

    `rain` has a row a day and a column a gauge. `places` has each gauge's longitude and latitude,
    and `outline` is a shapely polygon in the same degrees.
    """
    rain = rain.dropna(how="all")
    squeeze = np.array([np.cos(np.radians(outline.centroid.y)), 1.0])
    gauges = np.reshape([places[name] for name in rain], (-1, 2))
    offsets = (_cells(outline, squeeze[0])[:, None] - gauges) * squeeze
    squares = np.maximum((offsets**2).sum(axis=-1), 1e-18)
    reported, values = rain.notna().to_numpy(), rain.fillna(0).to_numpy(float)
    patterns, pattern_of_day = np.unique(reported, axis=0, return_inverse=True)
    weights = np.zeros(patterns.shape)
    for row, present in zip(weights, patterns, strict=True):
        near = squares[:, present]
        pull = near == near.min(axis=1, keepdims=True) if method == "thiessen" else 1 / near
        row[present] = (pull / pull.sum(axis=1, keepdims=True)).mean(axis=0)
    mean = (weights[pattern_of_day] * values).sum(axis=1)
    return pd.DataFrame({"rain": mean, "gauges": reported.sum(axis=1)}, index=rain.index)


def _cells(outline: Any, squeeze: float) -> FloatArray:
    """The centres of the cells of an even, nearly square grid that lie inside an outline."""
    import shapely

    west, south, east, north = outline.bounds
    area = max(outline.area / _CELLS, (east - west) * (north - south) / _LARGEST_GRID)
    side = np.sqrt(area * squeeze)
    x, y = np.meshgrid(_centres(west, east, side / squeeze), _centres(south, north, side))
    inside = shapely.contains_xy(outline, x, y)
    if not inside.any():
        return np.array(outline.representative_point().coords)
    return np.column_stack([x[inside], y[inside]])


def _centres(low: float, high: float, step: float) -> FloatArray:
    return np.linspace(low, high, 2 * int(np.ceil((high - low) / step)) + 1)[1::2]
