"""Forecast the flow of the days after a gauge's last reading."""

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from models.rivers.model import RiverModel
from models.rivers.record import Record
from models.rivers.selection import GaugeModels
from models.rivers.structure import Design
from models.rivers.tracking import base_levels, combined, receded, track

HORIZON = 7
LIMITS = {"p2_5": 2.5, "p10": 10, "p25": 25, "p50": 50, "p75": 75, "p90": 90, "p97_5": 97.5}
# How many paths draw each of a model's errors on each day.
_REPEATS = 10
# One path in so many follows the equation alone. After a drought the recession has all the
# weight, and the 95 % limits must still allow for a storm.
_UNCORRECTED_ONE_IN = 20
# Nothing older bears on the state, or on the wetness.
_MEMORY_DAYS = 240


def forecast_flow(
    models: GaugeModels,
    flow: pd.Series,
    rain: pd.DataFrame | None = None,
    rain_forecast: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """A row for each day within reach, with its best estimate and limits in m³/s.

    Series are indexed by day, with a column of rain (mm) for each input. Observed rain stands
    before forecast rain. A model with rain goes as far as the rain that it is given allows, and
    if that is not even a day, the best model without rain gives that day.
    """
    issued = flow.last_valid_index()
    days = pd.date_range(end=issued + pd.Timedelta(days=HORIZON), periods=_MEMORY_DAYS + HORIZON)
    observed = Record.of(flow.reindex(days), rain)
    record = observed
    if rain_forecast is not None:
        known = rain_forecast if rain is None else rain.reindex(days).combine_first(rain_forecast)
        record = Record.of(flow.reindex(days), known)

    # The day's own rain is known only from a forecast, and then the model that uses it knows more.
    same_day = models.filling.equation.structure.same_day and _reach(models.filling, record)
    model = models.filling if same_day else models.chosen
    reach = _reach(model, record)
    if not reach:
        model, reach = models.flow_alone, 1
    leads = np.arange(1, reach + 1)
    basis = np.where(leads <= _reach(model, observed), "observed_rain", "forecast_rain")
    return _distribution(model, record, reach).assign(
        issued=issued,
        date=days[_MEMORY_DAYS:][:reach],
        lead=leads,
        model=model.name,
        basis=basis if model.equation.structure.lags else "flow_alone",
    )


def _reach(model: RiverModel, record: Record) -> int:
    """How many days in a row after the last reading have the rain that a model needs."""
    design = model.equation.scaling.design(record)
    return int(design.has_rain[_MEMORY_DAYS:].cumprod().sum())


def _distribution(model: RiverModel, record: Record, days: int) -> pd.DataFrame:
    design = model.equation.scaling.design(record)
    flows = _paths(model, design[:_MEMORY_DAYS], design[_MEMORY_DAYS : _MEMORY_DAYS + days])
    limits = np.percentile(flows[:, 1:], list(LIMITS.values()), axis=1)
    rows = pd.DataFrame(dict(zip(LIMITS, limits, strict=True)))
    return rows.assign(value=np.clip(flows[:, 0], rows["p10"], rows["p90"]))


def _paths(model: RiverModel, past: Design, ahead: Design) -> FloatArray:
    """Flows (m³/s) after `past`, (days, paths): one with no errors, then equally likely ones."""
    random, errors = np.random.default_rng(0), np.tile(model.spread.errors, _REPEATS)
    transition, loading = model.dynamics()
    scaling, states = model.equation.scaling, model.smooth(past)
    mean, covariance = states.mean[-1], states.covariance[-1]
    drawn = random.multivariate_normal(mean, covariance, len(errors), check_valid="ignore")
    state, flows = np.vstack([mean, drawn]), []
    base = base_levels(past.level)[-1]
    corrected = np.arange(len(state)) % _UNCORRECTED_ONE_IN != 1
    days = (*model.drive(ahead), ahead.shower, *track(model, past, len(ahead.level)))
    for drive, unknown, shower, weight, width in zip(*days, strict=True):
        before, state = receded(scaling, state[0, 0], base), state @ transition.T
        state[:, 0] += drive
        factor = width * model.spread.factor(scaling, state[1:, 0], shower)
        state[corrected, 0] += combined(scaling, state[0, 0], before, weight) - state[0, 0]
        state[1:, 0] += np.sqrt(unknown) * random.standard_normal(len(errors))
        state[1:] += np.outer(factor * random.permutation(errors), loading)
        flows.append(scaling.flow(state[:, 0]))
    return np.array(flows)
