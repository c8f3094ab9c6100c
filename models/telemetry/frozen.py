"""A meter that sticks, which the sum of a sector's several meters would hide."""

import numpy as np

from models.arrays import FloatArray, IntArray, kernel
from models.demand.calibration import FROZEN_HOURS

# After this long the constant is taken as part of the sector, which is then watched again.
LONGEST_HOURS = 14 * 24
_WEEK = 168
MEMORY_HOURS = LONGEST_HOURS + _WEEK
_LEAST_READINGS = 72
# A coarse meter, or a valve that holds a flow, rests this long more often than this in a week.
_REST_HOURS, _MOST_RESTS = 4, 2


@kernel
def frozen_since(flow: FloatArray) -> IntArray:
    """For each hour in which a meter is frozen, the first such hour; otherwise -1.

    A meter at zero may be behind a shut valve, and is never frozen.
    """
    since = np.full(len(flow), -1)
    rests = np.zeros(len(flow), np.bool_)
    start = 0
    for end in range(1, len(flow) + 1):
        if end < len(flow) and abs(flow[end] - flow[start]) < 1e-9 * abs(flow[start]):
            continue
        if end - start >= _REST_HOURS:
            rests[start + _REST_HOURS - 1 : end] = True
        if end - start >= FROZEN_HOURS and _had_moved(flow, rests, start):
            since[start : min(end, start + LONGEST_HOURS)] = start
        start = end
    return since


@kernel
def _had_moved(flow: FloatArray, rests: np.ndarray, end: int) -> bool:
    """In the week up to an hour. `rests` marks the fourth equal reading in a row, and on."""
    first = max(end - _WEEK, 0)
    resting = rests[first + _REST_HOURS - 1 : end]
    count = (resting[1:] & ~resting[:-1]).sum() + resting[:1].sum()
    moving = np.isfinite(flow[first:end]).sum() - resting.sum()
    return bool(moving >= _LEAST_READINGS and count <= _MOST_RESTS)
