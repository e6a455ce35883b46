"""Units, and how headers name them."""

import re
import unicodedata
from functools import lru_cache

from patrol_models.importing.names import CURRENCIES

METRES = {
    "m": 1,
    "km": 1000,
    "cm": 0.01,
    "mm": 0.001,
    "ft": 0.3048,
    "us-ft": 1200 / 3937,
    "yd": 0.9144,
    "mi": 1609.344,
}
SECONDS = {"s": 1, "min": 60, "h": 3600, "ms": 0.001, "days": 86_400}
METRES_A_SECOND = {"m/s": 1, "km/h": 1 / 3.6, "mph": 0.44704, "ft/s": 0.3048, "knots": 1852 / 3600}
_SPELLINGS = {
    "m": "metre metres meter meters metros metri",
    "km": "kilometre kilometres kilometer kilometers",
    "cm": "centimetres centimeters",
    "mm": "millimetres millimeters",
    "ft": "foot feet",
    "us-ft": "usft ftus usfeet",
    "yd": "yard yards yds",
    "mi": "mile miles",
    "s": "sec secs second seconds sek sekunden secondes segundos secondi hhmmss hmmss",
    "min": "mins minute minutes minuten minutos minuti mmss mss",
    "h": "hr hrs hour hours stunden heures horas hhmm hmm",
    "ms": "msec millis milliseconds",
    "days": "day",
    "m/s": "mps",
    "km/h": "kph kmh kmph",
    "ft/s": "fps",
    "knots": "kn kt kts",
}
_UNITS = {unit: unit for unit in (*METRES, *SECONDS, *METRES_A_SECOND)} | {
    word: unit for unit, words in _SPELLINGS.items() for word in words.split()
}
# Units of several words, as one.
_COMPOUNDS = (
    (r"km[/_ ]h(?:r|our)?", "kph"),
    (r"m/s(?:ec)?", "mps"),
    (r"(h+):mm(?::(ss))?", r"\1mm\2"),
    (r"m+:ss", "mmss"),
)
# These mean something else more often than not, unless they end a header.
_ONLY_LAST = {"m", "s", "h", "ft", "mi", "mm", "ms", "kn", "kt", "second", "foot", "yard", "day", "meter"}


@lru_cache(maxsize=65_536)
def folded(name: str) -> str:
    """A name without its case, accents, spaces and punctuation. A lone "#" is read as "No."."""
    if name.strip() == "#":
        return "no"
    return "".join(letter for letter in unicodedata.normalize("NFKD", name).casefold() if letter.isalnum())


def words_of(header: str) -> list[str]:
    for pattern, word in _COMPOUNDS:
        header = re.sub(rf"(?<![a-z]){pattern}\b", word, header, flags=re.IGNORECASE)
    return [word.casefold() for word in re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", header) if word]


def currency_in(text: str) -> str:
    """The sign or the code of a currency in a cell or a header, or ""."""
    signs = (sign for sign in text if unicodedata.category(sign) == "Sc")
    return next(signs, "") or next((word for word in words_of(text) if word in CURRENCIES), "")


def unit_named(word: str) -> str:
    """The symbol of a known unit, or else the word as it is."""
    return _UNITS.get(word.casefold()) or _UNITS.get(folded(word), word)


def is_unit(word: str) -> bool:
    return unit_named(word) in _UNITS


@lru_cache(maxsize=65_536)
def name_and_unit(header: str) -> tuple[str, str]:
    """Split "Deadline (min)", "length_m" or "Minutes to breach" into a folded name and a unit, if any."""
    header = header[:200].strip(" *:")
    if found := re.fullmatch(r"(.*?)[(\[](?:in )?([^()\[\]]*)[)\]](.*)", header, re.DOTALL):
        before, note, after = found.groups()
        name = folded(before or after)
        if is_unit(note.strip()):
            return name, unit_named(note.strip())
        inside = _unit_among(["", *words_of(note)])
        return name, inside or name_and_unit(before + after)[1] or note.strip()
    words = words_of(header)
    if not words or words[-1] not in _UNITS:
        return folded(header), "%" if header.endswith("%") else _unit_among(words)
    stem = words[:-2] if len(words) > 2 and words[-2] == "in" else words[:-1]
    return folded("".join(stem) or header), _UNITS[words[-1]]


def _unit_among(words: list[str]) -> str:
    for place, word in enumerate(words):
        is_minimum = word == "min" and place == 0 and words[1:2] not in (["to"], ["until"])
        is_unclear = word in _ONLY_LAST and place < len(words) - 1 and words[place - 1] != "in"
        if word in _UNITS and not is_minimum and not is_unclear:
            return _UNITS[word]
    return ""
