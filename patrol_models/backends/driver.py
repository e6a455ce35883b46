"""What a driver, the code that runs one kind of solver once, is asked and what it answers."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from patrol_models.backends.profile import Profile
from patrol_models.game.stopping import Stop


@dataclass(frozen=True)
class Request:
    """One solve of a model that has variables and one objective, which it minimises."""

    model: Any
    profile: Profile
    options: Mapping[str, Any]
    stop: Stop
    gap: float
    integer: bool
    duals: bool


class Ending(Enum):
    CONVERGED = auto()
    STOPPED = auto()
    INFEASIBLE = auto()
    INFEASIBLE_OR_UNBOUNDED = auto()


@dataclass(frozen=True)
class Answer:
    """A solver's claims, not yet checked. ``values`` pairs variables with numbers."""

    ending: Ending
    values: Iterable[tuple[Any, float]] | None = None
    bound: float = -math.inf
    duals: Mapping[Any, float] | None = None


class DriverError(Exception):
    """The solver failed. The message is the solver's own reason, without its name."""


def complaints(log: str) -> str:
    """The first lines of a solver's log that tell of trouble. Its last lines are mostly statistics."""
    found = re.findall(
        r"^.*(?:error|fail|unable|unstab|instab|singular|numerical|assert).*$", log, re.I | re.M
    )
    return " / ".join(list(dict.fromkeys(line.strip() for line in found))[:3])


Driver = Callable[[Request], Answer]
