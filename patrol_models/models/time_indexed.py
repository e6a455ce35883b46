"""The time-indexed route block."""

from collections import defaultdict
from heapq import heappop, heappush

import pyomo.environ as pyo

from patrol_models.game.routing import Routing
from patrol_models.models.clock import Block, Checkpoint, Clock, DoesNotFit, neighbours

MAX_DEPARTURES = 300_000


def check_time_step(routing: Routing) -> None:
    if routing.time_step is None:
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


def time_indexed_block(b: Block, routing: Routing, checkpoint: Checkpoint) -> None:
    """Declare one patroller's route as a path through (target, time) pairs.

    DEPARTURES holds (i, j, k) if one can leave i at time step k and reach j by its deadline.
    Times are whole multiples of their greatest common divisor.

        sum(depart[start, j, 0] for j) <= 1                                        (one_start)
        sum(depart[i, j, k] for j) <= sum(depart[h, i, k - time[h, i]] for h)
                                                    for (i, k) in STOPS            (leave_on_arrival)
        sum(use[i, t] for i) == visit[t]            for t in TARGETS               (enter_once)
        use[i, j] = sum(depart[i, j, k] for k)      for (i, j) in ARCS
        depart[i, j, k], visit[t] in {0, 1}
    """
    clock, arcs = timed_arcs(routing)
    leaving, arriving, times_of = defaultdict(list), defaultdict(list), defaultdict(list)
    for arc in arcs:
        here, there, time = arc
        leaving[here, time].append(arc)
        arriving[there, time + int(clock.legs[here, there])].append(arc)
        times_of[here, there].append(time)
    before, _ = neighbours(clock.earliest, times_of)

    checkpoint()
    b.start = clock.start
    b.TARGETS = pyo.Set(initialize=routing.targets)
    b.ARCS = pyo.Set(dimen=2, initialize=list(times_of))
    b.STOPS = pyo.Set(dimen=2, initialize=[stop for stop in leaving if stop[0] != clock.start])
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
        return sum(b.depart[arc] for arc in leaving[clock.start, 0]) <= 1

    @b.Constraint(b.STOPS)
    def leave_on_arrival(b: Block, i: str, k: int) -> object:
        checkpoint()
        return sum(b.depart[arc] for arc in leaving[i, k]) <= sum(b.depart[arc] for arc in arriving[i, k])

    @b.Constraint(b.TARGETS)
    def enter_once(b: Block, t: str) -> object:
        return sum(b.use[i, t] for i in before[t]) == b.visit[t]
