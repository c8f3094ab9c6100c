"""Settings of how to read files that do not explain themselves."""

from data_lake.settings.section import Section


class FileRule(Section):
    """How to read the landed files that match a pattern."""

    pattern: str
    """A pattern of paths under landing/, such as telemetry/scada_*.csv."""
