"""The journal of a study folder: a line that names the format, then one JSON line for each ended run.

It is the folder's only record. Lines are only ever added, and the tables and plots are made from it.
"""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout

from patrol_models.basics.errors import InputError, warn
from patrol_models.basics.json_file import check_format
from patrol_models.basics.text import naming, write_text
from patrol_models.experiments.study import run_id

FORMAT = "patrol-study-folder/1"
JOURNAL, RESULTS, SUMMARY, PLOTS = "journal.jsonl", "results.csv", "summary.csv", "plots"


class Journal:
    """``outcomes`` maps a run's id to its latest outcome."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path, self._file = path, file
        self.outcomes: dict[str, dict[str, Any]] = {}
        with naming(path):
            self._read()

    def add(self, request: dict[str, Any], outcome: dict[str, Any]) -> None:
        line = json.dumps({"request": request, "outcome": outcome}, allow_nan=False).encode() + b"\n"
        try:
            self._file.write(line)
            self._file.flush()
            os.fsync(self._file.fileno())
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot be written ({error.strerror}); mend that, and run again to resume"
            ) from None
        self.outcomes[run_id(request)] = outcome

    def _read(self) -> None:
        self._file.seek(0)
        line = self._file.readline()
        header = _parsed(line)
        if not isinstance(header, dict) or "format" not in header:
            raise InputError("is not the journal of a study; choose another folder")
        check_format(header, FORMAT)
        for number, line in enumerate(self._file, 2):
            if not line.strip() or self._take(_parsed(line)):
                continue
            if not line.endswith(b"\n"):
                # The study was killed in the middle of this line, so its run has not been counted.
                self._file.truncate(self._file.tell() - len(line))
                return
            warn(f"{self._path}: line {number} is damaged and is ignored; delete it to silence this")
        if not line.endswith(b"\n"):
            self._file.write(b"\n")

    def _take(self, entry: Any) -> bool:
        try:
            if not isinstance(entry["outcome"]["status"], str):
                return False
            self.outcomes[run_id(entry["request"])] = entry["outcome"]
        except (TypeError, KeyError, AttributeError):
            return False
        return True


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


@contextmanager
def open_journal(folder: Path) -> Iterator[Journal]:
    """Make the folder if need be, and hold it against other studies. The lock ends with the process."""
    path = folder / JOURNAL
    taken = [name for name in (RESULTS, SUMMARY, PLOTS) if (folder / name).exists()]
    if taken and not path.exists():
        raise InputError(f"{folder}: holds {taken[0]} but no {JOURNAL} of a study; choose another folder")
    if folder.is_file():
        raise InputError(f"{folder}: is a file; give the name of a folder")
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / ".lock", timeout=0))
            if not path.exists():
                write_text(path, json.dumps({"format": FORMAT}) + "\n")
            journal = Journal(path, stack.enter_context(open(path, "a+b")))
        except Timeout:
            raise InputError(
                f"{folder}: another study is running in this folder; wait for it, or choose another"
            ) from None
        except OSError as error:
            raise InputError(f"{folder}: cannot be written ({error.strerror}); choose another") from None
        yield journal
