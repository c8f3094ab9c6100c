"""Settings of where the work is done."""

from pydantic import Field

from data_lake.settings.section import Section


class ComputeSettings(Section):
    """Where the work on sectors is done."""

    workers: int | None = Field(default=None, ge=1, examples=[2])
    """Processes on this machine. Unset, one for each core."""
