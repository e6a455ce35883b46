"""The loop of cuts that places both a team and sensors: logic-based Benders decomposition."""

from enum import Enum, auto
from typing import Protocol, TypeVar

from patrol_models.game.stopping import Stop

Choice = TypeVar("Choice")


class Ending(Enum):
    FOUND = auto()
    NONE_PASSES = auto()
    OUT_OF_TIME = auto()
    STUCK = auto()


class CutMaster(Protocol[Choice]):
    """The problem of choosing posts, or sensors, that no known cut holds to some level of loss."""

    def by_swaps(self, stop: Stop) -> Choice | None:
        """A choice that passes the cuts, if local search finds one."""

    def by_milp(self, stop: Stop) -> tuple[Choice | None, bool]:
        """The same by the MILP; and whether it proves that there is none."""

    def separate(self, choice: Choice, stop: Stop) -> Ending | None:
        """Solve the choice's game and add the cuts of its duals. An ending stops the loop."""


def generate_cuts(master: CutMaster[Choice], stop: Stop) -> Ending:
    while not stop.due:
        if (choice := master.by_swaps(stop)) is None and not stop.due:
            choice, is_proof = master.by_milp(stop)
            if is_proof:
                return Ending.NONE_PASSES
        if choice is None:
            break
        if ending := master.separate(choice, stop):
            return Ending.OUT_OF_TIME if ending == Ending.STUCK and stop.due else ending
    return Ending.OUT_OF_TIME if stop.due else Ending.STUCK
