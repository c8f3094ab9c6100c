"""Put seeded meter faults and bursts into real hourly flow."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.arrays import FloatArray

Random = np.random.Generator
_SPACING_HOURS = 10 * 24
BURST_SHARE = 0.3


class Kind(NamedTuple):
    name: str
    least_hours: int
    most_hours: int
    spoil: Callable[[FloatArray, float, Random], FloatArray]
    """From the true flow of its hours and the sector's mean flow."""


FAULTS = (
    Kind("spike of 2 to 6 times", 1, 1, lambda flow, _, random: flow * random.uniform(2, 6)),
    Kind("spike of just twice", 1, 1, lambda flow, *_: 2 * flow),
    Kind("zero", 1, 48, lambda flow, *_: 0 * flow),
    Kind("frozen", 6, 48, lambda flow, *_: np.full(len(flow), flow[0])),
    Kind(
        "frozen, with jitter of 0.2 %",
        6,
        48,
        lambda flow, _, random: flow[0] * random.uniform(0.998, 1.002, len(flow)),
    ),
    Kind("ten times", 6, 72, lambda flow, *_: 10 * flow),
    Kind("a tenth", 6, 72, lambda flow, *_: flow / 10),
)
BURSTS = (Kind("burst", 6, 24, lambda flow, mean, _: flow + BURST_SHARE * mean),)


class Injected(NamedTuple):
    sector: str
    kind: str
    flow: pd.Series
    """What the meter reads instead, by hour."""


def inject(flows: pd.DataFrame, kinds: tuple[Kind, ...], seed: int) -> Iterator[Injected]:
    """One in each ten days of each sector (a column), at any hour, where no reading is missing."""
    random = np.random.default_rng(seed)
    for sector, flow in flows.items():
        for slot in range(0, len(flow) - _SPACING_HOURS + 1, _SPACING_HOURS):
            kind = kinds[random.integers(len(kinds))]
            start = slot + random.integers(_SPACING_HOURS // 2)
            true = flow.iloc[start : start + random.integers(kind.least_hours, kind.most_hours + 1)]
            if true.notna().all():
                spoilt = kind.spoil(true.to_numpy(), flow.mean(), random)
                yield Injected(sector, kind.name, pd.Series(spoilt, true.index))
