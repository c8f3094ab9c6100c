"""What has landed."""

from data_lake.layout import KINDS
from data_lake.schema import Column, Table

_FILE = Column("file", "text", "The landed file that the row comes from.")
_SIMULATED = Column("simulated", "boolean", "Whether the value is simulated rather than measured.")
_WEATHER = (
    Column("tmean", "number", "Mean temperature, °C.", nullable=True),
    Column("tmin", "number", "Lowest temperature, °C.", nullable=True),
    Column("tmax", "number", "Highest temperature, °C.", nullable=True),
    Column("rain", "number", "Rain, mm.", nullable=True, minimum=0),
)

FILES = Table(
    "files",
    "Every file in landing/, and what became of it.",
    (
        Column("path", "text", "The path under landing/."),
        Column("kind", "text", "The landing folder.", values=KINDS),
        Column("status", "text", "Whether its rows are in the lake.", values=("loaded", "refused")),
        Column("rows", "integer", "Rows loaded.", minimum=0),
        Column("message", "text", "Why it was refused, or what was assumed.", nullable=True),
        Column("first", "instant", "Its earliest time.", nullable=True),
        Column("last", "instant", "Its latest time.", nullable=True),
    ),
    key=("path",),
)

METER_READINGS = Table(
    "meter_readings",
    "Telemetry at its own step, as each file gave it.",
    (
        Column("meter", "text", "The meter."),
        Column("time", "instant", "The start of the reading's interval."),
        Column("flow", "number", "Flow, L/s.", nullable=True),
        _FILE,
    ),
    key=("meter", "time", "file"),
    time="time",
    monthly=True,
    sharded=True,
)

METERS = Table(
    "meters",
    "Each meter, and the span of its readings.",
    (
        Column("meter", "text", "The meter."),
        Column("first", "instant", "The start of its first hour with telemetry."),
        Column("until", "instant", "The end of its last hour with telemetry."),
        _SIMULATED,
    ),
    key=("meter",),
)

WEATHER_DAILY = Table(
    "weather_daily",
    "Observed weather by station and day.",
    (
        Column("station", "text", "The station."),
        Column("date", "date", "The day."),
        *_WEATHER,
        _SIMULATED,
    ),
    key=("station", "date"),
    time="date",
)

WEATHER_FORECAST = Table(
    "weather_forecast",
    "Every weather forecast that has landed.",
    (
        Column("station", "text", "The station or place."),
        Column("issued", "instant", "From when the forecast was known."),
        Column("date", "date", "The day that is forecast."),
        *_WEATHER,
    ),
    key=("station", "issued", "date"),
    time="date",
)

CLIMATE_INDICES = Table(
    "climate_indices",
    "Monthly climate indices. Each source is a series of its own.",
    (
        Column("index", "text", "The index and its source."),
        Column("month", "date", "The first day of the month."),
        Column("value", "number", "The index."),
        _SIMULATED,
    ),
    key=("index", "month"),
    time="month",
)

INFLOW_READINGS = Table(
    "inflow_readings",
    "Monthly inflows, as landed.",
    (
        Column("series", "text", "The reservoir or river."),
        Column("month", "date", "The first day of the month."),
        Column("volume", "number", "Inflow, hm³."),
        _SIMULATED,
    ),
    key=("series", "month"),
    time="month",
)

RIVER_READINGS = Table(
    "river_readings",
    "Daily river flow, as landed.",
    (
        Column("station", "text", "The gauge."),
        Column("date", "date", "The day."),
        Column("flow", "number", "Mean flow, m³/s."),
        _SIMULATED,
    ),
    key=("station", "date"),
    time="date",
)
