"""Try a structure on days that it was not fitted to."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from models.arrays import BoolArray, FloatArray
from models.rivers.armax import Armax, fit_design
from models.rivers.filling import mean_flow, smoothed_level
from models.rivers.model import RiverModel
from models.rivers.record import Record
from models.rivers.spread import fit_spread
from models.rivers.structure import Design, Scaling, Structure

BLOCKS = 5
HIDDEN_GAP_DAYS = 15
# Days on each side of a block that its gaps are joined to.
_MARGIN = 2 * HIDDEN_GAP_DAYS


@dataclass(frozen=True)
class Trial:
    """A model fitted to all days, and the fits that each left a block of days out."""

    model: RiverModel
    design: Design
    held_out: list[tuple[slice, Armax]]
    predicted: FloatArray
    """Each day's flow (m³/s) from the day before, by the fit that left it out."""

    @property
    def structure(self) -> Structure:
        return self.model.equation.structure

    @property
    def errors(self) -> FloatArray:
        """Those of `model` on its own scale, for the tests of residuals."""
        return self.model.equation.errors(self.design)


def held_out_blocks(scored: BoolArray) -> list[slice]:
    """Consecutive stretches that cover the record, with as many scored days in each."""
    firsts = [int(days[0]) for days in np.array_split(np.flatnonzero(scored), BLOCKS)]
    return [slice(*edges) for edges in pairwise([0, *firsts[1:], len(scored)])]


def try_structure(record: Record, structure: Structure, blocks: list[slice]) -> Trial:
    scaling = Scaling.of(record, structure)
    design = scaling.design(record)
    held_out = [(block, fit_design(scaling, design, block)) for block in blocks]
    errors = np.concatenate([equation.errors(design)[block] for block, equation in held_out])
    spread = fit_spread(scaling, design, errors)
    predicted = scaling.flow(design.level - errors)
    return Trial(RiverModel(fit_design(scaling, design), spread), design, held_out, predicted)


def try_in_gaps(trial: Trial) -> tuple[RiverModel, FloatArray]:
    """The model with a band that held 80 % of its hidden days, and its flow on each (m³/s)."""
    model, design = trial.model, trial.design
    fills = [
        _hidden_gaps(replace(model, equation=equation), design, block)
        for block, equation in trial.held_out
    ]
    level, deviation = np.concatenate(fills, axis=1)
    low, high = np.nanquantile(((design.level - level) / deviation)[design.has_rain], [0.1, 0.9])
    return replace(model, band=(float(low), float(high))), mean_flow(model, level, deviation)


def _hidden_gaps(model: RiverModel, design: Design, block: slice) -> FloatArray:
    """The level and its deviation, (2, days), with each day of a block hidden in its turn."""
    first = max(block.start - _MARGIN, 0)
    around = design[first : block.stop + _MARGIN]
    known = np.isfinite(around.level)
    # A gap is filled only between readings.
    inner = (known.cumsum() > 1) & (known[::-1].cumsum()[::-1] > 1)
    odd = np.arange(len(known)) // HIDDEN_GAP_DAYS % 2 == 1
    found = np.full((2, len(known)), np.nan)
    for hidden in (odd & inner, ~odd & inner):
        rest = replace(around, level=np.where(hidden, np.nan, around.level))
        found[:, hidden] = np.array(smoothed_level(model, rest))[:, hidden]
    return found[:, block.start - first : block.stop - first]
