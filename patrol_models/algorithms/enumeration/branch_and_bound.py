"""The paper's branch and bound: a depth-first search that grows routes by insertion.

Gap g of an order is the spot before its g-th target, counting from 0; the last gap is its end.
The paper prunes a route that has a closed route as a subsequence. Below a node, the closed routes are
its searched children, so that rule is kept here as targets banned from gaps.
"""

import math
from dataclasses import dataclass

import numpy as np

from patrol_models.algorithms.enumeration.dominance import MaximalOrders, mask_of
from patrol_models.algorithms.enumeration.listing import Listing, stated_deadlines, unfinished
from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.routing import Order, Routing
from patrol_models.game.stopping import Stop


@dataclass
class _Node:
    order: Order
    # Inserting only delays, so what fits nowhere in a route fits in none of its expansions.
    candidates: Ints
    banned: list[frozenset[int]]
    # The gap and target of the child searched last.
    latest: tuple[int, int] | None = None


def branch_and_bound(routing: Routing, rho: float, delta: float, stop: Stop) -> Listing:
    """From each target, make the best ceil(rho * targets) insertions, and then try all the others.

    Targets whose deadline is under ``delta`` times their distance from the post are inserted first.
    """
    # Rounded first, since 0.1 * 30 is a little over 3.
    greedy_steps = math.ceil(round(rho * len(routing), 9))
    search = _Search(routing, delta, stop)
    for first in range(len(routing)):
        if not search.grow(first, greedy_steps):
            return unfinished(routing, search.found.orders(), search.nodes)
    return Listing(search.found.orders() or [()], greedy_steps == 0, search.nodes)


class _Search:
    def __init__(self, routing: Routing, delta: float, stop: Stop) -> None:
        self._routing, self._stop = routing, stop
        self._tight = stated_deadlines(routing) < delta * routing.from_post[0]
        # For each first target so far, the route whose expansions were all searched, and its set.
        self._closed: list[tuple[Order, int]] = []
        self.found = MaximalOrders(len(routing))
        self.nodes = 0

    def grow(self, first: int, greedy_steps: int) -> bool:
        """Search the tree of one first target; False if stopped."""
        others = np.delete(np.arange(len(self._routing)), first)
        stack = [self._node((first,), others, [frozenset(), frozenset()])]
        root = stack[0].order
        while stack:
            node = stack[-1]
            if self._stop.due:
                self.found.add(node.order)
                return False
            child = self._next_child(node)
            if child is None:
                self.found.add(stack.pop().order)
            elif greedy_steps:
                greedy_steps -= 1
                stack, root = [child], child.order
            else:
                stack.append(child)
        self._closed.append((root, mask_of(root)))
        return True

    def _node(self, order: Order, candidates: Ints, banned: list[frozenset[int]]) -> _Node:
        """Also ban each insertion that would complete the closed route of an earlier tree."""
        self.nodes += 1
        absent = ~mask_of(order)
        for closed, mask in self._closed:
            if (mask & absent).bit_count() == 1:
                target = (mask & absent).bit_length() - 1
                for gap in _completing_gaps(order, closed, target):
                    banned[gap] |= {target}
        return _Node(order, candidates, banned)

    def _next_child(self, node: _Node) -> _Node | None:
        scores = insertion_scores(self._routing, node.order, node.candidates)
        for gap, targets in enumerate(node.banned):
            if targets:
                banned = np.zeros(len(self._routing), dtype=bool)
                banned[list(targets)] = True
                scores[gap, banned[node.candidates]] = -np.inf
        fitting = np.isfinite(scores).any(axis=0)
        node.candidates, scores = node.candidates[fitting], scores[:, fitting]
        # The bound: nothing below this node can beat a route that covers all it might still take.
        if self.found.covers(mask_of([*node.order, *node.candidates.tolist()])):
            return None
        while np.isfinite(scores).any():
            gap, column = self._best_insertion(node, scores)
            target = int(node.candidates[column])
            order = (*node.order[:gap], target, *node.order[gap:])
            inherited = [*node.banned[: gap + 1], *node.banned[gap:]]
            node.banned[gap] |= {target}
            node.latest = gap, target
            # The scores subtract times where a walk adds them, so the two may round apart.
            if self._routing.in_time(order):
                return self._node(order, np.delete(node.candidates, column), inherited)
            scores[gap, column] = -np.inf
        return None

    def _best_insertion(self, node: _Node, scores: Floats) -> tuple[int, int]:
        """Tight targets come first, each in all its gaps; then the others, gap by gap."""
        allowed: Bools = np.isfinite(scores)
        tight = allowed & self._tight[node.candidates]
        if tight.any():
            allowed = tight
        if node.latest is not None:
            gap, target = node.latest
            same = (
                node.candidates == target if self._tight[target] else np.arange(len(scores))[:, None] == gap
            )
            if (allowed & same).any():
                allowed = allowed & same
        return divmod(int(np.where(allowed, scores, -np.inf).argmax()), scores.shape[1])


def insertion_scores(routing: Routing, order: Order, candidates: Ints) -> Floats:
    """The paper's h for each gap (row) and candidate (column); minus infinity where some target is late.

    h is the lesser of the candidate's time to spare, and the order's least margin less the extra mileage.
    """
    stops = np.array(order)
    arrivals = routing.arrivals(order)
    margins = routing.deadlines[stops] - arrivals
    legs = np.vstack([routing.from_post[0, candidates], routing.between[stops[:, None], candidates]])
    reached = np.append(0.0, arrivals)[:, None] + legs
    advance = routing.deadlines[candidates] - reached
    onward = routing.between[candidates, stops[:, None]]
    mileage = np.vstack([reached[:-1] + onward - arrivals[:, None], legs[-1]])
    fits = advance >= 0
    fits[:-1] &= mileage[:-1] <= np.minimum.accumulate(margins[::-1])[::-1, None]
    return np.where(fits, np.minimum(advance, margins.min() - mileage), -np.inf)


def _completing_gaps(order: Order, closed: Order, target: int) -> range:
    """The gaps where ``target``, the one that ``order`` lacks, makes ``closed`` a subsequence."""
    spots = [order.index(other) for other in closed if other != target]
    if spots != sorted(spots):
        return range(0)
    fences, at = [-1, *spots, len(order)], closed.index(target)
    return range(fences[at] + 1, fences[at + 1] + 1)
