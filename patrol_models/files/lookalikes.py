"""Naming a vertex or a signal creates it, so a slip in typing one would quietly change the game."""

import unicodedata
from collections.abc import Collection, Iterable

from patrol_models.basics.errors import warn


def warn_of_lookalikes(names: Iterable[str], kind: str, where: str, declared: Collection[str] = ()) -> None:
    """Warn of names that differ only in case, spaces or a final stop, unless both are ``declared``."""
    first_spelling: dict[str, str] = {}
    pairs = []
    for name in names:
        key = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        other = first_spelling.setdefault(key, name)
        if other != name and not (name in declared and other in declared):
            pairs.append(f"{other!r} and {name!r}")
    if pairs:
        more = f" (and {len(pairs) - 1} more such pairs)" if len(pairs) > 1 else ""
        warn(f"{where}: {pairs[0]} are two {kind}{more}; if they are meant as one, spell them alike")
