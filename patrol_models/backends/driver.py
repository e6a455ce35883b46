"""What a driver, the code that runs one kind of solver once, is asked and what it answers."""

import math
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


Driver = Callable[[Request], Answer]
