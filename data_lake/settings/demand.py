"""Settings of the demand model and its validation."""

from data_lake.settings.section import Section


class DemandSettings(Section):
    """Purging, calibrating and validating sectors."""
