"""How large an input may be. docs/inputs.md states these figures."""

MEGABYTE = 1_000_000

FILE_BYTES = 4_000 * MEGABYTE
UNPACKED_BYTES = 16_000 * MEGABYTE
# Exports pack 5 to 30 times, and a run of one byte a thousand times.
PACKING_RATIO = 200
RATIO_FROM_BYTES = 50 * MEGABYTE
LINE_BYTES = 4 * MEGABYTE
COLUMNS = 20_000
PARQUET_CELLS = 2_000_000_000

# What follows cannot be read a piece at a time.
WORKBOOK_BYTES = 1_000 * MEGABYTE
SHEET_CELLS = 25_000_000
DOCUMENT_BYTES = 100 * MEGABYTE
SERIES_VALUES = 20_000_000


def in_words(size: int) -> str:
    megabytes = size / MEGABYTE
    return f"{megabytes / 1000:.3g} GB" if megabytes >= 1000 else f"{megabytes:.3g} MB"
