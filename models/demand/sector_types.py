"""The four types of sector, and the curves that a short record borrows from its type."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray
from models.demand.seasons import Seasons, Weeks
from models.demand.year import monthly_curve

DENSE_URBAN, GARDEN_SUBURB, SECOND_HOMES, INDUSTRIAL = SECTOR_TYPES = (
    "dense_urban",
    "garden_suburb",
    "second_homes",
    "industrial",
)


@dataclass(frozen=True)
class Pattern:
    """How a sector, or the mean sector of a type, behaves through the year and the day."""

    seasons: Seasons
    working_shape: FloatArray
    """A working day's 24 hours over its mean."""


def type_of(seasons: Seasons) -> str:
    """The type that a sector's own curves show."""
    if seasons.weekend.mean() < 0.75:
        return INDUSTRIAL
    # The highest quarter over the one opposite, so that either hemisphere's summer is found.
    quarters = sum(np.roll(seasons.consumption, shift) for shift in (-1, 0, 1))
    summer_over_winter = np.max(quarters / np.roll(quarters, 6))
    if summer_over_winter >= 3:
        return SECOND_HOMES
    return GARDEN_SUBURB if summer_over_winter >= 1.5 else DENSE_URBAN


def type_patterns(sectors: Iterable[tuple[str, Pattern]]) -> dict[str, Pattern]:
    """The mean pattern of each type, from sectors with curves of their own."""
    members: dict[str, list[Pattern]] = {}
    for sector_type, pattern in sectors:
        members.setdefault(sector_type, []).append(pattern)
    return {
        sector_type: Pattern(
            Seasons(
                np.mean([pattern.seasons.consumption for pattern in patterns], axis=0),
                np.mean([pattern.seasons.weekend for pattern in patterns], axis=0),
            ),
            np.mean([pattern.working_shape for pattern in patterns], axis=0),
        )
        for sector_type, patterns in sorted(members.items())
    }


def nearest_type(
    weeks: Weeks, working_shape: FloatArray, types: Mapping[str, Pattern]
) -> str | None:
    """The type most like a short record in its shape, its weekends and its drift over the weeks."""

    def distance(name: str) -> float:
        pattern = types[name]
        total = float(np.sqrt(np.mean((working_shape - pattern.working_shape) ** 2)))
        if len(weeks.mean):
            season = monthly_curve(pattern.seasons.consumption, weeks.place)
            total += 2 * float(np.std(np.log(weeks.mean / season)))
            sundays = weeks.sunday - monthly_curve(pattern.seasons.weekend, weeks.place)
            if not np.isnan(sundays).all():
                total += 2 * abs(float(np.nanmean(sundays)))
        return total

    return min(types, key=distance, default=None)
