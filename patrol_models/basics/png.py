"""The check that text from a file is a PNG picture in base64, and so safe to put into a page."""

import base64
import struct
import zlib

from patrol_models.basics.errors import InputError

START = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"
# A few kilobytes of PNG can unpack to gigabytes.
MOST_PIXELS = 25_000_000


def check_png(text: object, what: str) -> None:
    try:
        content = base64.b64decode(text, validate=True) if isinstance(text, str) else b""
    except ValueError:
        content = b""
    if not (content.startswith(START) and _is_whole(content)):
        raise InputError(f"{what} is not a whole PNG file in base64; import the plan again, or remove it")
    width, height = struct.unpack_from(">II", content, len(START))
    if not 0 < width * height <= MOST_PIXELS:
        raise InputError(f"{what} has {width:,} by {height:,} pixels; use from 1 to {MOST_PIXELS:,} in all")


def _is_whole(content: bytes) -> bool:
    """Whether it is chunks with the right checksums, up to a last one that ends the picture."""
    place, kinds = 8, []
    while place + 12 <= len(content):
        end = place + 8 + int.from_bytes(content[place : place + 4])
        if zlib.crc32(content[place + 4 : end]).to_bytes(4) != content[end : end + 4]:
            return False
        kinds.append(content[place + 4 : place + 8])
        place = end + 4
    return place == len(content) and b"IDAT" in kinds and kinds[-1] == b"IEND"
