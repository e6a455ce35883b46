"""Forward labeling of one patroller's true routes: a beam search if few labels go on, and else a proof."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from patrol_models.algorithms.pricing.completion_bounds import CompletionBounds, Multipliers, tick_length
from patrol_models.algorithms.pricing.oracle import Priced, PricingProblem
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.routing import Column, Routing
from patrol_models.game.stopping import Stop, Stopped
from patrol_models.kernels import ticks
from patrol_models.kernels.runtime import STEPS_WORTH_WAITING

FORWARD_FROM_TARGETS = 20
# The most ticks of a table, and the neighbours that it remembers.
SMALL, LARGE = (280, 5), (480, 9)
# The subgradient method's first pace and its passes: with no penalties yet, and from earlier ones.
COLD, WARM, SEARCH_PACE = (0.1, 16), (0.02, 4), 0.01
STATES_PER_EFFORT, TRIAL_STATES, MOST_STATES = 6_000, 20_000, 10_000_000
STEPS_PER_CALL = 30_000_000
MOST_PLANS = 12
# A proof first tries a small table, with room for few states.
STAGES = ((SMALL, 60_000), (LARGE, MOST_STATES))
# A search also keeps routes this much worse than the best known, which may suit another attack.
LEEWAY = 0.005


def suits_forward(routing: Routing, stop: Stop) -> bool:
    """Never where the kernels would be interpreted."""
    if len(routing) < FORWARD_FROM_TARGETS or tick_length(routing, SMALL[0]) is None:
        return False
    kernels = ticks.fill_table, ticks.count_visits, ticks.advance_states
    for kernel in kernels:
        kernel.affordable(10 * STEPS_WORTH_WAITING, lambda: stop.remaining)
    return all(kernel.compiled for kernel in kernels)


def table_for(routing: Routing, prizes: Floats, size: tuple[int, int]) -> CompletionBounds:
    tick = tick_length(routing, size[0])
    assert tick
    return CompletionBounds(routing, prizes, tick, size[1])


def tuned_multipliers(routing: Routing, prizes: Floats, arrivals: Floats, kept: Multipliers) -> Floats:
    return table_for(routing, prizes, SMALL).tune(
        kept.of(routing), arrivals, *(WARM if kept.by_target else COLD)
    )


def bounds_for_posts(routing: Routing, prizes: Floats, kept: Multipliers) -> CompletionBounds:
    """A table that bounds the prize of one route from each of the routing's posts."""
    table, arrivals = table_for(routing, prizes, (SMALL[0], SMALL[1] + 2)), routing.from_post.min(axis=0)
    table.fill(kept.of(routing) if kept.by_target else tuned_multipliers(routing, prizes, arrivals, kept))
    return table


def beam_search(
    routing: Routing, prizes: Floats, known: float, effort: int, kept: Multipliers, stop: Stop
) -> list[Column]:
    """Good plans, none much worse than the ``known`` worth."""
    arrivals = routing.from_post[0]
    shares = kept.of(routing) if kept.by_target else tuned_multipliers(routing, prizes, arrivals, kept)
    table = table_for(routing, prizes, (SMALL[0], SMALL[1] + (effort >= 4) + (effort >= 16)))
    table.fill(shares)
    kept.keep(routing, table.tuned(shares, arrivals, SEARCH_PACE))
    with suppress(Stopped):
        return _extend(table, arrivals, known * (1 - LEEWAY), STATES_PER_EFFORT * effort, stop).best_plans(
            routing
        )
    return []


