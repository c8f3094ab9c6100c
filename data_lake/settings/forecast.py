"""Settings of the demand forecast."""

from data_lake.settings.section import Section


class ForecastSettings(Section):
    """Forecasting demand."""
