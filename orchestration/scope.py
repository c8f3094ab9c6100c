"""Which months a run is for."""

import pandas as pd

from data_lake.lake import Lake
from data_lake.tables.landing import FILES
from orchestration import tags
from orchestration.outline import Outline


def scope_tags(lake: Lake, outline: Outline, as_of: pd.Timestamp | None = None) -> dict[str, str]:
    """The tags of a run that does what is owed.

    Its partition is the month of the newest telemetry. Assets record any other that they change.
    """
    files = lake.read(FILES, ["kind", "last"])
    newest = files["last"][files["kind"] == "telemetry"].max()
    ends = [newest, as_of or pd.NaT, pd.Timestamp.now("UTC")]
    month = outline.month_of(min(end for end in ends if pd.notna(end)))
    return {tags.ONLY_OWED: "true", tags.PARTITION: month}
