"""Tell a few repeated rows from several series that have been taken for one."""

from collections.abc import Iterable, Iterator

import pandas as pd

from data_lake.readers.context import Context

_FEW_ROWS = 24
# Two series taken for one contradict half of the rows.
_MOST_CONTRADICTED = 0.4
_ROWS_LOOKED_AT = 200_000


def without_mixed_series(
    frames: Iterable[pd.DataFrame], context: Context
) -> Iterator[pd.DataFrame]:
    """The frames as they are, unless the first has different values for most of its times."""
    for number, frame in enumerate(frames):
        if number == 0 and not context.options.meter_column:
            keys = [key for key in ("name", "variable", "wall", "offset", "issued") if key in frame]
            rows = frame[:_ROWS_LOOKED_AT].dropna(subset="value").drop_duplicates([*keys, "value"])
            again = rows[rows.duplicated(keys)]
            if len(again) >= max(_FEW_ROWS, _MOST_CONTRADICTED * len(rows)):
                name, wall, line = again.iloc[0][["name", "wall", "line"]]
                raise context.findings.refusal(
                    f"{name!r} has a second value for {pd.Timestamp(wall, unit='us')}, as for most "
                    "of its times. Either the time of day is missing, or a column tells several "
                    "series apart.",
                    line,
                    "meter_column",
                )
        yield frame
