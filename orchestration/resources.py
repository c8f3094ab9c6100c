"""The Dagster resource that opens the lake, holds its lock and tells assets about the run."""

from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path

import dagster as dg
import pandas as pd

from assets.run import Run
from data_lake.backlog import Span
from data_lake.lake import Lake

# Tags of a Dagster run.
AS_OF = "caudal/as_of"
"""An instant with its offset: use nothing observed from then on."""
REFIT = "caudal/refit"
"""`false` leaves fitted models as they are, even those that are due."""
ONLY_OWED = "caudal/only_owed"
"""`true` recomputes what has changed. Without it, the run's months are recomputed whole."""
RANGE_START = "dagster/asset_partition_range_start"
RANGE_END = "dagster/asset_partition_range_end"

# Where the command line shows the progress of a run in its own process.
progress: ContextVar[Callable[[str], None] | None] = ContextVar("progress", default=None)


def run_resource(root: Path) -> dg.ResourceDefinition:
    @dg.resource(description=f"The lake in {root}, held for writing while a run lasts.")
    def run(context: dg.InitResourceContext) -> Iterator[Run]:
        tags = context.run.tags if context.run else {}
        lake = Lake(root)
        with lake.writing():
            yield Run(
                lake,
                as_of=pd.Timestamp(tags[AS_OF]).tz_convert("UTC") if AS_OF in tags else None,
                refit=tags.get(REFIT) != "false",
                redo=None if tags.get(ONLY_OWED) == "true" else _months_of(tags, lake.timezone),
                say=progress.get() or (context.log.info if context.log else print),
            )

    return run


def _months_of(tags: Mapping[str, str], timezone: str) -> Span | None:
    single = tags.get("dagster/partition")
    first, last = tags.get(RANGE_START, single), tags.get(RANGE_END, single)
    if first is None or last is None:
        return None
    edges = pd.DatetimeIndex([pd.Period(first).start_time, (pd.Period(last) + 1).start_time])
    local = edges.tz_localize(timezone, ambiguous=[True, True], nonexistent="shift_forward")
    return Span(*local.tz_convert("UTC"))
