"""Scores of forecasts given as equally likely members, against the other years of the record."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from models.arrays import FloatArray, IntArray

RANKS = 10


def crps(members: FloatArray, observed: FloatArray) -> FloatArray:
    """The continuous ranked probability score of each row of members, in their unit."""
    count = members.shape[-1]
    spread = np.sort(members, axis=-1) @ (2 * np.arange(count) + 1 - count) / count**2
    return np.asarray(np.abs(members - observed[..., None]).mean(axis=-1) - spread)


def gerrity(forecast: IntArray, observed: IntArray) -> float:
    """Gerrity's score of three ordered categories: 1 is perfect, and a constant guess gets 0."""
    below = np.cumsum(np.bincount(observed, minlength=3))[:2] / len(observed)
    if below[0] == 0 or below[1] == 1:
        return np.nan
    # It is the mean of Peirce's score at the two boundaries.
    return float(
        np.mean(
            [
                (forecast[observed > edge] > edge).mean()
                - (forecast[observed <= edge] > edge).mean()
                for edge in (0, 1)
            ]
        )
    )


@dataclass(frozen=True)
class Climatology:
    """A period's known inflows, each with all the other years as its forecast."""

    years: IntArray
    observed: FloatArray
    others: FloatArray
    crps: FloatArray
    terciles: FloatArray

    @classmethod
    def of(cls, by_year: FloatArray) -> "Climatology":
        years = np.flatnonzero(np.isfinite(by_year))
        observed, count = by_year[years], len(years)
        others = np.sort(
            np.tile(observed, (count, 1))[~np.eye(count, dtype=bool)].reshape(count, -1)
        )
        terciles = np.quantile(others, [1 / 3, 2 / 3], axis=1).T
        return cls(years, observed, others, crps(others, observed), terciles)

    def judge(self, members: FloatArray) -> FloatArray:
        """A row of `_FIELDS` for each of its years that has members, which are in rising order."""
        observed, count = self.observed[:, None], members.shape[1]
        under, up_to = (members < observed).sum(axis=1), (members <= observed).sum(axis=1)
        below = (members[:, :, None] <= self.terciles[:, None, :]).sum(axis=1)
        likeliest = np.diff(below, axis=1, prepend=0, append=count).argmax(axis=1)
        rows = np.column_stack(
            [
                crps(members, self.observed),
                self.crps,
                (up_to >= 0.1 * count) & (under < 0.9 * count),
                np.minimum((under + up_to) * RANKS // (2 * count), RANKS - 1),
                likeliest,
                (observed > self.terciles).sum(axis=1),
            ]
        )
        return np.asarray(rows[np.isfinite(members[:, 0])])


_FIELDS = ("crps", "reference", "covered", "rank", "likeliest", "tercile")


def summarise(judged: FloatArray) -> dict[str, Any]:
    """The scores of any set of judged cases."""
    case = dict(zip(_FIELDS, judged.T, strict=True))
    reference = case["reference"].sum()
    return {
        "cases": len(judged),
        "crps": case["crps"].mean(),
        "crpss": 1 - case["crps"].sum() / reference if reference > 1e-9 else np.nan,
        "coverage80": case["covered"].mean(),
        "gerrity": gerrity(case["likeliest"].astype(int), case["tercile"].astype(int)),
        "rank_histogram": np.bincount(case["rank"].astype(int), minlength=RANKS) / len(judged),
    }
