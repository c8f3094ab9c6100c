"""The outlook of a series from its last month, by every model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from models.arrays import FloatArray, even_levels
from models.inflows.distributions import Distribution, GammaMixture, Sample
from models.inflows.gamma import FEWEST_FOR_PREDICTORS, GammaModel
from models.inflows.memory import LEADS, fit_memory
from models.inflows.parameters import baseline_of, model_of
from models.inflows.periods import MONTHS, OCTOBER, PERIODS, QUARTERS, WINTER, Period
from models.inflows.record import Record
from models.inflows.weights import nao_weights, tercile_weights

TRACES = 1000
PERCENTILES = np.arange(1, 100) / 100
NAO_PHASES = {"negative": (-1.0, 0.5), "neutral": (0.0, 0.5), "positive": (1.0, 0.5)}


@dataclass(frozen=True)
class Guidance:
    """Seasonal forecasts from elsewhere."""

    nao_index: str | None = None
    """The record's index of the North Atlantic Oscillation."""
    nao: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    """Mean and standard deviation of the winter index, by the year of its January."""
    terciles: Mapping[tuple[int, str], Sequence[float]] = field(default_factory=dict)
    """Chances of a dry, normal and wet period, by its year and name."""


@dataclass(frozen=True)
class Outlook:
    issued: pd.Timestamp
    """The first day after the record."""
    forecast: pd.DataFrame
    traces: FloatArray
    """hm³, (lead, trace); NaN for a month that the record has too few years of."""
    nao_effect: pd.DataFrame
    indices_used: list[str]


def periods_ahead(record: Record, water_year_start: int = OCTOBER) -> dict[str, tuple[int, Period]]:
    """Each period that lies within the next twelve months, with its lead: 1 starts next month.

    `rest` runs to the end of the water year, and `year` is all twelve months.
    """
    first = (record.last + 1) % 12
    left = (water_year_start - OCTOBER - first - 1) % 12 + 1
    periods = [*MONTHS, *QUARTERS, Period("rest", first, left), Period("year", first, LEADS)]
    leads = {period: (period.position - first) % 12 + 1 for period in periods}
    return {p.name: (lead, p) for p, lead in leads.items() if lead + p.months - 1 <= LEADS}


def usual(record: Record, period: Period) -> Sample | None:
    """The period in every year of the record."""
    totals = period.total(record.inflow)
    return Sample(totals[np.isfinite(totals)]) if np.isfinite(totals).any() else None


def traced(traces: FloatArray, lead: int, months: int) -> Sample | None:
    totals = traces[lead - 1 : lead - 1 + months].sum(axis=0)
    return Sample(totals) if np.isfinite(totals).all() else None


def likely_previous(record: Record, traces: FloatArray, lead: int) -> FloatArray:
    """The inflow of the month before a lead: the last on record, or a spread of forecast ones."""
    if lead == 1:
        return record.inflow[[record.last]]
    return Sample(traces[lead - 2]).quantiles(even_levels(9))


def rain_on_record(record: Record, period: Period) -> FloatArray:
    totals = period.total(record.rain)
    return totals[np.isfinite(totals)]


def winters_under_nao(
    record: Record, index: str | None, mean: float, sd: float
) -> tuple[FloatArray, FloatArray] | None:
    """Each winter's rain and its weight under a forecast. None with too few winters."""
    rain, nao = WINTER.total(record.rain), record.winter_index(index)
    paired = np.isfinite(rain + nao)
    if paired.sum() < FEWEST_FOR_PREDICTORS:
        return None
    return rain[paired], nao_weights(nao[paired], mean, sd)


def issue_outlook(
    record: Record,
    parameters: pd.DataFrame,
    guidance: Guidance | None = None,
    water_year_start: int = OCTOBER,
) -> Outlook:
    """`parameters` are the series' rows of the published method."""
    guidance = guidance or Guidance()
    traces, used = default_traces(record)
    fitted = {row["period"]: row for _, row in parameters.iterrows()}
    ahead = periods_ahead(record, water_year_start)
    next_quarter = min((ahead[q.name][0], q.name) for q in QUARTERS if q.name in ahead)[1]
    rows = []
    for name, (lead, period) in ahead.items():
        start = record.month(record.last + lead)
        found: dict[str, Distribution | None] = {
            "default": traced(traces, lead, period.months),
            "climatology": usual(record, period),
        }
        if name in PERIODS and (model := model_of(fitted[name])):
            previous = likely_previous(record, traces, lead)
            if np.isfinite(previous).all():
                found |= _guided(record, model, period, start.year, previous, guidance)
                if lead == 1 or name == next_quarter or len(found) > 2:
                    found["published"] = model.outlook(rain_on_record(record, period), previous)
                    baseline = baseline_of(fitted[name])
                    found["baseline"] = baseline.outlook(0.0, 0.0) if baseline else None
        place = {"period": name, "start": start, "months": period.months, "lead": lead}
        rows += [{**place, "model": key, **_summary(each)} for key, each in found.items() if each]
    effect = _nao_effect(record, model_of(fitted[WINTER.name]), guidance.nao_index)
    issued = record.month(record.last + 1)
    return Outlook(issued, pd.DataFrame(rows), traces, pd.DataFrame(effect), used)


def default_traces(record: Record) -> tuple[FloatArray, list[str]]:
    """Possible courses of the next twelve months, (lead, trace), and the indices behind them."""
    last = record.last
    # What is unknown now is left out of the fit, so that the spread allows for its absence.
    if np.isnan(record.rain[last]):
        record = replace(record, rain=np.full(record.rain.shape, np.nan))
    current = np.isfinite(record.indices[max(last - 2, 0) : last]).sum(axis=0) > 0
    names = tuple(name for name, kept in zip(record.index_names, current, strict=True) if kept)
    record = replace(record, indices=record.indices[:, current], index_names=names)
    model = fit_memory(record)
    now = np.tile(model.scales.predictors(record)[last], (12, 1))
    members = model.members(now, TRACES)[:, last % 12]
    return model.traces(members, last % 12), model.indices_used(record, last % 12)


def _guided(
    record: Record,
    model: GammaModel,
    period: Period,
    year: int,
    previous: FloatArray,
    guidance: Guidance,
) -> dict[str, GammaMixture]:
    found = {}
    if model.uses_rain and (chances := guidance.terciles.get((year, period.name))):
        rain = rain_on_record(record, period)
        found["published_terciles"] = model.outlook(rain, previous, tercile_weights(rain, chances))
    if model.uses_rain and period == WINTER and year in guidance.nao:
        winters = winters_under_nao(record, guidance.nao_index, *guidance.nao[year])
        if winters:
            found["published_nao"] = model.outlook(winters[0], previous, winters[1])
    return found


def _nao_effect(
    record: Record, model: GammaModel | None, index: str | None
) -> Iterator[dict[str, object]]:
    if model is None or not model.uses_rain:
        return
    december = np.nanmedian(WINTER.before(record.inflow)) if model.uses_previous else 0.0
    for phase, (mean, sd) in NAO_PHASES.items():
        if winters := winters_under_nao(record, index, mean, sd):
            rain, weights = winters
            outlook = _summary(model.outlook(rain, december, weights))
            yield {"phase": phase, "index": index, "nao": mean, "rain": rain @ weights, **outlook}


def _summary(distribution: Distribution) -> dict[str, object]:
    percentiles = distribution.quantiles(PERCENTILES)
    named = {f"p{level}": percentiles[level - 1] for level in (10, 25, 50, 75, 90)}
    return {"mean": distribution.mean, **named, "percentiles": percentiles}
