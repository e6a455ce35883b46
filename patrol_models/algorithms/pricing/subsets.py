"""Every maximal set of targets that one route covers, for few targets or short routes.

This is the subset DP on arrays, one size at a time. It shares no code with the paper's DP, which checks it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.routing import Column, Order, Routing
from patrol_models.game.stopping import Stop

MOST_TARGETS = 62
_BITS_OF_BYTES = (np.arange(256) >> np.arange(8)[:, None] & 1).astype(float)

# The sorted sets of one size, and for each last target a row of the times that they take.
Layer = tuple[Ints, Floats]


@dataclass(frozen=True, eq=False)
class CoveredSets:
    """What one patroller covers: sets of positions in a routing, as bit masks."""

    routing: Routing
    layers: list[Layer]
    maximal: Ints

    @classmethod
    def of(
        cls,
        routing: Routing,
        patroller: int,
        most_sets: float,
        stop: Stop,
        allowed: Callable[[Bools], Bools] | None = None,
    ) -> "CoveredSets | None":
        """Of the sets that are ``allowed``. None if over ``most_sets`` are covered. May raise ``Stopped``."""
        first, n = routing.from_post[patroller], len(routing)
        if (
            layers := set_layers(first, routing.between, np.zeros(n), routing.deadlines, most_sets, stop)
        ) is None:
            return None
        by_size = [np.zeros(1, dtype=np.int64), *(sets for sets, _ in layers)]
        by_size = [
            kept for sets in by_size if len(kept := sets[allowed(as_rows(sets, n))] if allowed else sets)
        ]
        # Any subset of a covered set is covered, so one that is not maximal lies in one just larger.
        for size, (sets, larger) in enumerate(pairwise(by_size[:])):
            by_size[size] = np.delete(
                sets, np.concatenate([smaller for smaller, _ in supersets(sets, larger, n)])
            )
        return cls(routing, layers, np.concatenate(by_size[-1:] + by_size[:-1]))

    def order(self, covered: int) -> Order:
        """A quickest order of a covered set."""
        backwards: list[int] = []
        onward = np.zeros(len(self.routing))
        for sets, finish in reversed(self.layers[: covered.bit_count()]):
            last = int((finish[:, np.searchsorted(sets, covered)] + onward).argmin())
            backwards.append(last)
            covered, onward = covered ^ 1 << last, self.routing.between[:, last]
        return tuple(reversed(backwards))


def set_layers(
    first: Floats, between: Floats, opens: Floats, closes: Floats, most_sets: float, stop: Stop
) -> list[Layer] | None:
    """The sets that one path visits within these windows, if it reaches its first target at ``first``."""
    targets, layers = np.flatnonzero(first <= closes).tolist(), []
    found = [(np.array([1 << target]), first[[target]]) for target in targets]
    while found and len(every := np.sort(np.concatenate([grown for grown, _ in found]))):
        sets = every[np.append(True, every[1:] != every[:-1])]
        if (most_sets := most_sets - len(sets)) < 0:
            return None
        finish = np.full((len(first), len(sets)), np.inf)
        for target, (grown, arrival) in zip(targets, found, strict=True):
            finish[target, np.searchsorted(sets, grown)] = arrival
        layers.append((sets, finish))
        found = []
        for target in targets:
            stop.check()
            arrival = np.maximum((finish + between[:, target, None]).min(axis=0), opens[target])
            fits = (arrival <= closes[target]) & (sets >> target & 1 == 0)
            found.append((sets[fits] | 1 << target, arrival[fits]))
    return layers


def supersets(sets: Ints, larger: Ints, target_count: int) -> Iterator[tuple[Ints, Ints]]:
    """For each target, the places of the sets that it makes into ``larger`` ones, and of those."""
    for target in range(target_count):
        holding = np.flatnonzero(larger >> target & 1)
        smaller = larger[holding] ^ 1 << target
        places = np.searchsorted(sets, smaller).clip(max=len(sets) - 1)
        listed = sets[places] == smaller
        yield places[listed], holding[listed]


def byte_worths(prizes: Floats) -> Floats:
    """For each byte of a mask, the prize of each of its values."""
    padded = np.append(prizes, np.zeros(-len(prizes) % 8)).reshape(-1, 8)
    return padded @ _BITS_OF_BYTES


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

    def plan(self, row: int) -> Column:
        return tuple(own.order(part) for own, part in zip(self._own, self._parts[row].tolist(), strict=True))


def _maximal_among(present: Bools) -> Ints:
    """``present`` has a flag for every subset of the targets."""
    below = np.zeros_like(present)
    for bit in range(len(present).bit_length() - 1):
        own, lower = (flags.reshape(-1, 2, 1 << bit) for flags in (present, below))
        lower[:, 0] |= own[:, 1] | lower[:, 1]
    return np.flatnonzero(present & ~below)
