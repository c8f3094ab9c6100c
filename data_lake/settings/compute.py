"""Settings of where the work is done."""

from pydantic import Field

from data_lake.settings.section import Section


class ComputeSettings(Section):
    """Where the work on sectors is done."""

    workers: int | None = Field(default=None, ge=1, examples=[2])
    """Processes on this machine. Unset, one for each core."""
    cluster: str | None = Field(default=None, examples=["tcp://scheduler.example.org:8786"])
    """The scheduler of a Dask cluster that does the work instead. Needs the `cluster` extra."""
    cluster_wait_seconds: float = Field(default=30, gt=0)
    """How long to wait for the scheduler to answer, or for it to have a worker."""
