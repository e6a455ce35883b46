"""A vertex's name, from its id and its description. Light, since ``patrol respond`` needs it."""

import re

# The ids that maps and imports make up tell a person nothing.
MADE_UP = re.compile(r"[ntv]?\d+|.*-.* \d+/\d+|-?[\d.]+,-?[\d.]+|(target|post) \d+")
# The position that ends a description.
_POSITION_TEXT = re.compile(r"(^|, )([\d.]+°[NS] [\d.]+°[EW]|x [-+\d.e]+, y [-+\d.e]+)$")


def name_and_position(name: str, description: str) -> tuple[str, str]:
    """A vertex as people call it, and its coordinates or "". A made-up id comes last, in brackets."""
    found = _POSITION_TEXT.search(description)
    words, position = (description[: found.start()], found[2]) if found else (description, "")
    if not words or words == name:
        return name, position
    if MADE_UP.fullmatch(name):
        # A noun, so that it can follow "wait at" or "from".
        words = re.sub(r"^(?:near|by) ([^,]*)", r"\1 area", re.sub(r"^(on|at) ", "", words))
    elif words.startswith(("on ", "at ", "near ", "floor ")):
        return f"{name}, {words}", position
    return f"{words} ({name})", position
