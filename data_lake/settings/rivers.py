"""Settings of the river models."""

from data_lake.settings.section import Section


class RiverSettings(Section):
    """Daily river flow."""
