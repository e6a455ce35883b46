"""Which layers and blocks of a DXF drawing are walls."""

import re
from collections.abc import Collection, Sequence

from patrol_models.basics.errors import InputError, some_of, suggestion, warn
from patrol_models.importing.units import words_of

_WALL = re.compile(
    r"\w*walls?|wall\w*|partitions?|columns?|cols|pillars?|\w*w[aä]nde?|murs?|cloisons?|muros?|muri"
    r"|paredes|pared|pareti"
)
# A window closes the gap that it leaves in a wall.
_WINDOW = re.compile(r"windows?|glaz\w*|glass|fenster|fen[eê]tres?|ventanas?|finestre")
_DOOR = re.compile(r"\w*doors?|doorways?|swings?|t(ü|u|ue)r(en)?|portes?|puertas?|portas?")
_NOTE = re.compile(
    r"anno\w*|te?xts?|dims?|dimensions?|notes?|labels?|tags?|iden|grids?|axis|axes|title\w*|ttlb|defpoints"
)


def _names(pattern: re.Pattern[str], name: str) -> bool:
    return any(map(pattern.fullmatch, words_of(re.sub(r"\d+", " ", name))))


def is_door(name: str) -> bool:
    """Also for "A-WALL-DOOR", but not for "Outdoor walls"."""
    return _names(_DOOR, re.sub(r"(?i)(in|out)door", " ", name))


def wall_layers(drawn: Collection[str], shown: Collection[str], asked: Sequence[str], label: str) -> set[str]:
    """``drawn`` are the layers that hold lines, and ``shown`` those of them that are not off or frozen."""
    listing = some_of(sorted(drawn), 40)
    if asked:
        return {name for pattern in asked for name in _matching(pattern, drawn, shown, listing)}
    usable = {name for name in shown if not is_door(name) and not _names(_NOTE, name)}
    if not usable:
        raise InputError(f"shows no layer that may be walls (it has {listing}); choose with --wall-layer")
    chosen = {name for name in usable if _names(_WALL, name)}
    chosen = chosen | {name for name in usable if _names(_WINDOW, name)} if chosen else usable
    # Doors and notes are plainly no walls. About any other layer, the guess may be wrong.
    doubtful = {name for name in drawn if not is_door(name) and not _names(_NOTE, name)} - chosen
    if doubtful or (len(chosen) > 1 and not any(_names(_WALL, name) for name in chosen)):
        rest = f", and {some_of(sorted(set(drawn) - chosen), 20)} not" * (len(chosen) < len(drawn))
        warn(f"{label}: layer {some_of(sorted(chosen), 20)} is taken for walls{rest}; --wall-layer chooses")
    return chosen


def _matching(pattern: str, drawn: Collection[str], shown: Collection[str], listing: str) -> list[str]:
    """A hidden layer counts only if it is named in full."""
    form = re.compile(".*".join(map(re.escape, re.split(r"\*+", pattern))), re.IGNORECASE)
    if found := [name for name in (shown if "*" in pattern else drawn) if form.fullmatch(name)]:
        return found
    raise InputError(
        f"has no lines on a layer {pattern!r}{suggestion(pattern, drawn)}; give --wall-layer one of {listing}"
    )
