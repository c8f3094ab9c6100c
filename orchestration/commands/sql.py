"""`caudal sql`."""

import re
import sys
from typing import Annotated

import typer

from data_lake.errors import CaudalError, near_names
from orchestration.terminal import LOOK, LakeOption, app

_ROWS_AT_ONCE = 50_000
# A query with one of these words may ask about tables that it does not name.
_CATALOGUE = re.compile(r"\b(show|pragma\w*|information_schema|duckdb_\w+|sqlite_\w+)\b")


@app.command(
    rich_help_panel=LOOK, epilog='Example: caudal sql "select * from events order by started desc"'
)
def sql(
    query: Annotated[str, typer.Argument(help="A DuckDB query. `show tables` lists the tables.")],
    lake: LakeOption = None,
) -> None:
    """Print the result of a query as CSV, with instants in local time and their offset."""
    import csv

    import duckdb

    from data_lake import layout, views
    from data_lake.settings import load_settings
    from data_lake.tables import public_tables

    root = layout.lake_root(lake)
    layout.require_lake(root)
    tables = public_tables()
    if layout.stored_format(root) < layout.FORMAT or not all(
        (root / "tables" / name).is_dir() for name in tables
    ):
        from data_lake.lake import Lake

        with Lake(root).writing():
            pass
    text = query.lower()
    needed = [table for name, table in tables.items() if name in text or _CATALOGUE.search(text)]
    try:
        with views.connect(root, load_settings(root).timezone, needed) as connection:
            result = connection.sql(query)
            if result is None:
                return
            rows = result.project(
                ", ".join(_as_text(place, str(kind)) for place, kind in enumerate(result.types, 1))
            )
            cursor = connection.execute(rows.sql_query())
            some = cursor.fetchmany(_ROWS_AT_ONCE)
            writer = csv.writer(sys.stdout, lineterminator="\n")
            writer.writerow(result.columns)
            while some:
                writer.writerows(some)
                some = cursor.fetchmany(_ROWS_AT_ONCE)
    except duckdb.Error as error:
        if unknown := re.search(r"Table with name (\S+) does not exist", str(error)):
            name = unknown[1].strip('"')
            raise CaudalError(f"There is no table {name!r}. {near_names(name, tables)}") from None
        raise CaudalError(str(error)) from None


def _as_text(place: int, kind: str) -> str:
    text = f"CAST(#{place} AS VARCHAR)"
    if kind == "TIMESTAMP WITH TIME ZONE":
        return rf"regexp_replace(replace({text}, ' ', 'T'), '([+-]\d\d)$', '\1:00')"
    return text
