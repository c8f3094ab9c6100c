"""Find the days of a flow record that are missing, impossible or suspect."""

import numpy as np
import pandas as pd

from models.rivers.record import runs

KINDS = ("gap", "negative", "frozen", "below_upstream")


def frozen(flow: pd.Series, days: int) -> pd.Series:
    """Whether each day is in a run of that many equal readings. A dry bed is not frozen."""
    lengths = flow.groupby(flow.ne(flow.shift()).cumsum()).transform("size")
    return (lengths >= days) & (flow > 0)


def in_force(observed: pd.Series, reject_frozen_days: int | None = None) -> pd.Series:
    """The readings without those below zero and, if so many days are given, those frozen."""
    flow = observed.where(observed >= 0)
    return flow if reject_frozen_days is None else flow.mask(frozen(flow, reject_frozen_days))


def screen(observed: pd.Series, upstream: pd.DataFrame, frozen_days: int) -> pd.DataFrame:
    """Each run of days with a finding: its `kind`, `first` and `last` days, `days` and `size`.

    `observed` has a row for every day, and `upstream` a column for each gauge directly above.
    """
    above = upstream.reindex(observed.index).clip(lower=0).sum(axis=1)
    excess = above - in_force(observed)
    tests = (
        (observed.isna(), observed, np.min),
        (observed < 0, observed, np.min),
        (frozen(observed, frozen_days), observed, np.min),
        # A sum of readings may differ from an equal reading in its last bit.
        (excess > 1e-9, excess, np.max),
    )
    days = observed.index
    rows = [
        (kind, days[first], days[end - 1], end - first, worst(size.to_numpy()[first:end]))
        for kind, (holds, size, worst) in zip(KINDS, tests, strict=True)
        for first, end in runs(holds.to_numpy())
    ]
    return pd.DataFrame(rows, columns=["kind", "first", "last", "days", "size"])


def reasons(days: pd.DatetimeIndex, findings: pd.DataFrame) -> pd.Series:
    """The gravest kind of finding that each day is part of, if any."""
    found = pd.Series(None, index=days, dtype=object)
    for kind in reversed(KINDS):
        own = findings[findings["kind"] == kind]
        begun = np.searchsorted(own["first"], days, side="right")
        found[begun > np.searchsorted(own["last"], days)] = kind
    return found
