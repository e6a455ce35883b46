"""Every maximal set of targets that one route covers, for few targets or short routes.

This is the subset DP on arrays, one size at a time. It shares no code with the paper's DP, which checks it.
"""

from dataclasses import dataclass

import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.routing import Order, Plan, Routing
from patrol_models.game.stopping import Stop

MOST_TARGETS = 62


@dataclass(frozen=True, eq=False)
class CoveredSets:
    """Sets of positions in a routing, as bit masks.

    ``layers[k]`` has the sorted sets of k + 1 targets, and the time that each takes by its last target.
    """

    routing: Routing
    layers: list[tuple[Ints, Floats]]
    maximal: Ints

    @classmethod
    def of(cls, routing: Routing, patroller: int, most_sets: float, stop: Stop) -> "CoveredSets | None":
        """None if there are more than ``most_sets`` sets, maximal or not. May raise ``Stopped``."""
        first = np.flatnonzero(np.isfinite(routing.from_post[patroller]))
        finish = np.full((len(first), len(routing)), np.inf)
        finish[np.arange(len(first)), first] = routing.from_post[patroller, first]
        sets, layers, maximal = np.left_shift(1, first), [], []
        while len(sets):
            layers.append((sets, finish))
            if (most_sets := most_sets - len(sets)) < 0:
                return None
            larger, finish = _extended(routing, sets, finish, first, stop)
            # Any subset of a covered set is covered, so one that is not maximal lies in one just larger.
            within = np.zeros(len(sets), dtype=bool)
            for target in first:
                smaller = larger[larger >> target & 1 == 1] ^ 1 << target
                places = np.searchsorted(sets, smaller).clip(max=len(sets) - 1)
                within[places[sets[places] == smaller]] = True
            maximal.append(sets[~within])
            sets = larger
        return cls(routing, layers, np.concatenate(maximal) if maximal else np.zeros(1, dtype=np.int64))

    def order(self, covered: int) -> Order:
        """A quickest order of a covered set."""
        backwards: list[int] = []
        onward = np.zeros(len(self.routing))
        for sets, finish in reversed(self.layers[: covered.bit_count()]):
            last = int((finish[np.searchsorted(sets, covered)] + onward).argmin())
            backwards.append(last)
            covered, onward = covered ^ 1 << last, self.routing.between[:, last]
        return tuple(reversed(backwards))


def _extended(routing: Routing, sets: Ints, finish: Floats, targets: Ints, stop: Stop) -> tuple[Ints, Floats]:
    found = []
    for target in targets.tolist():
        stop.check()
        without = np.flatnonzero(sets >> target & 1 == 0)
        arrival = (finish[without] + routing.between[:, target]).min(axis=1)
        in_time = arrival <= routing.deadlines[target]
        found.append((sets[without[in_time]] | 1 << target, arrival[in_time]))
    larger = np.unique(np.concatenate([grown for grown, _ in found]))
    finish = np.full((len(larger), len(routing)), np.inf)
    for target, (grown, arrival) in zip(targets, found, strict=True):
        finish[np.searchsorted(larger, grown), target] = arrival
    return larger, finish


def as_rows(sets: Ints, target_count: int) -> Bools:
    return (sets[:, None] >> np.arange(target_count) & 1).astype(bool)


class JointSets:
    """The maximal sets that a team covers with one route each, as the rows of ``covers``.

    It keeps a table of all subsets, so it is for about 16 targets at most.
    """

    def __init__(self, routing: Routing, stop: Stop) -> None:
        self.routing, self._own = routing, []
        sets, self._parts = np.zeros(1, dtype=np.int64), np.empty((1, 0), dtype=np.int64)
        for patroller in range(len(routing.posts)):
            own = CoveredSets.of(routing, patroller, np.inf, stop)
            assert own
            self._own.append(own)
            # For each union, a number that tells which earlier set and which own set make it.
            made_by = np.full(1 << len(routing), -1)
            for number, earlier in enumerate(sets.tolist()):
                stop.check()
                made_by[earlier | own.maximal] = number * len(own.maximal) + np.arange(len(own.maximal))
            sets = _maximal_among(made_by >= 0) if patroller else own.maximal
            before, added = np.divmod(made_by[sets], len(own.maximal))
            self._parts = np.column_stack([self._parts[before], own.maximal[added]])
        self.covers = as_rows(sets, len(routing))

    def plan(self, row: int) -> Plan:
        return tuple(own.order(part) for own, part in zip(self._own, self._parts[row].tolist(), strict=True))


def _maximal_among(present: Bools) -> Ints:
    """``present`` has a flag for every subset of the targets."""
    below = np.zeros_like(present)
    for bit in range(len(present).bit_length() - 1):
        own, lower = (flags.reshape(-1, 2, 1 << bit) for flags in (present, below))
        lower[:, 0] |= own[:, 1] | lower[:, 1]
    return np.flatnonzero(present & ~below)
