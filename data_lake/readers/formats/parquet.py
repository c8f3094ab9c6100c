"""Parquet files."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from data_lake.readers import limits
from data_lake.readers.formats.sheet import (
    BLOCK_CELLS,
    HEAD_CELLS,
    HEAD_ROWS,
    Block,
    Row,
    Sheet,
    cell_text,
)
from data_lake.readers.formats.source import Source


def parquet_sheet(source: Source, path: Path) -> Sheet:
    """The columns that hold plain values. A row's number stands for its line."""

    def batches(cells: int) -> Iterator[pa.RecordBatch]:
        try:
            with path.open("rb") as raw:
                file = pq.ParquetFile(raw, buffer_size=1 << 20, pre_buffer=False)
                _require_within_limits(source, file.metadata)
                names = [each.name for each in file.schema_arrow if not each.type.num_fields]
                yield file.schema_arrow.empty_table().select(names)
                size = max(60, cells // max(1, len(names)))
                yield from file.iter_batches(size, columns=names, use_threads=False)
        except (pa.ArrowException, OSError, UnicodeError) as error:
            raise source.damaged(error) from error

    def blocks(first_line: int, width: int, cells: int = BLOCK_CELLS) -> Iterator[Block]:
        for batch in filter(len, batches(cells)):
            lines = np.arange(first_line, first_line + len(batch), dtype=np.int64)
            first_line += len(batch)
            try:
                columns = [_plain(column) for column in batch.columns]
            except pa.ArrowException as error:
                raise source.damaged(error) from error
            yield Block(lines, columns)

    headings = next(batches(0)).column_names
    first = next(blocks(1, 0, HEAD_CELLS), Block(np.empty(0, np.int64), []))
    cells = zip(*(_texts(column[:HEAD_ROWS]) for column in first.columns), strict=True)
    return Sheet([Row(n, list(row)) for n, row in enumerate(cells, 1)], blocks, headings=headings)


def _texts(column: pa.Array) -> list[str]:
    values = column if pa.types.is_floating(column.type) else column.cast(pa.string())
    return [cell_text(value).strip() for value in values.to_pylist()]


def _plain(column: pa.Array) -> pa.Array:
    """Times, whole numbers and doubles as they are, and anything else as text."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _plain(column.dictionary_decode())
    if pa.types.is_timestamp(kind):
        return column.cast(pa.timestamp("us", kind.tz), safe=False)
    if pa.types.is_integer(kind) or pa.types.is_float64(kind):
        return column
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        # Through text, a single-precision 12.1 stays 12.1.
        return column.cast(pa.string()).cast(pa.float64())
    if pa.types.is_duration(kind):
        return pa.array([cell_text(value) for value in column.to_pylist()], pa.string())
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        return pa.nulls(len(column), pa.string())


def _require_within_limits(source: Source, about: pq.FileMetaData) -> None:
    groups = (about.row_group(group) for group in range(about.num_row_groups))
    if sum(group.total_byte_size for group in groups) > limits.UNPACKED_BYTES:
        raise source.too_large("the unpacked file", limits.UNPACKED_BYTES)
    if about.num_columns > limits.COLUMNS or (
        about.num_rows * about.num_columns > limits.PARQUET_CELLS
    ):
        raise source.findings.refusal(
            f"it has {about.num_rows:,} rows of {about.num_columns:,} columns, and the limits are "
            f"{limits.PARQUET_CELLS:,} cells and {limits.COLUMNS:,} columns. Split the file."
        )
