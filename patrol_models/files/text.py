"""The one place where bytes become text, and where files are written."""

import codecs
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from patrol_models.game.errors import InputError

FilePath = str | os.PathLike[str]

MAX_FILE_BYTES = 500_000_000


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


def read_text(path: FilePath) -> str:
    """Errors leave out the file's name: call this inside ``naming``."""
    data = read_bytes(path)
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not valid Unicode text; save the file as UTF-8") from None


def check_writable(path: FilePath) -> None:
    """Refuse a hopeless output path before the work, not after it."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target}: is a folder; give the name of a file")
    if not target.parent.is_dir():
        raise InputError(f"{target}: the folder {target.parent} does not exist; create it first")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"{target}: cannot be written (permission denied); choose another place")


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Give a draft path, with the same suffix, that takes the place of ``path`` if all goes well."""
    check_writable(path)
    target = Path(path)
    # A device or pipe, such as /dev/stdout, must be written to and not replaced.
    special = target.exists() and not target.is_file()
    final = target if special else target.resolve()
    draft = target if special else final.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        yield draft
        if not special:
            with open(draft, "rb+") as file:
                os.fsync(file.fileno())
            if final.exists():
                draft.chmod(final.stat().st_mode)
            draft.replace(final)
    except OSError as error:
        raise InputError(f"{target}: cannot be written ({error.strerror}); choose another place") from None
    finally:
        if not special:
            draft.unlink(missing_ok=True)


def write_text(path: FilePath, text: str, encoding: str = "utf-8") -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding=encoding, newline="")
