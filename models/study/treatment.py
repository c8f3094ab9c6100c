"""A record filled and corrected as it could have been at the origin of each forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from models.arrays import FloatArray, IntArray
from models.forecasting.history import History
from models.study.fillers import Filler
from models.study.gaps import gaps_in, steps_in
from models.study.outliers import outlier_region


@dataclass(frozen=True)
class Patch:
    positions: IntArray
    values: FloatArray


@dataclass(frozen=True)
class Treatment:
    """New values for some steps of a record. It is worked out once, and serves every forecaster."""

    final: Patch
    provisional: tuple[tuple[int, Patch], ...] = ()
    """At some origins, what stands in for the final values that rest on later readings."""


def filling(history: History, filler: Filler, origins: pd.DatetimeIndex) -> Treatment:
    filler, gaps = filler.learn(history.until(origins[0])), gaps_in(history)
    provisional = []
    for origin in origins:
        known = history.until(origin)
        begun = gaps[gaps[:, 0] < len(known)]
        unsettled = begun[filler.looks_past(begun, len(known), history.per_day)]
        if len(unsettled):
            provisional.append((len(known), _filled(known, filler, unsettled.clip(0, len(known)))))
    return Treatment(_filled(history, filler, gaps), tuple(provisional))


def correction(history: History, false_alarms: float) -> Treatment:
    """Each reading outside its region becomes the region's median."""
    region = outlier_region(history, false_alarms)
    outliers = np.flatnonzero(region.excludes(history.values, np.arange(len(history))))
    return Treatment(Patch(outliers, region.median[outliers]))


def treated(history: History, treatments: Sequence[Treatment], origin: pd.Timestamp) -> History:
    """The record before an origin, with nothing in it that was known only later."""
    values, position = history.values.copy(), history.clock.position(origin)
    for treatment in treatments:
        then = [patch for at, patch in treatment.provisional if at == position]
        for patch in (treatment.final, *then):
            values[patch.positions] = patch.values
    return replace(history, values=values).until(origin)


def _filled(history: History, filler: Filler, gaps: IntArray) -> Patch:
    return Patch(steps_in(gaps), filler.fill(history, gaps))
