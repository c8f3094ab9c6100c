"""Names for the array types, even steps of probability, and the compiler of kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def even_levels(count: int) -> FloatArray:
    """The middles of `count` equal steps of probability."""
    return (np.arange(count, dtype=float) + 0.5) / count


def kernel(function: _Function) -> _Function:
    """Compile a sequential loop with numba, once for an installation.

    Dividing by zero gives inf or NaN, as it does in numpy.
    """
    import numba

    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
