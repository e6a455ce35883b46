"""A routing problem as one path through time windows, which the labeling searches walk either way."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.routing import Column, Routing
from patrol_models.kernels.labels import BITS

MOST_BETWEEN = 8


@dataclass(frozen=True, eq=False)
class Network:
    """A node is one patroller's visit to one target, its ``item``; one may wait until it ``opens``.

    A team's routes are laid end to end in time, so that they form one path.
    """

    times: Floats
    opens: Floats
    closes: Floats
    item: Ints
    patroller: Ints

    @classmethod
    def from_anywhere(cls, routing: Routing, opens: Floats | None = None) -> "Network":
        """For a lone patroller at any of the routing's posts, or at any other with these ``closes``."""
        item, opens = np.arange(len(routing)), np.zeros(len(routing)) if opens is None else opens
        return cls(routing.between, opens, routing.capped_deadlines, item, 0 * item)

    @classmethod
    def of(cls, routing: Routing) -> "Network":
        patroller, item = np.nonzero(np.isfinite(routing.from_post))
        deadlines = routing.capped_deadlines
        shift = patroller * (1.01 * deadlines.max() or 1.0)
        later = np.where(patroller[:, None] < patroller, 0.0, np.inf)
        times = np.where(patroller[:, None] == patroller, routing.between[np.ix_(item, item)], later)
        # Shifted times lose their last digits; erring on the late side keeps the bound true.
        closes = shift * (1 + 1e-14) + deadlines[item]
        return cls(times, shift + routing.from_post[patroller, item], closes, item.copy(), patroller)

    def reversed(self) -> "Network":
        """The same paths, walked from their end in negative time."""
        times = np.ascontiguousarray(self.times.T)
        return Network(times, -self.closes, -self.opens, self.item, self.patroller)

    @cached_property
    def rooted_times(self) -> Floats:
        """The times, with a last row for a root that is left at time 0."""
        return np.vstack([self.times, self.opens])

    @cached_property
    def on_the_way(self) -> tuple[Ints, Ints, Ints, Ints]:
        """``successors, beyond, first_between, between``, for each node i and for the root.

        ``between[first_between[i * n + j]:...]`` lists a few nodes strictly on a quickest way from i to j.
        ``successors[i]`` has all nodes, and those from place p + 1 up to ``beyond[i, p]`` lie behind the one
        at place p.
        """
        apart = np.where(self.rooted_times > 0, self.rooted_times, np.inf)
        near = np.argsort(apart[:-1].T, axis=1, kind="stable")[:, : 4 * MOST_BETWEEN]
        last_leg = np.take_along_axis(apart[:-1].T, near, axis=1)
        counts, nodes, trees = [], [], []
        for first_leg, direct in zip(apart, self.rooted_times, strict=True):
            via = first_leg[near] + last_leg
            passed = np.isfinite(via) & (via <= direct[:, None] * (1 + 1e-14))
            passed &= first_leg[near] < direct[:, None]
            passed &= passed.cumsum(axis=1) <= MOST_BETWEEN
            counts.append(passed.sum(axis=1))
            nodes.append(near[passed])
            last_passed = near[np.arange(len(near)), passed.argmax(axis=1)]
            trees.append(_preorder(np.where(passed.any(axis=1), last_passed, -1), direct))
        successors, beyond = (np.array(part, dtype=np.int64) for part in zip(*trees, strict=True))
        return successors, beyond, np.append(0, np.concatenate(counts).cumsum()), np.concatenate(nodes)

    def plan(self, routing: Routing, path: list[int]) -> Column:
        """A path as a plan that meets its deadlines, with each target at its first visit only."""
        patroller_of: dict[int, int] = {}
        for node in path:
            patroller_of.setdefault(int(self.item[node]), int(self.patroller[node]))
        return tuple(
            routing.without_late([item for item, own in patroller_of.items() if own == patroller], patroller)
            for patroller in range(len(routing.posts))
        )


def _preorder(parents: Ints, times: Floats) -> tuple[list[int], list[int]]:
    """The nodes of a forest, nearest first, each followed by its subtree; and where each subtree ends."""
    children: list[list[int]] = [[] for _ in range(len(parents) + 1)]
    for node in np.argsort(-times, kind="stable").tolist():
        children[parents[node]].append(node)
    order: list[int] = []
    ends, stack = [0] * len(parents), children[-1]
    while stack:
        if (node := stack.pop()) < 0:
            ends[~node] = len(order)
        else:
            stack += [~len(order), *children[node]]
            order.append(node)
    return order, ends


def as_bits(sets: Bools) -> Ints:
    """The last axis as words of bits."""
    *shape, items = sets.shape
    words = -(-items // BITS)
    padded = np.zeros((*shape, words, 64), dtype=bool)
    for word in range(words):
        part = sets[..., word * BITS : (word + 1) * BITS]
        padded[..., word, : part.shape[-1]] = part
    return np.packbits(padded, axis=-1, bitorder="little").view("<i8").reshape(*shape, words)
