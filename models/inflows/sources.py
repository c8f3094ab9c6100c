"""Choose the rain station and the NAO index that serve an inflow series."""

import pandas as pd

from models.inflows.gamma import FEWEST_FOR_PREDICTORS


def choose_station(
    inflow: pd.Series, rain: pd.DataFrame, wanted: str | None
) -> tuple[str | None, str | None]:
    """The column of `rain` to use, and what a user should know of that choice.

    It never looks at the values, so a hindcast gains nothing from it.
    """
    shared = rain.reindex(inflow.dropna().index).count()
    if wanted is not None and wanted not in rain:
        there = ", ".join(rain.columns[:12]) or "none"
        return None, f"No rain: caudal.toml names the station {wanted!r}. With rain: {there}."
    if wanted is None and not shared.any():
        return None, "No rain has landed for its months."
    station = wanted or str(shared.idxmax())
    if shared[station] < 12 * FEWEST_FOR_PREDICTORS:
        return None, (
            f"No rain: {station} shares {shared[station]} months with it, "
            f"and {12 * FEWEST_FOR_PREDICTORS} are needed."
        )
    notes = []
    if wanted is None and len(rain.columns) > 1:
        notes.append(
            f"Rain from {station}, which shares the most months with it. "
            "Set inflows.rain_station in caudal.toml to choose."
        )
    if pd.isna(rain[station].get(last := inflow.last_valid_index())):
        notes.append(f"The default outlook uses no rain, since {station} lacks {last:%B %Y}.")
    return station, " ".join(notes) or None


def choose_nao(indices: pd.DataFrame, wanted: str | None) -> str | None:
    """The index named, or else the longest whose name says that it is the NAO."""
    if wanted is not None:
        return wanted if wanted in indices else None
    lengths = indices[[name for name in indices if "nao" in name.casefold()]].count()
    return str(lengths.idxmax()) if len(lengths) else None
