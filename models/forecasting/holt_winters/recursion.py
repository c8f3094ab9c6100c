"""The smoothing equations, compiled."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.arrays import FloatArray, IntArray, kernel

# The weight of each error in the running size of errors, which bounds what one reading can do.
_SPREAD_RATE = 0.01


@dataclass(frozen=True)
class Parameters:
    level: float
    """α."""
    trend: float = 0.0
    """γ."""
    damping: float = 1.0
    autocorrelation: float = 0.0
    """φ."""
    seasons: tuple[float, ...] = ()
    """δ of each period, then of each kind of special day."""


@dataclass(frozen=True)
class State:
    level: float
    trend: float
    indices: FloatArray
    """The indices of all seasonalities, end to end."""
    error: float = 0.0
    spread: float = 0.0


class Form(NamedTuple):
    multiplied_trend: bool
    multiplied_seasons: bool
    error_limit: float
    """In mean absolute errors. A reading further than this from its forecast counts as that far."""


class Smoothed(NamedTuple):
    state: State
    one_step: FloatArray
    """The forecast of each reading from the step before."""
    paths: FloatArray
    """Forecasts (origins, leads)."""
    errors: FloatArray
    """The last error before each origin, on which the AR(1) term works."""


_NONE = np.zeros(0, dtype=np.int64)


def smooth(
    values: FloatArray,
    slots: IntArray,
    form: Form,
    parameters: Parameters,
    state: State,
    origins: IntArray = _NONE,
    leads: IntArray = _NONE,
) -> Smoothed:
    """Run through the readings, forecasting `leads` (0 is the next step) from rising `origins`.

    `slots` is (steps, seasonalities): which index applies at each step, or -1 for none. It must
    reach as far as the last forecast.
    """
    indices = state.indices.copy()
    scalars = np.array([state.level, state.trend, state.error, state.spread], dtype=float)
    one_step, paths = np.empty(len(values)), np.empty((len(origins), len(leads)))
    errors = np.empty(len(origins))
    _smooth(
        np.require(values, float, ["C", "W"]),
        np.require(slots, np.int64, ["C", "W"]),
        form.multiplied_trend,
        form.multiplied_seasons,
        float(form.error_limit),
        float(parameters.level),
        float(parameters.trend),
        float(parameters.damping),
        float(parameters.autocorrelation),
        np.array(parameters.seasons, dtype=float),
        scalars,
        indices,
        np.require(origins, np.int64, ["C", "W"]),
        np.require(leads, np.int64, ["C", "W"]),
        parameters.autocorrelation ** (leads + 1.0),
        _damped_steps(parameters.damping, leads),
        one_step,
        paths,
        errors,
    )
    level, trend, error, spread = scalars.tolist()
    return Smoothed(State(level, trend, indices, error, spread), one_step, paths, errors)


def _damped_steps(damping: float, leads: IntArray) -> FloatArray:
    if damping >= 1:
        return (leads + 1).astype(float)
    return np.asarray(damping * (1 - damping ** (leads + 1.0)) / (1 - damping))


@kernel
def _smooth(
    values: FloatArray,
    slots: IntArray,
    multiplied_trend: bool,
    multiplied: bool,
    error_limit: float,
    alpha: float,
    gamma: float,
    damping: float,
    phi: float,
    deltas: FloatArray,
    scalars: FloatArray,
    indices: FloatArray,
    origins: IntArray,
    leads: IntArray,
    error_decay: FloatArray,
    trend_steps: FloatArray,
    one_step: FloatArray,
    paths: FloatArray,
    errors: FloatArray,
) -> None:
    level, trend, error, spread = scalars[0], scalars[1], scalars[2], scalars[3]
    seasonalities, neutral = len(deltas), 1.0 if multiplied else 0.0
    issued = 0
    for t in range(len(values) + 1):
        while issued < len(origins) and origins[issued] == t:
            for k in range(len(leads)):
                steps = trend_steps[k]
                value = level * trend**steps if multiplied_trend else level + steps * trend
                for i in range(seasonalities):
                    slot = slots[t + leads[k], i]
                    if slot >= 0:
                        value = value * indices[slot] if multiplied else value + indices[slot]
                paths[issued, k] = value + error_decay[k] * error
            errors[issued] = error
            issued += 1
        if t == len(values):
            break

        season = neutral
        for i in range(seasonalities):
            slot = slots[t, i]
            if slot >= 0:
                season = season * indices[slot] if multiplied else season + indices[slot]
        trend = trend**damping if multiplied_trend else trend * damping
        carried = level * trend if multiplied_trend else level + trend
        expected = carried * season if multiplied else carried + season
        one_step[t] = expected + phi * error
        reading = values[t]
        # A factor cannot be learned from a reading of zero, so that is stepped over like a gap.
        if np.isnan(reading) or (reading <= 0 and (multiplied or multiplied_trend)):
            level, error = carried, phi * error
            continue

        error = reading - expected
        if spread > 0 and abs(error) > error_limit * spread:
            reading = expected + np.sign(error) * error_limit * spread
        spread += _SPREAD_RATE * (abs(error) - spread)
        previous = level
        level = carried + alpha * ((reading / season if multiplied else reading - season) - carried)
        trend += gamma * ((level / previous if multiplied_trend else level - previous) - trend)
        surprise = reading / (level * season) - 1 if multiplied else reading - level - season
        for i in range(seasonalities):
            slot = slots[t, i]
            if slot >= 0:
                indices[slot] += deltas[i] * surprise * (indices[slot] if multiplied else 1.0)
    scalars[0], scalars[1], scalars[2], scalars[3] = level, trend, error, spread
