"""The schema of every table, a module a subject."""

from functools import cache

from data_lake.discovery import declared_in
from data_lake.schema import Table


@cache
def all_tables() -> dict[str, Table]:
    """Every declared table, by name."""
    return {table.name: table for table in declared_in(__name__, Table)}


def public_tables() -> dict[str, Table]:
    """The tables that users can query, by name."""
    return {name: table for name, table in all_tables().items() if not table.internal}
