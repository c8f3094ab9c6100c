"""What is known of each day besides its readings: its kind and its weather."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.arrays import BoolArray, FloatArray, IntArray

SATURDAY, SUNDAY = 5, 6
_MEASURED = ("tmean", "tmax", "rain", "indicator")


@dataclass(frozen=True)
class Days:
    """Arrays of one length, a day each. What was not measured or forecast is NaN."""

    date: NDArray[np.datetime64]
    holiday: BoolArray
    bridge: BoolArray
    special: NDArray[np.str_]
    """The user's own kind of day, or an empty text."""
    tmean: FloatArray
    tmax: FloatArray
    rain: FloatArray
    indicator: FloatArray
    """Any daily figure that demand follows, such as tourists present."""
    base: FloatArray
    """(days, 24): the flow that the series' CHYPRE parameter set expects, before its trend."""

    @classmethod
    def of(cls, dates: pd.DatetimeIndex, facts: pd.DataFrame | None = None) -> "Days":
        """From a frame indexed by date, with any of the fields as columns."""
        given = pd.DataFrame() if facts is None else facts.set_axis(pd.DatetimeIndex(facts.index))
        table = given.reindex(index=dates, columns=[field.name for field in fields(cls)])
        return cls(
            dates.to_numpy().astype("datetime64[D]"),
            table["holiday"].eq(True).to_numpy(bool),
            table["bridge"].eq(True).to_numpy(bool),
            table["special"].astype(object).fillna("").to_numpy().astype(str),
            base=np.full((len(dates), 24), np.nan),
            **{name: table[name].to_numpy(float, na_value=np.nan) for name in _MEASURED},
        )

    def __len__(self) -> int:
        return len(self.date)

    def __getitem__(self, chosen: slice) -> "Days":
        return Days(*(column[chosen] for column in vars(self).values()))

    @property
    def weekday(self) -> IntArray:
        """Monday is 0."""
        return (self.date.astype(np.int64) + 3) % 7

    @property
    def kind(self) -> IntArray:
        """The weekday, with holidays as Sundays."""
        return np.where(self.holiday, SUNDAY, self.weekday)

    def at_least(self, count: int) -> "Days":
        """Lengthened, if need be, with ordinary days of unknown weather."""
        if count <= len(self):
            return self
        more = Days.of(pd.date_range(self.date[-1] + 1, periods=count - len(self)))
        return Days(
            *map(np.concatenate, zip(vars(self).values(), vars(more).values(), strict=True))
        )

    def unmeasured_from(self, day: int, *, known_weather: bool = False) -> "Days":
        """Without what is measured from a day on."""
        later = np.arange(len(self)) >= day
        hidden = ("indicator",) if known_weather else _MEASURED
        return replace(
            self, **{name: np.where(later, np.nan, getattr(self, name)) for name in hidden}
        )
