"""A grid of cells, whatever kind of file it came from."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

HEAD_ROWS = 1_000
HEAD_CELLS = 60_000
BLOCK_CELLS = 1_000_000
# Ends a number that its file stored as a number, whose point can only be a decimal mark.
EXACT = "e0"


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Block:
    """Consecutive rows. Cells are text unless the file has types, and null past a row's end."""

    lines: Integers
    columns: list[pa.Array]

    def column(self, place: int) -> pa.Array:
        if place < len(self.columns):
            return self.columns[place]
        return pa.nulls(len(self.lines), pa.string())

    def stacked(self, places: Sequence[int]) -> pa.Array:
        """Some columns end to end, so that a thousand cost little more than one."""
        columns = [self.column(place) for place in places]
        if len({column.type for column in columns}) > 1:
            numbers = all(is_numeric(c) or c.null_count == len(c) for c in columns)
            columns = [
                c.cast(pa.float64() if numbers else pa.string(), safe=False) for c in columns
            ]
        return pa.concat_arrays(columns)

    def text(self, place: int) -> pa.Array:
        return as_text(self.column(place))

    def cell(self, row: int, place: int) -> str:
        return str(as_text(self.column(place).slice(row, 1))[0].as_py())

    def filled(self, place: int) -> Mask:
        return mask(pc.not_equal(self.text(place), ""))


@dataclass(frozen=True)
class Sheet:
    """`blocks(line, width)` gives the rows from a line on, and can be called again.

    Whatever a row has beyond `width` cells comes in further columns.
    """

    head: list[Row]
    blocks: Callable[[int, int], Iterator[Block]]
    name: str = ""
    separator: str = ""
    # The column names, where the format sets them apart from the rows.
    headings: list[str] | None = None


def sheet_of(rows: Sequence[Row], name: str = "", headings: list[str] | None = None) -> Sheet:
    def blocks(first_line: int, width: int) -> Iterator[Block]:
        wanted = [row for row in rows if row.line >= first_line]
        size = max(1, BLOCK_CELLS // width)
        for start in range(0, len(wanted), size):
            yield block_of(wanted[start : start + size], width)

    return Sheet(head_of(iter(rows)), blocks, name, headings=headings)


def head_of(rows: Iterator[Row]) -> list[Row]:
    """The first rows that are not empty, trimmed."""
    head, size = [], 0
    for line, cells in rows:
        trimmed = [cell.strip() for cell in cells]
        if any(trimmed):
            head.append(Row(line, trimmed))
            size += len(cells)
        if len(head) >= HEAD_ROWS or (size > HEAD_CELLS and len(head) >= 60):
            break
    return head


def block_of(rows: Sequence[Row], width: int) -> Block:
    cells = (
        row.cells if len(row.cells) <= width else [*row.cells[:width], "".join(row.cells[width:])]
        for row in rows
    )
    columns = [pa.array(column, pa.string()) for column in zip_longest(*cells)]
    return Block(np.array([row.line for row in rows], dtype=np.int64), columns)


def is_numeric(column: pa.Array) -> bool:
    return bool(pa.types.is_integer(column.type) or pa.types.is_floating(column.type))


def as_text(column: pa.Array) -> pa.Array:
    """Trimmed text, empty for a null."""
    return pc.utf8_trim_whitespace(column.cast(pa.string())).fill_null("")


def mask(flags: pa.Array) -> Mask:
    return np.asarray(flags.fill_null(False).to_numpy(zero_copy_only=False), dtype=bool)


def each_distinct(texts: pa.Array, read: Callable[[str], Any], dtype: Any) -> NDArray[Any]:
    """`read` of every cell, called once for each different text."""
    coded = texts.dictionary_encode()
    results = np.array([read(text) for text in coded.dictionary.to_pylist()], dtype=dtype)
    return np.asarray(results[coded.indices.to_numpy()])


def cell_text(value: object) -> str:
    """A typed value as the text that reads back as that value."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e19:
            return str(int(value))
        text = repr(value)
        return text + EXACT if text[-1].isdigit() and "e" not in text else text
    if isinstance(value, datetime):
        # Spreadsheets keep times as fractions of a day, so 01:00 can come as 00:59:59.999.
        return (value + timedelta(milliseconds=500)).isoformat(timespec="seconds")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)
