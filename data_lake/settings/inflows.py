"""Settings of the inflow outlooks."""

from data_lake.settings.section import Section


class InflowSettings(Section):
    """Reservoir inflow outlooks."""
