"""Spread jobs over this machine's cores."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import TypeVar

import joblib

from data_lake.settings.compute import ComputeSettings

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")


def map_in_order(
    work: Callable[[_Job], _Result], jobs: Iterable[_Job], compute: ComputeSettings, parallel: bool
) -> Iterator[_Result]:
    workers = compute.workers or joblib.cpu_count()
    if workers == 1 or not parallel:
        yield from map(work, jobs)
        return
    waiting = iter(jobs)
    with joblib.Parallel(workers, backend="loky", max_nbytes=None) as pool:
        while some := list(islice(waiting, 2 * workers)):
            yield from pool(joblib.delayed(work)(job) for job in some)
