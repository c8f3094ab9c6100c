"""The form of a model, and the arrays that it makes of a record."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from models.arrays import BoolArray, FloatArray
from models.rivers.record import Record, earlier

SCALES = {1.0: "", 0.5: "_sqrt", 0.0: "_log"}
WETNESS_HALF_LIFE = 14
# Added before a root or a logarithm, as a share of the mean flow, so that a dry bed is no outlier.
_OFFSET = 0.05
# On a bent scale, rain beyond about this many standard deviations is bent as the flow is.
_HEAVY_RAIN = 3.0


@dataclass(frozen=True)
class Structure:
    """Which terms a model has."""

    ar: int
    ma: int = 0
    lags: tuple[tuple[str, int], ...] = ()
    """A term for each: the name of a rain series, and how many days earlier it fell."""
    power: float = 1.0
    """The Box-Cox power of the flow's scale."""
    wet: bool = False
    """Whether it has terms for how wet the ground is."""
    drifts: bool = False
    """Whether its constant follows the errors of the last weeks, as base flow rises and falls."""

    @property
    def family(self) -> str:
        return "AR" + "MA" * bool(self.ma) + "X" * bool(self.lags)

    @property
    def name(self) -> str:
        extent = "_wet" if self.wet else "_lags" * (len(self.lags) > len(self.inputs))
        additions = extent + "_same_day" * self.same_day + SCALES[self.power]
        return self.family + (additions or "_drift" * self.drifts)

    @property
    def inputs(self) -> list[str]:
        return list(dict.fromkeys(name for name, _ in self.lags))

    @property
    def least_lag(self) -> int:
        return min((lag for _, lag in self.lags), default=1)

    @property
    def same_day(self) -> bool:
        """Whether it needs the rain of the day that it predicts."""
        return self.least_lag == 0

    @property
    def term_names(self) -> list[str]:
        names = [f"{name}[t-{lag}]" if lag else f"{name}[t]" for name, lag in self.lags]
        return names + ["wetness", "wetness × rain"] * self.wet

    @property
    def size(self) -> int:
        """The number of its fitted parameters."""
        return 1 + self.ar + self.ma + len(self.term_names)


@dataclass(frozen=True)
class Design:
    """A record as one structure sees it."""

    level: FloatArray
    """The flow on the model's scale, (days,)."""
    terms: FloatArray
    """(days, terms), NaN where the rain is unknown."""
    shower: FloatArray
    """The rain at the least lag as a multiple of the usual, NaN where no input reported."""

    @property
    def has_rain(self) -> BoolArray:
        return np.isfinite(self.shower)

    def __getitem__(self, days: slice) -> "Design":
        return Design(self.level[days], self.terms[days], self.shower[days])


@dataclass(frozen=True)
class Scaling:
    """The constants with which a structure turns any record into a design."""

    structure: Structure
    mean_flow: float
    mean_rain: float
    heavy_rain: float

    @classmethod
    def of(cls, record: Record, structure: Structure) -> "Scaling":
        rain = _mean_rain(record, structure)
        sizes = np.nanmean(record.flow), np.nanmean(rain), _HEAVY_RAIN * np.nanstd(rain)
        return cls(structure, *(max(float(size), 1e-9) for size in sizes))

    @property
    def offset(self) -> float:
        return 0.0 if self.structure.power == 1 else _OFFSET * self.mean_flow

    def level(self, flow: FloatArray) -> FloatArray:
        """Flow (m³/s) on the model's scale."""
        power = self.structure.power
        return np.asarray((flow + self.offset) ** power if power else np.log(flow + self.offset))

    def flow(self, level: FloatArray) -> FloatArray:
        """The flow (m³/s) at a level of the model's scale, never below zero."""
        power = self.structure.power
        raised = np.maximum(level, 0) ** (1 / power) if power else np.exp(np.minimum(level, 30))
        return np.asarray(np.maximum(raised - self.offset, 0))

    def log_flow(self, level: FloatArray) -> FloatArray:
        """The logarithm of the flow at a level over the mean flow, kept clear of zero."""
        return np.log(self.flow(level) / self.mean_flow + _OFFSET)

    def level_at_log(self, log_flow: FloatArray) -> FloatArray:
        return self.level(np.maximum(np.exp(log_flow) - _OFFSET, 0) * self.mean_flow)

    def design(self, record: Record) -> Design:
        structure, rain = self.structure, _mean_rain(record, self.structure)
        terms = [earlier(self._bent(record.rain_of(name)), lag) for name, lag in structure.lags]
        latest = earlier(rain, structure.least_lag) if structure.lags else rain
        if structure.wet:
            wetness = np.sqrt(self._wetness(earlier(rain, structure.least_lag + 1)))
            terms += [wetness, (wetness - 1) * self._bent(latest)]
        columns = np.reshape(terms, (len(terms), len(rain))).T
        return Design(self.level(record.flow), columns, latest / self.mean_rain)

    def _bent(self, rain: FloatArray) -> FloatArray:
        """Without this, a storm's effect on a log scale would grow exponentially with its size."""
        return np.asarray(
            self.heavy_rain * special.boxcox1p(rain / self.heavy_rain, self.structure.power)
        )

    def _wetness(self, rain: FloatArray) -> FloatArray:
        """A fading mean of past rain over the usual. An unknown day counts as usual."""
        from scipy.signal import lfilter

        kept = 0.5 ** (1 / WETNESS_HALF_LIFE)
        excess = np.nan_to_num(rain / self.mean_rain - 1)
        return np.asarray(np.maximum(1 + lfilter([1 - kept], [1, -kept], excess), 0))


def _mean_rain(record: Record, structure: Structure) -> FloatArray:
    """The mean of the inputs that reported each day. With no inputs, every day is dry."""
    if not structure.lags:
        return np.zeros(len(record.flow))
    rain = np.array([record.rain_of(name) for name in structure.inputs])
    reported = np.isfinite(rain).sum(axis=0)
    return np.asarray(np.nansum(rain, axis=0) / np.where(reported, reported, np.nan))
