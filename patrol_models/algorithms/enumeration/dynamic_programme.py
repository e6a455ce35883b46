"""The paper's DP-ComputeCovSets: every proper covering set, by increasing size.

A state is a covered set and its last target; it keeps the quickest way to get there.
"""

from array import array
from itertools import islice

from patrol_models.algorithms.enumeration.dominance import SetIndex
from patrol_models.algorithms.enumeration.listing import Listing, unfinished
from patrol_models.algorithms.enumeration.proper_steps import ProperSteps
from patrol_models.basics.errors import InputError
from patrol_models.game.routing import Order, Routing
from patrol_models.game.stopping import Stop, Stopped

# A state holds a bit per target, so it counts once more against the cap for every so many targets.
TARGETS_PER_STATE = 1000
# A stopped run has time to trace only so many routes, with so many stops in all.
SALVAGED_ROUTES, SALVAGED_STOPS = 500, 100_000
INDEXED_AT_ONCE = 256


def dynamic_programme(routing: Routing, max_states: int, stop: Stop) -> Listing:
    """Exactly the maximal covering sets, each by a quickest order."""
    table = _Table(routing, max_states, stop)
    try:
        table.fill()
        orders = table.maximal_orders()
    except Stopped:
        return unfinished(routing, table.salvaged_orders(), table.states)
    return Listing(orders, True, table.states, table.set_count)


class _Table:
    """States are numbered as they are found; state 0 is the patroller at the post."""

    def __init__(self, routing: Routing, max_states: int, stop: Stop) -> None:
        self._routing, self._max_states, self._stop = routing, max_states, stop
        self._steps = ProperSteps(routing)
        self._last = array("i", [self._steps.post])
        self._parent = array("q", [0])
        self._clock = array("d", [0.0])
        # For each size, the sets that may be maximal, with the quickest state of each.
        self._dead_ends: list[dict[int, int]] = []
        self._longest = 0
        self.set_count = 0

    @property
    def states(self) -> int:
        return len(self._last) - 1

    def fill(self) -> None:
        layer = {self._steps.post: {0: 0}}
        while layer:
            self._longest += 1
            layer = self._next_layer(layer)
        self.set_count -= 1

    def _next_layer(self, layer: dict[int, dict[int, int]]) -> dict[int, dict[int, int]]:
        """A layer maps a last target, and then a covered set, to a state."""
        last, parent, clock = self._last, self._parent, self._clock
        allowed = self._max_states // (1 + len(self._routing) // TARGETS_PER_STATE)
        following: dict[int, dict[int, int]] = {}
        dead_ends: dict[int, int] = {}
        extended: set[int] = set()
        while layer:
            place, states = layer.popitem()
            for covered, state in states.items():
                self._stop.check()
                for target, arrival in self._steps.after(place, clock[state], covered):
                    extended.add(covered)
                    known = following.setdefault(target, {}).setdefault(covered | 1 << target, len(last))
                    if known == len(last):
                        if known > allowed:
                            raise refusal(self._routing, self._max_states)
                        last.append(target)
                        parent.append(state)
                        clock.append(arrival)
                    elif arrival < clock[known]:
                        parent[known], clock[known] = state, arrival
                if covered in extended:
                    dead_ends.pop(covered, None)
                elif clock[state] < clock[dead_ends.setdefault(covered, state)]:
                    dead_ends[covered] = state
        self.set_count += len(extended) + len(dead_ends)
        self._dead_ends.append(dead_ends)
        return following

    def maximal_orders(self) -> list[Order]:
        """A set may lie within one that is larger by several targets, so all larger ones are searched."""
        larger = SetIndex(len(self._routing))
        orders: list[Order] = []
        unindexed: list[int] = []
        for dead_ends in filter(None, reversed(self._dead_ends)):
            pending = iter(unindexed)
            while batch := list(islice(pending, INDEXED_AT_ONCE)):
                self._stop.check()
                larger.extend(batch)
            unindexed = []
            for covered, state in dead_ends.items():
                self._stop.check()
                if not larger.supersets(covered):
                    unindexed.append(covered)
                    orders.append(self._order(state))
        return orders

    def salvaged_orders(self) -> list[Order]:
        """An even sample of the later half of the states, which have the longest routes."""
        count = max(1, min(SALVAGED_ROUTES, SALVAGED_STOPS // self._longest))
        stride = 1 + self.states // (2 * count)
        return [self._order(state) for state in range(self.states, self.states // 2, -stride)]

    def _order(self, state: int) -> Order:
        backwards = []
        while state:
            backwards.append(self._last[state])
            state = self._parent[state]
        return tuple(reversed(backwards))


def refusal(routing: Routing, max_states: int) -> InputError:
    return InputError(
        f"the dynamic programme passed its cap of {max_states:,} states on a signal with "
        f"{len(routing)} targets in reach of {routing.posts[0]!r}; use the method 'cg', "
        "which lists no sets, or raise max_states (--max-states) if there is memory for it"
    )
