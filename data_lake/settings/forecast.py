"""Settings of the demand forecast."""

from pydantic import Field

from data_lake.settings.section import Section


class ForecastSettings(Section):
    """Forecasting demand."""

    model: str = "combination"
    """The model of all sectors. docs/methods/forecasting.md lists the names."""
    sector_models: dict[str, str] = Field(default={}, examples=[{"Hospital": "NMC24,168"}])
    """A model for each sector that needs its own."""
    pending_sectors: bool = False
    """Whether sectors with no parameter set yet are forecast too, by whatever can be fitted."""
    refit_weeks: int = Field(default=1, ge=1, le=52)
    """Each sector's model is fitted again after so many Mondays."""
    relearn_weeks: int = Field(default=4, ge=1, le=52)
    """The same for what is learned from all sectors: the trees, and the common weights."""
    keep_every_hours: int = Field(default=24, ge=1, le=24)
    """Of the issues in so many hours of a day, the first is kept and scored. 1 keeps all."""
    keep_issues: int = Field(default=90, ge=8)
    """How many of those stay in the tables. Their scores stay for good."""
