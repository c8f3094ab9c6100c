"""special_days.csv: local holidays, and days of kinds of the user's own."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

from data_lake.registers.rows import read_rows

SPECIAL_DAYS_FILE = "special_days.csv"
HOLIDAY = "holiday"
WORKING = "working"
"""The kind that cancels a public holiday."""


class SpecialDay(NamedTuple):
    day: date
    kind: str
    calendar: str | None
    """None for every calendar."""


def read_special_days(root: Path) -> list[SpecialDay]:
    rows = read_rows(root / SPECIAL_DAYS_FILE, ("date", "kind"), ("calendar", "name", "note"))
    return [
        SpecialDay(row.day("date"), row.text("kind").casefold(), row.cells.get("calendar"))
        for row in rows
    ]
