"""The time-indexed route block."""

from collections import defaultdict
from heapq import heappop, heappush

import pyomo.environ as pyo

from patrol_models.game.routing import Routing
from patrol_models.models.clock import Block, Checkpoint, Clock, DoesNotFit, neighbours
from patrol_models.models.time_network import TimeNetwork, chance_network

MAX_DEPARTURES = 300_000


def check_time_step(routing: Routing) -> None:
    if not routing.has_spread and routing.time_step is None:
        raise DoesNotFit(
            "time-indexed pricing needs travel times that are whole multiples of one step, and these are "
            "not; use the flow or auto pricing, or round the times yourself"
        )


def timed_arcs(routing: Routing, most: int = MAX_DEPARTURES) -> tuple[Clock, list[tuple[str, str, int]]]:
    """Every (from, to, time of departure) that a patroller who never waits can take in time."""
    check_time_step(routing)
    clock = Clock.of(routing, whole_steps=True)
    _, after = neighbours(clock.earliest, clock.legs)
    arcs, queue, seen = [], [(0, clock.start)], set()
    while queue:
        time, here = heappop(queue)
        for there in after[here]:
            arrival = time + int(clock.legs[here, there])
            if arrival <= clock.deadline[there]:
                arcs.append((here, there, time))
                if (arrival, there) not in seen:
                    seen.add((arrival, there))
                    heappush(queue, (arrival, there))
        if len(arcs) > most:
            raise DoesNotFit(
                f"time-indexed pricing would need over {most:,} variables for {len(routing)} targets and "
                f"{max(clock.deadline.values()):,.0f} time steps of {clock.unit:g}; "
                "use the flow or auto pricing"
            )
    return clock, arcs


def _network(b: Block, routing: Routing, checkpoint: Checkpoint) -> TimeNetwork:
    if routing.has_spread:
        return chance_network(routing, b.grid, bool(b.route_rules), checkpoint)
    clock, arcs = timed_arcs(routing)
    return TimeNetwork(clock.start, {(i, j, k): k + int(clock.legs[i, j]) for i, j, k in arcs})


def time_indexed_block(b: Block, routing: Routing, checkpoint: Checkpoint) -> None:
    """Declare one patroller's route as a path through (target, time) pairs.

    DEPARTURES holds (i, j, k) if one can leave i at node k and reach j by its deadline.
    With certain times, node k is the time step k, and a step is the times' greatest common divisor.

        sum(depart[start, j, 0] for j) <= 1                                        (one_start)
        sum(depart[i, j, k] for j) <= sum(depart[d] for the d that end at node k of i)
                                                    for (i, k) in STOPS            (leave_on_arrival)
        sum(use[i, t] for i) == visit[t]            for t in TARGETS               (enter_once)
        use[i, j] = sum(depart[i, j, k] for k)      for (i, j) in ARCS
        depart[i, j, k], visit[t] in {0, 1}

    Under a spread, times may be any real numbers. Departure d has the chance miss[d] of being too late, and

        chance[t] = visit[t] - sum(miss[d] * depart[d] for the d that end at t), or 1 on the post's spot

    It ends at a node of ``chance_network`` that is not after its arrival. If ``network.is_rounded``, some are
    earlier, and the block is a relaxation: chances may be too high, and stops may form a cycle apart.
    """
    b.network = network = _network(b, routing, checkpoint)
    arcs, start = list(network.heads), network.start
    leaving, arriving, times_of = defaultdict(list), defaultdict(list), defaultdict(list)
    for arc in arcs:
        here, there, time = arc
        leaving[here, time].append(arc)
        arriving[there, network.heads[arc]].append(arc)
        times_of[here, there].append(time)
    before, _ = neighbours([*routing.targets, start], times_of)

    checkpoint()
    b.start = start
    b.TARGETS = pyo.Set(initialize=routing.targets)
    b.ARCS = pyo.Set(dimen=2, initialize=list(times_of))
    b.STOPS = pyo.Set(dimen=2, initialize=[stop for stop in leaving if stop[0] != start])
    b.DEPARTURES = pyo.Set(dimen=3, initialize=arcs)
    checkpoint()
    # Sparse, so that the variables are made inside the rules below, between checkpoints.
    b.depart = pyo.Var(b.DEPARTURES, domain=pyo.Binary, dense=False)
    b.visit = pyo.Var(b.TARGETS, domain=pyo.Binary)

    @b.Expression(b.ARCS)
    def use(b: Block, i: str, j: str) -> object:
        checkpoint()
        return sum(b.depart[i, j, k] for k in times_of[i, j])

    @b.Constraint()
    def one_start(b: Block) -> object:
        first = [b.depart[arc] for arc in leaving[start, 0]]
        return sum(first) <= 1 if first else pyo.Constraint.Skip

    @b.Constraint(b.STOPS)
    def leave_on_arrival(b: Block, i: str, k: int) -> object:
        checkpoint()
        return sum(b.depart[arc] for arc in leaving[i, k]) <= sum(b.depart[arc] for arc in arriving[i, k])

    @b.Constraint(b.TARGETS)
    def enter_once(b: Block, t: str) -> object:
        return sum(b.use[i, t] for i in before[t]) == b.visit[t]

    if routing.has_spread:

        @b.Expression(b.TARGETS)
        def chance(b: Block, t: str) -> object:
            checkpoint()
            ending = ((i, t, k) for i in before[t] for k in times_of[i, t])
            late = sum(network.misses[arc] * b.depart[arc] for arc in ending if network.misses[arc])
            return 1 if routing.position[t] in routing.guarded else b.visit[t] - late
