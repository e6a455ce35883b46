"""Markov chains over the vertices, and ways to give them memory and to prune them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import networkx as nx
import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Chain:
    """States are sorted by ``vertex``, and moves by ``tail``. A state ``checks`` a target, or -1.

    ``paths`` has the vertices of the way between the vertices of any move.
    """

    vertex: Ints
    checks: Ints
    tail: Ints
    head: Ints
    steps: Ints
    chance: Floats
    paths: Mapping[tuple[int, int], tuple[int, ...]]

    @classmethod
    def of(
        cls,
        states: Sequence[tuple[int, int]] | Ints,
        moves: Sequence[tuple[int, int, int]] | Ints,
        paths: Mapping[tuple[int, int], tuple[int, ...]],
    ) -> "Chain":
        """From each state's vertex and what it checks, and each move's tail, head and steps, in any order."""
        (vertex, checks) = np.array(states).T
        (tail, head, steps) = np.array(moves, dtype=np.int64).reshape(-1, 3).T
        order = np.argsort(vertex, kind="stable")
        tail, head = np.argsort(order)[tail], np.argsort(order)[head]
        by_tail = np.argsort(tail, kind="stable")
        chain = cls(
            vertex[order], checks[order], tail[by_tail], head[by_tail], steps[by_tail], np.empty(0), paths
        )
        return chain.weighted(np.ones(len(tail)))

    def __len__(self) -> int:
        return len(self.vertex)

    @cached_property
    def first_move(self) -> Ints:
        return np.searchsorted(self.tail, np.arange(len(self) + 1))

    def most_into(self, by_move: Ints) -> Ints:
        """For each state, the largest of these figures among the moves to it."""
        most = np.zeros(len(self), dtype=np.int64)
        np.maximum.at(most, self.head, by_move)
        return most

    def steps_to_meet(self, meets: Bools) -> Floats:
        """By state and target, like ``meets``: the fewest steps from arriving at one to meeting the other."""
        least = np.where(meets, 0, np.inf)
        while (
            (onward := np.minimum.reduceat(self.steps[:, None] + least[self.head], self.first_move[:-1]))
            < least
        ).any():
            least = np.minimum(least, onward)
        return least

    def weighted(self, weights: Floats) -> "Chain":
        return replace(self, chance=weights / np.bincount(self.tail, weights, len(self))[self.tail])

    def with_copies(self, copies: int) -> "Chain":
        """Each state becomes several, any of which a move may choose."""
        states = np.repeat(np.column_stack([self.vertex, self.checks]), copies, axis=0)
        moves = [
            np.column_stack([self.tail * copies + one, self.head * copies + other, self.steps])
            for one in range(copies)
            for other in range(copies)
        ]
        return Chain.of(states, np.vstack(moves), self.paths)

    def with_last_move(self) -> "Chain":
        """Each move becomes a state, so that the walk knows where it came from."""
        first, heads = self.first_move, self.head.tolist()
        moves = [
            (one, other, self.steps[other])
            for one, head in enumerate(heads)
            for other in range(first[head], first[head + 1])
        ]
        return Chain.of(np.column_stack([self.vertex, self.checks])[self.head], moves, self.paths)

    def parts(self, kept: Bools, closed: bool) -> Iterator["Chain"]:
        """The strongly connected parts of the ``kept`` moves; if ``closed``, only those that none leaves."""
        graph = nx.DiGraph(zip(self.tail[kept].tolist(), self.head[kept].tolist(), strict=True))
        for part in nx.attracting_components(graph) if closed else nx.strongly_connected_components(graph):
            inside = np.isin(np.arange(len(self)), list(part))
            if (moves := kept & inside[self.tail] & inside[self.head]).any():
                number = inside.cumsum() - 1
                ends = number[self.tail[moves]], number[self.head[moves]]
                own = Chain(
                    self.vertex[inside],
                    self.checks[inside],
                    *ends,
                    self.steps[moves],
                    np.empty(0),
                    self.paths,
                )
                yield own.weighted(self.chance[moves])

    def pruned(self, least_share: float) -> Iterator["Chain"]:
        """Where the walk ends up without the moves that are under this share of their state's likeliest."""
        likeliest = np.maximum.reduceat(self.chance, self.first_move[:-1])[self.tail]
        return self.parts(self.chance >= least_share * likeliest, closed=True)
