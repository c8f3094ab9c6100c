"""Settings of taking in landed files."""

from data_lake.settings.section import Section


class LandingSettings(Section):
    """Taking in landed files."""
