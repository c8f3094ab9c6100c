"""A meter that sticks, which the sum of a sector's several meters would hide."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from models.arrays import FloatArray, IntArray
from models.demand.calibration import FROZEN_HOURS

# A spell shows within this many hours of its start, and outlasts a gap of as many.
REACH_HOURS = 24
_WEEK = 168
MEMORY_HOURS = _WEEK + REACH_HOURS
"""Whether a spell is one depends on so many hours before it."""
_LEAST_MOVES = 48
# A coarse meter, or a valve that holds a flow, rests this long more often than this in a week.
_REST_HOURS, _MOST_RESTS = 4, 2
# Of the sector's mean flow: well under the least burst.
_HARMLESS = 0.05


class Spell(NamedTuple):
    hours: IntArray
    """The positions of its equal readings."""

    @property
    def raised(self) -> int:
        """The end of the hour that showed it."""
        return int(self.hours[FROZEN_HOURS - 1]) + 1

    def spoils(self, flow: FloatArray, total: FloatArray) -> bool:
        """Whether the meter used to move enough to matter to its sector's `total`."""
        week = slice(max(self.hours[0] - _WEEK, 0), self.hours[0])
        swing = np.nanquantile(np.abs(flow[week] - flow[self.hours[0]]), 0.9)
        known = total[week][np.isfinite(total[week])]
        return not len(known) or bool(swing > _HARMLESS * np.abs(known).mean())


def frozen_spells(flow: FloatArray) -> Iterator[Spell]:
    """Six equal readings or more, after a week of moving. A zero may be a shut valve's."""
    read = np.flatnonzero(np.isfinite(flow))
    if len(read) < _LEAST_MOVES:
        return
    values = flow[read]
    same = np.isclose(values[1:], values[:-1], 1e-9, 0) & (np.diff(read) <= REACH_HOURS)
    starts = np.flatnonzero(np.concatenate([[True], ~same]))
    lengths = np.diff(starts, append=len(read)) * (values[starts] != 0)
    rests = np.concatenate([[0], np.cumsum(lengths >= _REST_HOURS)])
    run = np.flatnonzero(lengths >= FROZEN_HOURS)
    began = read[starts[run]]
    week_before = np.searchsorted(read[starts], began - _WEEK)
    moved = (run - week_before >= _LEAST_MOVES) & (rests[run] - rests[week_before] <= _MOST_RESTS)
    soon = read[starts[run] + FROZEN_HOURS - 1] - began < REACH_HOURS
    for each in run[moved & soon]:
        yield Spell(read[starts[each] : starts[each] + lengths[each]])
