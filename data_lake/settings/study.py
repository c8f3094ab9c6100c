"""Settings of the strategy study."""

from data_lake.settings.section import Section


class StudySettings(Section):
    """The strategy study."""
