"""Settings of the report."""

from data_lake.settings.section import Section


class ReportSettings(Section):
    """The HTML report."""
