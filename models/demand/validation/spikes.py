"""Spikes: readings that leave the flow expected and come straight back."""

import numpy as np

from models.arrays import BoolArray, FloatArray
from models.demand.validation.noise import shifted

_SPIKE_FACTOR, _DIP_FACTOR = 1.6, 0.5


def spikes(flow: FloatArray, expected: FloatArray, noise: FloatArray, sigmas: float) -> BoolArray:
    """One or two readings far above both their neighbours, or one far below.

    The newest reading has one neighbour, so it is a spike until the next hour shows otherwise.
    """
    errors = flow - expected
    found = np.zeros(len(flow), dtype=bool)
    for width in (1, 2):
        before, after = shifted(errors, -1), shifted(errors, width)
        high, low = np.nan_to_num(np.fmax(before, after)), np.nan_to_num(np.fmin(before, after))
        beyond = np.fmin(shifted(errors, -2), shifted(errors, width + 1))
        above = np.ones(len(flow), dtype=bool) if width == 1 else ~np.isnan(before + after)
        for hour in range(width):
            reading, error, size = (shifted(each, hour) for each in (flow, errors, noise))
            around = np.maximum(reading - error + (high + low) / 2, 0)
            above &= (reading > _SPIKE_FACTOR * around) & (error - high > width * sigmas * size)
            # A neighbour that is part of the way up belongs to a real peak.
            above &= ~(high - beyond > np.maximum((error - high) / 3, 3 * size))
        found |= above | np.roll(above, width - 1)
        if width == 1:
            is_deep = flow < _DIP_FACTOR * (expected + low)
            found |= is_deep & (low - errors > 2 * sigmas * noise)
    return found
