"""Settings of the river models."""

from graphlib import CycleError, TopologicalSorter
from typing import Literal, Self

from pydantic import Field, model_validator

from data_lake.settings.section import Section


class Gauge(Section):
    """A river gauge, under the name that its readings have."""

    rain: tuple[str, ...] | None = Field(default=None, examples=[["Tona", "3195"]])
    """The weather stations or catchments whose rain drains to it, beside those of the gauges
    upstream. [] means none. Unset here and upstream, the best-correlated rain in the lake."""
    upstream: tuple[str, ...] = Field(default=(), examples=[["Puente Tona"]])
    """The gauges directly above it. Together they should carry no more than it does."""
    rain_forecast: str | None = Field(default=None, examples=["retiro"])
    """The place in landing/weather_forecast/ that stands for any of its rain with no forecast
    under its own name."""


class Catchment(Section):
    """An area whose mean rain is worked out from the rain gauges."""

    outline: str = Field(min_length=1)
    """A GeoJSON file of its polygons in longitude and latitude, as a path from the lake."""
    method: Literal["inverse_distance", "thiessen"] = "inverse_distance"
    """`inverse_distance` (squared), or `thiessen`, which gives each point its nearest gauge."""
    stations: tuple[str, ...] = Field(default=(), examples=[["3195"]])
    """The rain gauges to use. Unset, all of rivers.rain_gauges."""


class RainGauge(Section):
    """Where a weather station is, for the rain of catchments."""

    latitude: float = Field(ge=-90, le=90)
    """Degrees north."""
    longitude: float = Field(ge=-180, le=180)
    """Degrees east."""


class RiverSettings(Section):
    """Daily river flow."""

    longest_fill_days: int = Field(default=60, ge=0, le=366)
    """A longer gap stays empty."""
    frozen_days: int = Field(default=7, ge=2)
    """This many equal readings in a row, above zero, are reported as frozen."""
    reject_frozen: bool = False
    """Whether frozen readings are treated as gaps. Below a dam they may well be true."""
    refit_days: int = Field(default=30, ge=1)
    """A gauge's models are fitted again when it has this many new readings."""
    gauges: dict[str, Gauge] = Field(default={}, examples=[{"Majadas": {}}])
    catchments: dict[str, Catchment] = Field(
        default={}, examples=[{"Tona": {"outline": "catchments/tona.geojson"}}]
    )
    rain_gauges: dict[str, RainGauge] = Field(
        default={}, examples=[{"3195": {"latitude": 40.41, "longitude": -3.68}}]
    )

    def gauge(self, name: str) -> Gauge:
        return self.gauges.get(name, Gauge())

    def rain_of(self, name: str) -> tuple[str, ...] | None:
        """The rain that drains to a gauge or to any above it. None if the settings name none."""
        gauge = self.gauge(name)
        if gauge.rain == ():
            return ()
        above = [rain for other in gauge.upstream for rain in self.rain_of(other) or ()]
        return tuple(dict.fromkeys([*(gauge.rain or ()), *above])) or None

    @model_validator(mode="after")
    def _water_runs_downhill(self) -> Self:
        above = {name: gauge.upstream for name, gauge in self.gauges.items()}
        try:
            TopologicalSorter(above).prepare()
        except CycleError as error:
            circle = " above ".join(map(repr, error.args[1]))
            raise ValueError(f"upstream runs in a circle: {circle}. Remove one of them.") from None
        return self

    @model_validator(mode="after")
    def _rain_gauges_have_places(self) -> Self:
        for name, catchment in self.catchments.items():
            unplaced = [each for each in catchment.stations if each not in self.rain_gauges]
            if unplaced or not self.rain_gauges:
                which = repr(unplaced[0]) if unplaced else "its rain gauges"
                raise ValueError(
                    f"the catchment {name!r} needs the latitude and longitude of {which}. "
                    "Give them under [rivers.rain_gauges]."
                )
        return self
