"""Travel times and deadlines in a unit that suits a solver.

Times on a short grid become whole numbers, exactly. Others would put ties within a solver's tolerances,
where it may cut off true routes; so legs are shortened and deadlines lengthened to a fine binary grid.
That loses no route, and `cuts` removes one that it lets in.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from patrol_models.basics.arrays import Bools
from patrol_models.basics.errors import InputError
from patrol_models.game.routing import Routing

# Called now and then while a large model is declared; it may raise to abandon the work.
Checkpoint = Callable[[], None]
# A Pyomo model or block, whose components are attributes that no type checker knows.
Block = Any
Item = TypeVar("Item")

LONGEST_CLOCK = 1000
TICKS_PER_UNIT = 1024


class DoesNotFit(InputError):
    """The formulation cannot state this problem exactly, or would be too large."""


def no_checkpoint() -> None:
    """Never abandon the work."""


def checked(items: Iterable[Item], checkpoint: Checkpoint) -> Iterator[Item]:
    """The items, with a call of the checkpoint for each thousand."""
    for number, item in enumerate(items, 1):
        if not number % 1000:
            checkpoint()
        yield item


@dataclass(frozen=True)
class Clock:
    """One patroller's problem as a network from ``start`` through the targets, in multiples of ``unit``.

    ``start`` is a name that no target has. ``legs`` has the time of every step that can be in time.
    """

    unit: float
    start: str
    deadline: dict[str, float]
    earliest: dict[str, float]
    legs: dict[tuple[str, str], float]

    @classmethod
    def of(cls, routing: Routing, whole_steps: bool = False) -> "Clock":
        step, deadlines = routing.time_step, routing.tight_deadlines
        horizon = float(deadlines.max(initial=0))
        on_grid = step is not None and (whole_steps or horizon <= LONGEST_CLOCK * step)
        unit = step if step is not None and on_grid else horizon / LONGEST_CLOCK or 1.0
        times, limits = routing.times / unit, deadlines / unit
        if on_grid:
            times, limits = np.round(times), np.round(limits)
        else:
            times = _shortened(times)
            limits = np.ceil(limits * TICKS_PER_UNIT + 0.5) / TICKS_PER_UNIT
        start, n, usable = start_name(routing), len(routing), usable_legs(routing)
        names = [*routing.targets, start]
        return cls(
            unit,
            start,
            dict(zip(routing.targets, limits.tolist(), strict=True)),
            dict(zip(names, [*times[n].tolist(), 0.0], strict=True)),
            {(names[i], names[j]): float(times[i, j]) for i, j in np.argwhere(usable).tolist()},
        )

    def in_units(self, time: float) -> float:
        count = time / self.unit
        return (
            float(round(count))
            if math.isclose(count, round(count), rel_tol=1e-12)
            else float(_shortened(count))
        )


def start_name(routing: Routing) -> str:
    start = "post"
    while start in routing.position:
        start += "_"
    return start


def usable_legs(routing: Routing) -> Bools:
    """For each entry of one patroller's ``routing.times``, whether a route may take that leg."""
    usable = np.append(routing.from_post[0], 0)[:, None] + routing.times <= routing.deadlines
    # Targets at one spot are taken in a fixed order, so no cycle takes zero time.
    usable[: len(routing)] &= ~np.tril((routing.between == 0) & (routing.between.T == 0))
    return usable


def _shortened(times: Any) -> Any:
    return np.floor(times * TICKS_PER_UNIT) / TICKS_PER_UNIT


def neighbours(nodes: Any, arcs: Any) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """Each node's predecessors, and each node's successors."""
    before: dict[str, list[str]] = {node: [] for node in nodes}
    after: dict[str, list[str]] = {node: [] for node in nodes}
    for tail, head in arcs:
        before[head].append(tail)
        after[tail].append(head)
    return before, after
