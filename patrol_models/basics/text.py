"""The one place where bytes become text, and where files are written."""

import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TextIO

from patrol_models.basics.errors import InputError, some_of, warn

FilePath = str | os.PathLike[str]

MAX_FILE_BYTES = 500_000_000
MAX_NESTING = 100
# Signs of a wrong code page: an unused byte, a run of accented letters, or UTF-8 mixed in.
_NOT_WESTERN = re.compile("\ufffd|[\xc0-\xff]{4}|[^\0-\x7f]{6}|[\xc2\xc3][\xa1-\xbf]")


@contextmanager
def naming(source: FilePath) -> Iterator[None]:
    """Put the file's name in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{os.fspath(source)}: {error}") from None


def read_bytes(path: FilePath) -> bytes:
    """Errors leave out the file's name: call this inside ``naming``."""
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path") from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise InputError(f"is over the size limit of {MAX_FILE_BYTES // 10**6} MB; cut it down to the site")
    return data


def open_markup(path: FilePath) -> TextIO:
    """A file as a stream in which to count. Only its ASCII characters are sure to be right."""
    with open(path, "rb") as file:
        marked = _marked_encoding(file.read(400))
    return open(path, encoding=marked or "utf-8", errors="replace" if marked else "surrogateescape")


def read_text(path: FilePath) -> str:
    """Errors leave out the file's name: call this inside ``naming``."""
    return decode(read_bytes(path), path)


def decode(data: bytes, source: FilePath, encoding: str | None = None) -> str:
    """Decode by the first of: a mark in the file, valid UTF-8, ``encoding``, an XML declaration, cp1252.

    ``encoding`` yields to UTF-8 so that one option can serve the several files of an import.
    """
    marked = _marked_encoding(data)
    if marked is None and b"\0" in data:
        raise InputError("is not a text file; check that it is the right one, and unpack it if it is packed")
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if marked:
            raise InputError(f"line {line} is not valid {marked.upper()}; save the file as UTF-8") from None
        text = decode_code_page(data, source, encoding, f"line {line}")
    return text.lstrip("\ufeff")


def _marked_encoding(data: bytes) -> str | None:
    for encoding in ("utf-8", "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if data.startswith("\ufeff".encode(encoding)):
            return encoding
    # With no byte-order mark, UTF-16 shows in the zero byte beside each Latin letter.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > min(len(data), 400) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode_code_page(data: bytes, source: FilePath, encoding: str | None, where: str) -> str:
    """Decode what is not UTF-8, first at the place ``where``."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([\w.-]+)""", data)
    if encoding := encoding or (declared[1].decode() if declared else None):
        try:
            return data.decode(encoding)
        except (LookupError, UnicodeError):
            raise InputError(
                f"cannot be read as {encoding!r}; correct that name, or save it as UTF-8"
            ) from None
    # A few ids are too little text to tell code pages apart, so only the commonest is tried, and openly.
    text = data.decode("cp1252", errors="replace")
    mend = "save the file as UTF-8 (patrol import also takes --encoding, such as cp1250 or cp1251)"
    if _NOT_WESTERN.search(text):
        raise InputError(f"{where} is neither UTF-8 nor Western European text; {mend}")
    words = dict.fromkeys(word for word in re.findall(r'[^\s\0,;"<>]+', text) if not word.isascii())
    warn(
        f"{os.fspath(source)}: is not UTF-8, and is read as cp1252; "
        f"if {some_of(words, 3)} looks wrong, {mend}"
    )
    return text


def check_nesting(depth: int) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"is nested deeper than the limit of {MAX_NESTING} levels; check its structure")


def check_writable(path: FilePath) -> None:
    """Refuse a hopeless output path before the work, not after it."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target}: is a folder; give the name of a file")
    if not target.parent.is_dir():
        raise InputError(f"{target}: the folder {target.parent} does not exist; create it first")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"{target}: cannot be written (permission denied); choose another place")


def write_together(contents: Mapping[FilePath, bytes]) -> None:
    """Write all the files or none. Each is drafted beside its place, and then takes that place at once."""
    drafts: dict[FilePath, tuple[Path, Path]] = {}
    with ExitStack() as cleaning, ExitStack() as undoing:
        try:
            for path, content in contents.items():
                check_writable(path)
                # A device or pipe, such as /dev/stdout, must be written to and not replaced.
                if os.path.exists(path) and not os.path.isfile(path):
                    Path(path).write_bytes(content)
                    continue
                draft = _hidden_beside(final := Path(path).resolve(), cleaning)
                with open(draft, "wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
                if final.exists():
                    draft.chmod(final.stat().st_mode)
                drafts[path] = draft, final
            for number, (path, (draft, final)) in enumerate(drafts.items(), 1):  # noqa: B007
                undo: Callable[[], object] = final.unlink
                if number < len(drafts) and final.exists():
                    undo = partial(Path(shutil.copy2(final, _hidden_beside(final, cleaning))).replace, final)
                draft.replace(final)
                undoing.callback(undo)
            undoing.pop_all()
        except OSError as error:
            raise InputError(
                f"{Path(path)}: cannot be written ({error.strerror}); choose another place"
            ) from None


def _hidden_beside(path: Path, cleaning: ExitStack) -> Path:
    hidden = path.with_name(f".{secrets.token_hex(6)}{path.suffix}")
    cleaning.callback(hidden.unlink, missing_ok=True)
    return hidden


def write_text(path: FilePath, text: str, encoding: str = "utf-8") -> None:
    write_together({path: text.encode(encoding)})
