"""What every solver looks like to the algorithms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Protocol

from patrol_models.game.stopping import Stop

GAP_TOLERANCE = 1e-6


class Termination(StrEnum):
    """How a solve ended. Anything else raises ``SolverError``."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    LIMIT = "limit"


@dataclass(frozen=True)
class Outcome:
    """The end of one solve of a model that minimises.

    ``objective`` is None unless a feasible solution was loaded into the model's variables.
    Under ``LIMIT`` a session that is not strict may load one that is off by a solver's tolerance.
    ``bound`` is a proven lower bound: ``-inf`` if none is known, ``inf`` if the model is infeasible.
    ``duals`` maps constraints to d(objective)/d(right-hand side), when asked for and optimal.
    """

    termination: Termination
    objective: float | None = None
    bound: float = -math.inf
    duals: Mapping[Any, float] | None = None


def within_gap(objective: float, bound: float, gap: float) -> bool:
    """A user's options can make a solver call a wider gap than ours optimal."""
    return objective - bound <= gap + GAP_TOLERANCE * (1 + abs(objective))


class Session(Protocol):
    """One Pyomo model held by one solver.

    Between solves, mutable parameters of the objective may change and constraints may be added.
    """

    def solve(
        self,
        stop: Stop,
        *,
        gap: float = 0.0,
        relax: bool = False,
        duals: bool = False,
        good_enough: float | None = None,
    ) -> Outcome:
        """Solve until the absolute ``gap`` is closed or ``stop`` is due; ``relax`` drops integrality.

        A solution whose objective is at most ``good_enough`` allows an early end as ``LIMIT``.
        That is a hint, and may be ignored.
        """
        ...
