"""What a page is made of. All text here is plain: the templates escape it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import compress
from typing import Any, Literal, NamedTuple

from assets.report.charts import Chart

Tone = Literal["alert", "warning", "quiet"]


class Cell(NamedTuple):
    text: str
    sort: float | None = None
    """What it is sorted by, if not its text."""
    link: str | None = None
    aside: str | None = None
    """Smaller text below."""
    tone: Tone | None = None
    """Sets it off as a tag."""
    spark: str | None = None
    """The path of a small line, 84 wide and 24 high, to draw in place of the text."""


class Heading(NamedTuple):
    text: str
    unit: str = ""
    numeric: bool = False
    minor: bool = False
    """A phone leaves it out."""

    @property
    def classes(self) -> str:
        return " ".join(["number"] * self.numeric + ["minor"] * self.minor)


@dataclass(frozen=True)
class Grid:
    headings: Sequence[Heading]
    rows: Sequence[Sequence[Cell]]
    shown: int = 8
    """Rows shown until the reader asks for more."""
    searchable: bool = False

    def without_empty_columns(self) -> "Grid":
        used = [
            any(row[place].text or row[place].spark for row in self.rows)
            for place in range(len(self.headings))
        ]
        rows = [list(compress(row, used)) for row in self.rows]
        return replace(self, headings=list(compress(self.headings, used)), rows=rows)


class Tile(NamedTuple):
    label: str
    value: str
    aside: str = ""


@dataclass(frozen=True)
class Card:
    title: str
    note: str = ""
    _: KW_ONLY
    lines: Sequence[str] = ()
    """Its findings, in words."""
    chart: Chart | Mapping[str, Chart] | None = None
    """One, or several to choose from by name."""
    grid: Grid | None = None
    widget: str | None = None
    """A template and script of this name fill it from the page's `data`."""
    wide: bool = False
    tone: Tone | None = None
    count: int | None = None

    @property
    def views(self) -> Mapping[str, Chart]:
        return {"": self.chart} if isinstance(self.chart, Chart) else self.chart or {}


@dataclass(frozen=True)
class Section:
    name: str
    """Its anchor, and the entry under `section` in the words."""
    cards: Sequence[Card]
    tiles: Sequence[Tile] = ()

    @classmethod
    def of(cls, name: str, cards: Iterable[Card | None], tiles: Iterable[Tile] = ()) -> "Section":
        """Without the cards that have no data."""
        return cls(name, [card for card in cards if card], list(tiles))


@dataclass(frozen=True)
class Page:
    title: str
    sections: Sequence[Section]
    _: KW_ONLY
    parent: str | None = None
    """The section of the first page that lists it."""
    subtitle: Sequence[str] = ()
    tags: Sequence[Cell] = ()
    data: Mapping[str, Any] = field(default_factory=dict)
    """For its scripts."""
    scripts: Sequence[str] = ()
    """Further files that it loads, from the report's root."""
