"""The checks and random draws that the families share."""

import random

from patrol_models.basics.checks import as_count
from patrol_models.basics.errors import InputError
from patrol_models.game.instance import MAX_TARGETS


def seeded(seed: object) -> random.Random:
    return random.Random(as_count(seed, "the seed"))


def checked_count(raw: object, things: str, least: int, most: int = MAX_TARGETS) -> int:
    count = as_count(raw, f"the number of {things}", least)
    if count > most:
        raise InputError(f"the number of {things} is {count:,}; use at most {most:,}")
    return count


def positive_share(rng: random.Random) -> float:
    """Uniform on (0, 1]."""
    return 1 - rng.random()
