"""River flow by day, and inflows and climate indices by month."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from data_lake.readers.context import Context
from data_lake.readers.kinds.days import daily_values
from data_lake.readers.layout.plan import Plan
from data_lake.readers.rows.ordering import in_batches

_SECONDS_A_DAY = 86_400
# A month with more days missing than this has no value.
_MOST_DAYS_MISSING = 3


def river_rows(
    values: Iterable[pd.DataFrame], plan: Plan, context: Context
) -> Iterator[pd.DataFrame]:
    def rows(days: pd.DataFrame) -> pd.DataFrame:
        flow = days["value"] / np.where(days["variable"] == "flow", 1000, _SECONDS_A_DAY)
        return pd.DataFrame({"station": days["name"], "date": _dates(days), "flow": _tidy(flow)})

    return in_batches(map(rows, daily_values(values, plan, context)))


def inflow_rows(
    values: Iterable[pd.DataFrame], plan: Plan, context: Context
) -> Iterator[pd.DataFrame]:
    def rows(days: pd.DataFrame) -> pd.DataFrame:
        means, is_daily = _monthly_means(days, context)
        is_flow = days["variable"].iloc[0] == "flow"
        cubic_metres = means * (_SECONDS_A_DAY / 1000 if is_flow else 1)
        if is_flow or is_daily:
            cubic_metres *= means.index.days_in_month
        volume = _tidy(cubic_metres / 1e6).to_numpy()
        return pd.DataFrame(
            {"series": days["name"].iloc[0], "month": means.index, "volume": volume}
        )

    return in_batches(map(rows, daily_values(values, plan, context)))


def index_rows(
    values: Iterable[pd.DataFrame], plan: Plan, context: Context
) -> Iterator[pd.DataFrame]:
    def rows(days: pd.DataFrame) -> pd.DataFrame:
        means, _ = _monthly_means(days, context)
        name = days["name"].iloc[0]
        return pd.DataFrame({"index": name, "month": means.index, "value": means.to_numpy()})

    return in_batches(map(rows, daily_values(values, plan, context)))


def _monthly_means(days: pd.DataFrame, context: Context) -> tuple[pd.Series, bool]:
    """By the month's first day. Also whether they are means of daily values."""
    first_days = pd.DatetimeIndex(_dates(days).astype("datetime64[M]").astype("datetime64[us]"))
    months = days["value"].groupby(first_days)
    counts = months.count()
    if counts.median() < 2:
        return months.last(), False
    context.findings.note("Daily values are gathered into months.")
    enough = counts.index.days_in_month - counts <= _MOST_DAYS_MISSING
    context.findings.tally("Months left out for too many missing days", (~enough).sum())
    return months.mean()[enough], True


def _dates(days: pd.DataFrame) -> np.ndarray:
    return np.asarray(days["day"].to_numpy().view("datetime64[us]"))


def _tidy(values: pd.Series) -> pd.Series:
    """Without the binary noise of a change of unit and back."""
    return values.round(12)
