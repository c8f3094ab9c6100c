"""Settings of unattended running."""

from data_lake.settings.section import Section


class OperationSettings(Section):
    """Running unattended."""
