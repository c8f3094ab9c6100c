"""Starting values of level, trend and seasonal indices."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from models.arrays import FloatArray
from models.forecasting.gaps import mean_of_known
from models.forecasting.holt_winters.recursion import Form, State


@dataclass(frozen=True)
class Start:
    """How the state before the first reading is estimated. A cycle is the longest period."""

    level: Literal["first", "cycle_mean", "moving_average"] = "cycle_mean"
    trend: Literal["zero", "taylor", "overall"] = "overall"
    seasons: Literal["first_cycle", "winters", "nist"] = "nist"
    cycles: int | None = None
    """How many cycles to look at. None is all."""


def starting_state(values: FloatArray, periods: Sequence[int], form: Form, how: Start) -> State:
    """The state before `values`. Each period's indices begin at the first of them."""
    longest = max(periods, default=1)
    cycles = _cycles(values, longest)
    means = mean_of_known(cycles, axis=1)
    read = np.flatnonzero(np.isfinite(means))[: how.cycles]
    values, means = values[: (read[-1] + 1) * longest], means[: read[-1] + 1]
    slope = _slope(values, means, longest, how)
    level = _level(values, means[read[0]], longest, how)

    neutral = float(form.multiplied_seasons)
    remove = np.divide if form.multiplied_seasons else np.subtract
    position, shorter = np.arange(len(values)), np.full(len(values), neutral)
    indices = [np.zeros(0)]
    for period in periods:
        table = _cycles(values, period)
        baseline = mean_of_known(table, axis=1)[:, None]
        # The mean of a cycle that is mostly missing is not its level.
        counts = np.isfinite(table).sum(axis=1)
        whole = counts >= 0.75 * counts.max()
        if how.seasons == "winters":
            baseline = baseline + slope * (np.arange(period) - (period - 1) / 2)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = remove(remove(table, baseline), _cycles(shorter, period))[whole]
        own = mean_of_known(ratios[:1] if how.seasons == "first_cycle" else ratios, axis=0)
        own = np.where(np.isfinite(own) & ((own > 0) | (not neutral)), own, neutral)
        indices.append(own)
        applied = own[position % period]
        shorter = shorter * applied if form.multiplied_seasons else shorter + applied
    expected = mean_of_known(values, axis=0)
    spread = np.abs(values - (expected * shorter if neutral else expected + shorter))
    trend = 1 + slope / level if form.multiplied_trend else slope
    return State(level, trend, np.concatenate(indices), 0.0, float(mean_of_known(spread, axis=0)))


def _cycles(values: FloatArray, period: int) -> FloatArray:
    """(cycles, period), the last padded with NaN."""
    return np.concatenate([values, np.full(-len(values) % period, np.nan)]).reshape(-1, period)


def _level(values: FloatArray, first_mean: float, longest: int, how: Start) -> float:
    known = np.flatnonzero(np.isfinite(values))
    if how.level == "first":
        return float(values[known[0]])
    if how.level == "cycle_mean":
        return float(first_mean)
    # The mean of all the one-cycle moving averages that lie in the first two cycles.
    near = known[known < known[0] + 2 * longest]
    weights = np.minimum(near - known[0] + 1, known[0] + 2 * longest - near)
    return float(np.average(values[near], weights=weights))


def _slope(values: FloatArray, means: FloatArray, longest: int, how: Start) -> float:
    """The change in a step."""
    read = np.flatnonzero(np.isfinite(means[: len(values) // longest]))
    if how.trend == "zero" or len(read) < 2:
        return 0.0
    last = read[1] if how.trend == "taylor" else read[-1]
    between = float(means[last] - means[read[0]]) / float((last - read[0]) * longest)
    if how.trend == "overall":
        return between
    steps = np.diff(values[read[0] * longest : (last + 1) * longest])
    return (between + float(np.nan_to_num(mean_of_known(steps, axis=0)))) / 2