class ForwardLabeling:
    """For one signal. It keeps the tables of the last prizes, which hold from any post."""

    def __init__(self) -> None:
        self._shares, self._key = Multipliers(), tuple[object, ...]()
        self._tables = dict[object, CompletionBounds]()

    def __call__(self, problem: PricingProblem) -> Priced:
        """If the states outgrow their memory, the bound is only the table's."""
        routing, arrivals = problem.routing, problem.routing.from_post[0]
        floor, bound, plans = problem.settled, math.inf, list[Column]()
        with suppress(Stopped):
            for size, room in STAGES:
                table = self._table(routing, problem.prizes, size)
                bound = min(bound, float(table.bounds_from(arrivals[None])[0]))
                # A beam first, since a better route spares most of a long proof, or all of it.
                for beam in (TRIAL_STATES, None) if room == MOST_STATES else (None,):
                    states = _extend(table, arrivals, floor, beam, problem.stop, room)
                    plans += states.best_plans(routing)
                    floor = max([floor, *map(problem.worth, plans)])
                    if states.are_all:
                        return Priced(plans, max(floor, states.most_worth * table.unit))
                    if floor > problem.wanted:
                        return Priced(plans, max(bound, floor))
        return Priced(plans, max(bound, floor))

    def _table(self, routing: Routing, prizes: Floats, size: tuple[int, int]) -> CompletionBounds:
        key = (routing.targets, *(x.tobytes() for x in (prizes, routing.capped_deadlines, routing.between)))
        if key != self._key:
            self._shares.keep(routing, tuned_multipliers(routing, prizes, routing.from_post[0], self._shares))
            self._key, self._tables = key, {}
        if size not in self._tables:
            self._tables[size] = table = table_for(routing, prizes, size)
            table.fill(self._shares.of(routing))
        return self._tables[size]


@dataclass(frozen=True, eq=False)
class _States:
    """Every route that is worth more than the ``floor`` is among them or dominated, if these ``are_all``."""

    whole: Ints
    floor: float
    are_all: bool

    @property
    def worths(self) -> Floats:
        return self.whole.view(np.float64)[:, ticks.WORTH]

    @property
    def most_worth(self) -> float:
        return float(self.worths.max())

    def best_plans(self, routing: Routing) -> list[Column]:
        better = np.flatnonzero(self.worths > self.floor)
        _, distinct = np.unique(self.worths[better].astype(np.float32), return_index=True)
        plans: list[Column] = []
        for state in dict.fromkeys(
            [*better[self.worths[better] == self.most_worth][:1], *better[distinct[::-1][:MOST_PLANS]]]
        ):
            walk = []
            while state >= 0:
                before, target = divmod(int(self.whole[state, ticks.LINKS]), 1 << ticks.TARGET_BITS)
                walk.append(target - 1)
                state = before % (1 << ticks.STATE_BITS) - 1
            plans.append((routing.without_late(dict.fromkeys(walk[::-1])),))
        return plans


def _extend(
    table: CompletionBounds,
    arrivals: Floats,
    floor: float,
    allowed: int | None,
    stop: Stop,
    room: int = MOST_STATES,
) -> _States:
    """About so many states go on, or all. May raise ``Stopped``."""
    horizon, n = table.table.shape[:2]
    room = min(room, 20 * allowed + 1000 * horizon) if allowed else room
    whole, waiting = np.empty((room, 5), dtype=np.int64), np.full(horizon, -1)
    real, in_reach, starts = whole.view(np.float64), table.in_reach(), table.ticks(arrivals)
    for target, tick in enumerate(starts.tolist()):
        links = (waiting[tick] + 1 << ticks.STATE_BITS + ticks.TARGET_BITS) + target + 1
        whole[target, : ticks.TIME] = (in_reach[tick, target] & ~(1 << target), links, 2 * ticks.ALL_UNITS)
        waiting[tick] = target
    real[:n, ticks.TIME], real[:n, ticks.WORTH] = arrivals, table.prizes
    by_byte = np.pad(table.penalties, (0, -n % 8)).reshape(-1, 8) @ (
        np.arange(256) >> np.arange(8)[:, None] & 1
    )
    legs = (table.first_leg, table.head, table.times, table.deadlines, table.prizes, table.tick)
    bounds = (table.neighbours, in_reach, table.table, by_byte, max(1, allowed // horizon) if allowed else 0)
    seen = np.full(1 << (allowed or room // 8).bit_length() + 1, -1, dtype=np.int32)
    tick, count, to_beat = 0, np.array([n]), np.array([floor / table.unit])
    while 0 <= tick < horizon:
        stop.check()
        tick = ticks.advance_states(
            *legs, *bounds, to_beat, tick, count, waiting, seen, whole, real, STEPS_PER_CALL
        )
    return _States(whole[: count[0]], floor / table.unit, tick >= 0 and not allowed)
