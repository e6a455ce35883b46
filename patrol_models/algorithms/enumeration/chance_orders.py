"""The DP under a spread or a price on time: the orders of stops that no other order beats in every way.

A state is an order, with its last arrival and its chance of missing each target. It is dropped if one with
the same last stop is no later and misses no target more often. Where time counts, any state may be worth
ending at, since a further stop may lengthen the way home.
"""

from dataclasses import dataclass

import numpy as np

from patrol_models.algorithms.enumeration.dominance import undominated
from patrol_models.algorithms.enumeration.dynamic_programme import SALVAGED_ROUTES, refusal
from patrol_models.algorithms.enumeration.listing import Listing, unfinished
from patrol_models.algorithms.enumeration.proper_steps import ProperSteps
from patrol_models.basics.arrays import Floats
from patrol_models.game.routing import Order, Routing
from patrol_models.game.stopping import Stop, Stopped

# A state holds a number per target, so it counts once more against the cap for every so many targets.
TARGETS_PER_STATE = 10
# Above any chance, so that an order is only beaten by one that has all of its stops.
NO_STOP = 2.0


@dataclass(frozen=True, eq=False)
class _Layer:
    """States with equally many stops. Each has an order, a mask of its stops, a clock and a row of misses."""

    states: list[tuple[Order, int, float]]
    misses: Floats

    def only(self, rows: list[int]) -> "_Layer":
        return _Layer([self.states[row] for row in rows], self.misses[rows])

    def durations(self, routing: Routing) -> Floats:
        if routing.home is None:
            return np.zeros(len(self.states))
        home = routing.home[0].tolist()
        return np.array([clock + home[order[-1]] if order else 0.0 for order, _, clock in self.states])


def chance_orders(routing: Routing, max_states: int, stop: Stop) -> Listing:
    """Every route's chances are at most those of one of these orders, which if timed lasts no longer."""
    steps, guarded = ProperSteps(routing), set(routing.guarded.tolist())
    allowed = max_states // (1 + len(routing) // TARGETS_PER_STATE)
    layer, ends, count = _Layer([((), 0, 0.0)], np.full((1, len(routing)), NO_STOP)), list[_Layer](), 0
    try:
        while layer.states:
            states, parents, missed = list[tuple[Order, int, float]](), list[int](), list[float]()
            for row, (order, covered, clock) in enumerate(layer.states):
                stop.check()
                for target, arrival in steps.after(order[-1] if order else steps.post, clock, covered):
                    if (count := count + 1) > allowed:
                        raise refusal(routing, max_states)
                    states.append(((*order, target), covered | 1 << target, arrival))
                    parents.append(row)
                    missed.append(0.0 if target in guarded else routing.chance_missed(target, arrival))
            misses = layer.misses[parents]
            misses[np.arange(len(states)), [order[-1] for order, _, _ in states]] = missed
            longer = _Layer(states, misses)
            outdone = np.array(parents)[longer.durations(routing) <= layer.durations(routing)[parents]]
            ends.append(layer.only(np.setdiff1d(np.arange(len(layer.states)), outdone).tolist()))
            layer = _thinned(longer, stop)
        every = _Layer(
            [state for own in ends for state in own.states], np.vstack([own.misses for own in ends])
        )
        if routing.is_timed:
            # Most rivals have the same stops, and only rows that are near each other are compared.
            every = every.only(sorted(range(len(every.states)), key=lambda row: every.states[row][1]))
        kept = undominated(np.column_stack([every.misses, every.durations(routing)]), stop)
    except Stopped:
        longest = layer.states or ends[-1].states
        return unfinished(routing, [own[0] for own in longest[:: 1 + len(longest) // SALVAGED_ROUTES]], count)
    return Listing([every.states[row][0] for row in kept], True, count)


def _thinned(layer: _Layer, stop: Stop) -> _Layer:
    """Only states with the same stops and the same last one can beat each other, so those go side by side."""
    states = layer.states
    rows = sorted(range(len(states)), key=lambda row: (states[row][0][-1], *states[row][1:]))
    last = np.array([states[row][0][-1] for row in rows])
    costs = np.column_stack([last, -last, [states[row][2] for row in rows], layer.misses[rows]])
    return layer.only([rows[place] for place in undominated(costs, stop)])
