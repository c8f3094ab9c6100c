"""List the files that have landed, without opening them."""

import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_HIDDEN_STARTS = (".", "~$")
# What editors, browsers and transfer programs call a file that is not finished, or not data.
_PASSING_ENDS = (
    *("~", ".tmp", ".temp", ".swp", ".lock", ".lck", "thumbs.db", "desktop.ini", "__macosx"),
    *(".part", ".partial", ".filepart", ".crdownload", ".download"),
)


class Landed(NamedTuple):
    location: str
    stamp: str
    """Differs whenever the content may: a copy can keep a file's size and modification time."""
    modified_ns: int

    def written_within(self, seconds: float) -> bool:
        """Whether it may still be growing. A file server's clock can be ahead of this one."""
        return abs(time.time() - self.modified_ns / 1e9) < seconds


def stamp_of(status: os.stat_result) -> str:
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def landed_files(landing: Path) -> dict[str, Landed]:
    """Every finished, visible file, by its path under landing/."""
    return dict(_walk(str(landing), "", frozenset())) if landing.is_dir() else {}


def _walk(folder: str, prefix: str, above: frozenset[str]) -> Iterator[tuple[str, Landed]]:
    real = os.path.realpath(folder)
    if real in above:
        return
    with os.scandir(folder) as listing:
        entries = list(listing)
    for entry in entries:
        if entry.name.startswith(_HIDDEN_STARTS) or entry.name.lower().endswith(_PASSING_ENDS):
            continue
        # A name in a legacy code page cannot be stored as it is.
        name = prefix + os.fsencode(entry.name).decode(errors="backslashreplace")
        try:
            if entry.is_dir():
                yield from _walk(entry.path, f"{name}/", above | {real})
            elif entry.is_file():
                status = entry.stat()
                yield name, Landed(entry.path, stamp_of(status), status.st_mtime_ns)
        except FileNotFoundError:
            continue
