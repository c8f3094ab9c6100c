"""Fill gaps in the flow from the rain, joined to the readings on both sides."""

import numpy as np
import pandas as pd
from scipy import special

from models.arrays import FloatArray, even_levels
from models.rivers.model import RiverModel
from models.rivers.record import Record, runs
from models.rivers.structure import Design

_NORMAL = special.ndtri(even_levels(25))


def smoothed_level(model: RiverModel, design: Design) -> tuple[FloatArray, FloatArray]:
    """Each day's level given all readings, and its standard deviation."""
    states = model.smooth(design)
    return states.mean[:, 0], np.sqrt(np.maximum(states.covariance[:, 0, 0], 1e-24))


def mean_flow(model: RiverModel, level: FloatArray, deviation: FloatArray) -> FloatArray:
    """The mean flow (m³/s) when the level is normal."""
    levels = level[:, None] + np.outer(deviation, _NORMAL)
    return np.asarray(model.equation.scaling.flow(levels).mean(axis=1))


def fill_gaps(record: Record, model: RiverModel | None, longest_days: int) -> pd.DataFrame:
    """For each day with no flow: `value`, `p10` and `p90` (m³/s), or why it stays `unfilled`."""
    days = len(record.flow)
    unfilled = np.full(days, None, dtype=object)
    for first, end in runs(np.isnan(record.flow)):
        if end - first > longest_days:
            unfilled[first:end] = "too_long"
        elif first == 0 or end == days:
            unfilled[first:end] = "open_ended"
        elif model is None:
            unfilled[first:end] = "no_model"
    wanted = np.isnan(record.flow) & pd.isna(unfilled)
    flows = np.full((days, 3), np.nan)
    if model is not None and wanted.any():
        scaling = model.equation.scaling
        design = scaling.design(record)
        rained = design.has_rain & bool(scaling.structure.lags)
        unfilled[wanted & ~rained] = "no_rain"
        wanted &= rained
        level, deviation = (each[wanted] for each in smoothed_level(model, design))
        value = mean_flow(model, level, deviation)
        low, high = (scaling.flow(level + end * deviation) for end in model.band)
        flows[wanted] = np.column_stack([value, np.minimum(low, value), np.maximum(high, value)])
    filled = pd.DataFrame(flows, record.days, ["value", "p10", "p90"]).assign(unfilled=unfilled)
    return filled[np.isnan(record.flow)]
