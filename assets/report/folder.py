"""The report's folder: each file is replaced whole, and only when what it shows has changed."""

import hashlib
import json
import re
import unicodedata
from pathlib import Path

from data_lake.errors import CaudalError

FOLDER, FIRST_PAGE = "report", "index.html"
_RECORD = ".stamps.json"
_DRAFT = ".draft"
_OWN_FOLDERS = ("sectors", "reservoirs", "rivers", "recent", "static")
_LONGEST_NAME = 40


def page_path(folder: str, name: str) -> str:
    """A path that any file system takes, and that depends on no other page's name."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    readable = re.sub(r"[^a-z0-9]+", "-", letters.lower())[:_LONGEST_NAME].strip("-")
    return f"{folder}/{readable}-{digest(name)[:10]}.html".replace("/-", "/")


def digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:20]


class Folder:
    """A stamp is a digest of all that a file is made from. The caller holds the lake's lock."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.written = 0
        self._stamps: dict[str, list[object]] = {}
        try:
            self._before = dict(json.loads((root / _RECORD).read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            self._before = {}
        except NotADirectoryError:
            raise CaudalError(f"{root} is a file, and the report goes there. Move it.") from None

    @property
    def pages(self) -> int:
        return sum(path.endswith(".html") for path in self._stamps)

    def keep(self, path: str, stamp: str) -> bool:
        """Keep a file if it is whole and has this stamp. False means that it must be written."""
        try:
            current = self._mark(path, stamp)
        except FileNotFoundError:
            return False
        if self._before.get(path) == current:
            self._stamps[path] = current
        return path in self._stamps

    def write(self, path: str, content: str | bytes, stamp: str = "") -> None:
        # Not flushed, which would cost more than making it: `keep` notices one that was cut short.
        target, draft = self.root / path, self.root / _DRAFT
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
        self._stamps[path] = self._mark(path, stamp)
        self.written += path.endswith(".html")

    def finish(self) -> None:
        """Remove the pages of what is no longer in the lake, and record the stamps."""
        for name in _OWN_FOLDERS:
            for file in (self.root / name).glob("*"):
                if f"{name}/{file.name}" not in self._stamps and file.is_file():
                    file.unlink()
        self.write(_RECORD, json.dumps(self._stamps))

    def _mark(self, path: str, stamp: str) -> list[object]:
        # With the time, a file from a run that never finished does not pass for the one recorded.
        status = (self.root / path).stat()
        return [stamp, status.st_size, status.st_mtime_ns]
