"""Settings of downloads."""

from data_lake.settings.section import Section


class FetchSettings(Section):
    """Downloading weather and climate indices."""
