"""Ids spelled with backslashes, so that a table's cell keeps them exactly."""

import re
import unicodedata

# Readers of tables join lines, trim cells, and take a no-break space for a plain one. An apostrophe
# after a semicolon could pass for one that guards a formula. The rest is what a sheet never shows raw.
# A space at the start is safe behind the sheet's apostrophe.
_FRAGILE = re.compile(
    r"[\x00-\x1f\x7f-\xa0\u2028-\u202e\u2066-\u2069\ufffe\uffff]|(?<=;)'"
    r"|[\s\ufeff\u200b\u200e\u200f\u2060]\Z"
)
_SHORT = {"\\": r"\\", "\n": r"\n", "\r": r"\r", "\t": r"\t"}
_LONG = {short: letter for letter, short in _SHORT.items()}


def is_fragile(name: str) -> bool:
    return bool(_FRAGILE.search(name))


def escaped(name: str) -> str:
    parts, spelled = [], False
    for place, letter in enumerate(name):
        # An accent would join the last letter of the escape before it.
        is_loose = spelled and unicodedata.combining(letter) > 0 and letter <= "\uffff"
        spelled = letter == "\\" or is_loose or bool(_FRAGILE.match(name, place))
        parts.append(_SHORT.get(letter, f"\\u{ord(letter):04x}") if spelled else letter)
    return "".join(parts)


def unescaped(text: str) -> str:
    return re.sub(
        r"\\[\\nrt]|\\u([0-9a-f]{4})",
        lambda found: chr(int(found[1], 16)) if found[1] else _LONG[found[0]],
        text,
    )
