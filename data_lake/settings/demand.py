"""Settings of sector demand: the purge, the model and the validation."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field, field_validator

from data_lake.settings.section import Section

DEFAULT_CALENDAR = "default"


class Thresholds(Section):
    """How strictly readings are judged. A column of the same name in sectors.csv overrules one."""

    policy: Literal["adaptive", "chypre"] = "adaptive"
    """How readings are judged: "adaptive" follows real changes, "chypre" is as published."""
    purge_sigmas: float = Field(default=5, gt=0)
    """A day with an hour this many standard deviations from its mean is no reference day."""
    max_flow: float | None = Field(default=None, gt=0, examples=[2000])
    """Adaptive: a flow above this many L/s is out of range."""
    spike_sigmas: float = Field(default=3, gt=0)
    """Adaptive: how far a spike stands above its neighbours, in standard deviations."""
    burst_sigmas: float = Field(default=2.3, gt=0)
    """Adaptive: the least step that is a burst or an outage, in standard deviations."""
    least_burst: float = Field(default=0.14, ge=0)
    """Adaptive: a share of the mean flow that is added to that step, in quadrature."""
    least_shift: float = Field(default=0.06, ge=0)
    """Adaptive: the least level shift, as a share of the level."""
    least_night_rise: float = Field(default=0.05, ge=0)
    """The least rise of night flow that is an event, as a share of the mean flow."""
    shape_factor: float = Field(default=1, gt=0)
    """Chypre: multiplies the limit on a day's mean squared error of shape."""
    first_pass_sigmas: float = Field(default=5, gt=0)
    """Chypre: the limit on an hour's error of shape, in standard deviations."""
    later_pass_sigmas: float = Field(default=3, gt=0)
    """Chypre: the same limit once the day's shape has failed."""
    level_sigmas: float = Field(default=3, gt=0)
    """Chypre: the limit on the error of the day's mean, in standard deviations."""


class DemandSettings(Thresholds):
    """Sector demand. Those down to level_sigmas can be set for one sector in sectors.csv."""

    weather_station: str | None = Field(default=None, examples=["3195"])
    """The station of sectors that name none. Unset, the lake's only station."""
    forecast_stations: dict[str, str] = Field(default={}, examples=[{"3195": "28079"}])
    """Each station's place in weather_forecast. Unset, that of the same name or the only one."""
    weather_weight: dict[str, Annotated[float, Field(ge=0)]] = Field(
        default={"01-31": 0, "05-01": 1, "09-30": 1, "10-31": 2 / 3, "12-01": 0}, min_length=1
    )
    """How much weather matters by month and day, joined by straight lines. This is Madrid's."""
    metropolis: str = DEFAULT_CALENDAR
    """The capital's calendar. Sectors with another are offered its days off beside their own."""
    reference_years: int = Field(default=3, ge=1, le=30)
    """How far back the purge and the calibration look."""
    recalibrate: bool = True
    """Whether parameter sets are reviewed each Monday, and replaced by better ones."""
    forget: tuple[str, ...] = Field(default=(), examples=[["misspelt name"]])
    """Sectors whose rows are to be deleted. One that only leaves network.csv keeps its history."""

    @field_validator("weather_weight")
    @classmethod
    def _dates_of_the_year(cls, weights: dict[str, float]) -> dict[str, float]:
        for day in weights:
            try:
                date.fromisoformat(f"2000-{day}")
            except ValueError:
                raise ValueError(f'{day!r} is not a month and day. Write it as "05-01".') from None
        return weights
