"""A gauge's daily flow beside the rain that may explain it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from models.arrays import BoolArray, FloatArray


@dataclass(frozen=True)
class Record:
    """Consecutive days from `start`, with NaN where a value is unknown."""

    start: pd.Timestamp
    flow: FloatArray
    """m³/s, (days,)."""
    rain: FloatArray
    """mm, (days, inputs)."""
    rain_names: tuple[str, ...]

    @classmethod
    def of(cls, flow: pd.Series, rain: pd.DataFrame | None = None) -> "Record":
        """From series indexed by day. It spans the days of `flow`, empty or not."""
        days = pd.date_range(flow.index.min(), flow.index.max())
        rain = pd.DataFrame(index=days) if rain is None else rain.reindex(days)
        return cls(days[0], flow.reindex(days).to_numpy(float), rain.to_numpy(float), tuple(rain))

    @property
    def days(self) -> pd.DatetimeIndex:
        return pd.date_range(self.start, periods=len(self.flow))

    @property
    def last(self) -> int:
        """The place of the last day with a flow."""
        return int(np.flatnonzero(np.isfinite(self.flow))[-1])

    def rain_of(self, name: str) -> FloatArray:
        """One input's rain, all unknown if the record lacks it."""
        if name not in self.rain_names:
            return np.full(len(self.flow), np.nan)
        return self.rain[:, self.rain_names.index(name)]

    def with_inputs(self, names: Sequence[str]) -> "Record":
        kept = [self.rain_names.index(name) for name in names]
        return replace(self, rain=self.rain[:, kept], rain_names=tuple(names))

    def between(self, first: int, end: int) -> "Record":
        """The days from place `first` up to, but without, place `end`."""
        first = max(first, 0)
        start = self.start + pd.Timedelta(days=first)
        return Record(start, self.flow[first:end], self.rain[first:end], self.rain_names)


def earlier(values: FloatArray, days: int) -> FloatArray:
    """Each day's value of so many days before, NaN where there is none."""
    return np.concatenate([np.full(days, np.nan), values])[: len(values)]


def runs(holds: BoolArray) -> list[tuple[int, int]]:
    """The first place of each run of true values, and the place after its last."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
