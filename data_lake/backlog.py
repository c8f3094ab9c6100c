"""What each table still has to recompute.

An asset that changes rows notes, in the same transaction, which subjects and times the next table
must work out again. That table clears the note when it stores its own rows. So a run does only
what is owed, and a crash forgets nothing.
"""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from data_lake.reading import TableReader
from data_lake.schema import Table
from data_lake.writing import Transaction

ALWAYS = pd.Timestamp("1800-01-01", tz="UTC")
FOREVER = pd.Timestamp("2200-01-01", tz="UTC")


class Span(NamedTuple):
    """A stretch of time that includes its start and not its end. The default is all of it."""

    start: pd.Timestamp = ALWAYS
    end: pd.Timestamp = FOREVER

    def joined(self, other: "Span | None") -> "Span":
        """The shortest span that holds both."""
        if other is None:
            return self
        return Span(min(self.start, other.start), max(self.end, other.end))


def owed(reader: TableReader, table: Table) -> dict[str, Span]:
    """The span that `table` must recompute for each subject."""
    return {
        subject: Span(pd.Timestamp(start, tz="UTC"), pd.Timestamp(end, tz="UTC"))
        for subject, (start, end) in reader.state(f"backlog.{table.name}").items()
    }


def owe(transaction: Transaction, table: Table, spans: Mapping[str, Span]) -> None:
    """Add to what `table` must recompute."""
    backlog = transaction.state(f"backlog.{table.name}")
    for subject, span in spans.items():
        start, end = backlog.get(subject, (span.start.value, span.end.value))
        backlog[subject] = [min(start, span.start.value), max(end, span.end.value)]
    transaction.set_state(f"backlog.{table.name}", backlog)


def settle(transaction: Transaction, table: Table) -> None:
    """Record that `table` owes nothing."""
    transaction.set_state(f"backlog.{table.name}", {})
