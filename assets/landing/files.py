"""The register of landed files."""

import hashlib
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import pyarrow as pa

from assets.definition import Metadata, lake_asset
from assets.landing.reading import kind_of, refusal, spool_file
from assets.landing.scan import Landed, landed_files, stamp_of
from assets.landing.spool import Spool
from assets.run import Run
from data_lake.contracts import arrow_schema
from data_lake.errors import CaudalError
from data_lake.lake import Lake
from data_lake.readers import ReadOptions, options_for
from data_lake.schema import Table
from data_lake.tables.landing import FILE_STAMPS, FILES, FILES_TAKEN

_Row: TypeAlias = dict[str, Any]


@lake_asset(
    FILES, deps=["aemet_downloads", "open_meteo_downloads", "noaa_downloads"], group="landing"
)
def files(run: Run) -> Metadata:
    """Reads each file of landing/ that is new or changed, and records what became of it."""
    lake = run.lake
    register = _Register(lake)
    if register.files and not lake.landing.is_dir():
        raise CaudalError(f"{lake.landing} is not there. Put it back; no table was changed.")
    landed = landed_files(lake.landing)
    removed = register.forget_all_but(landed)
    read = 0
    for path in sorted(landed, key=lambda path: (landed[path].modified_ns, path)):
        if landed[path].written_within(run.settle_seconds):
            continue
        options = options_for(lake.settings, path)
        if not register.is_current(path, landed[path], options):
            run.say(f"reading {path}")
            read += register.update(path, landed[path], options)
    register.store()
    refused = sum(row["status"] == "refused" for row in register.files.values())
    return {"files read": read, "files removed": removed, "files refused": refused}


class _Register:
    """`files` and `_file_stamps` while they are brought up to date."""

    def __init__(self, lake: Lake) -> None:
        self._lake, self._spool = lake, Spool(lake)
        self.files, self._stamps = (
            {row["path"]: row for row in lake.read_arrow(table).to_pylist()}
            for table in (FILES, FILE_STAMPS)
        )
        self._taken = set(lake.read_arrow(FILES_TAKEN, ["version"])["version"].to_pylist())
        self._deliveries = max((row["delivery"] for row in self.files.values()), default=0)
        self._removed: dict[str, _Row] = {}
        self._changed = False
        self._now = pd.Timestamp.now("UTC")
        limits = lake.settings.landing
        self._rules = (version("caudal"), limits.earliest_year, limits.days_ahead)

    def forget_all_but(self, landed: dict[str, Landed]) -> int:
        gone = self.files.keys() - landed.keys()
        for path in sorted(gone):
            row = self.files.pop(path)
            self._stamps.pop(path, None)
            self._removed[row["sha256"]] = row
            self._changed = True
        return len(gone)

    def is_current(self, path: str, landed: Landed, options: ReadOptions) -> bool:
        return self._was_read(path, options) and self._stamps[path]["stamp"] == landed.stamp

    def update(self, path: str, landed: Landed, options: ReadOptions) -> bool:
        """Look at a file's content. False if there was no need to read its rows."""
        location, known = Path(landed.location), self.files.get(path)
        try:
            with location.open("rb") as file:
                content = hashlib.file_digest(file, "sha256").hexdigest()
        except FileNotFoundError:
            return False
        except OSError as error:
            content = ""
            message = f"landing/{path} cannot be opened: {error.strerror}. Check its permissions."
            outcome = refusal(message, retry=self._now)
        same = known if known and known["sha256"] == content else None
        self._changed = True
        if same and content and self._was_read(path, options):
            self._stamps[path]["stamp"] = landed.stamp
            return False
        if content:
            outcome = spool_file(self._lake, path, location, options)
        if not location.exists() or stamp_of(location.stat()) != landed.stamp:
            return False  # It is still being written: the next run takes it.
        # A file that was only renamed keeps its place in the order of arrival.
        arrival = same or self._removed.pop(content, None) or self._arrival(landed)
        rules = self._digest(options)
        identity = self._digest((path, content, rules, outcome.rows, arrival["delivery"]))
        if outcome.rows:
            self._spool.keep(identity)
        self._stamps[path] = {
            "path": path,
            "stamp": landed.stamp,
            "options": rules,
            "retry": outcome.retry,
        }
        self.files[path] = vars(outcome) | {
            "path": path,
            "kind": kind_of(path),
            "message": " ".join(outcome.notes) or None,
            "landed": arrival["landed"],
            "delivery": arrival["delivery"],
            "sha256": content,
            "version": identity,
            "simulated": options.simulated,
        }
        return True

    def store(self) -> None:
        if self._changed:
            with self._lake.transaction() as transaction:
                transaction.replace(FILES, _arrow(FILES, self.files))
                transaction.replace(FILE_STAMPS, _arrow(FILE_STAMPS, self._stamps))
        self._spool.discard_all_but({row["version"] for row in self.files.values()} - self._taken)

    def _was_read(self, path: str, options: ReadOptions) -> bool:
        """Whether the last reading of a file stands, if its content is the same."""
        row, stamp = self.files.get(path), self._stamps.get(path)
        return bool(
            row
            and stamp
            and stamp["options"] == self._digest(options)
            and (stamp["retry"] is None or stamp["retry"] > self._now)
            and (
                not row["rows"] or row["version"] in self._taken or self._spool.has(row["version"])
            )
        )

    def _arrival(self, landed: Landed) -> _Row:
        self._deliveries += 1
        written = min(landed.modified_ns, time.time_ns()) // 10**9
        return {"delivery": self._deliveries, "landed": pd.Timestamp(written, unit="s", tz="UTC")}

    def _digest(self, value: object) -> str:
        return hashlib.sha256(repr((self._rules, value)).encode()).hexdigest()[:24]


def _arrow(table: Table, rows: dict[str, _Row]) -> pa.Table:
    return pa.Table.from_pylist(list(rows.values()), arrow_schema(table))
