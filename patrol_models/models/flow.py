"""The flow route block."""

import pyomo.environ as pyo

from patrol_models.game.routing import Routing
from patrol_models.models.clock import Block, Checkpoint, Clock, DoesNotFit, neighbours

MAX_TARGETS = 500


def flow_block(b: Block, routing: Routing, checkpoint: Checkpoint) -> None:
    """Declare one patroller's route as a path whose arcs carry the clock. Times may be any real numbers.

    leave[i, j] is the time of leaving i for j, and 0 if that arc is not used. It lies between
    earliest[i] and latest[i, j] = min(deadline[i], deadline[j] - time[i, j]), which are 0 at the start.

        sum(use[start, j] for j) <= 1                                              (one_start)
        sum(use[i, t] for i) == visit[t]                    for t in TARGETS       (enter_once)
        sum(use[t, j] for j) + finish[t] == visit[t]        for t in TARGETS       (leave_or_finish)
        sum(leave[i, t] + time[i, t] * use[i, t] for i)
            <= sum(leave[t, j] for j) + deadline[t] * finish[t]
                                                            for t in TARGETS       (clock_runs)
        leave[i, j] >= earliest[i] * use[i, j]              for (i, j) in ARCS     (not_too_early)
        leave[i, j] <= latest[i, j] * use[i, j]             for (i, j) in ARCS     (not_too_late)
        use[i, j] + use[j, i] <= visit[i]                   for (i, j) in PAIRS    (no_two_cycle)
        use[i, j], visit[t] in {0, 1};  leave[i, j], finish[t] >= 0
    """
    if len(routing) > MAX_TARGETS:
        raise DoesNotFit(
            f"flow pricing takes at most {MAX_TARGETS} targets of one signal, not {len(routing)}; "
            "use the labeling pricing"
        )
    clock = Clock.of(routing)
    before, after = neighbours(clock.earliest, clock.legs)

    checkpoint()
    b.start = clock.start
    b.TARGETS = pyo.Set(initialize=routing.targets)
    b.ARCS = pyo.Set(dimen=2, initialize=list(clock.legs))
    b.PAIRS = pyo.Set(dimen=2, initialize=[(i, j) for i, j in clock.legs if (j, i) in clock.legs])
    checkpoint()
    b.use = pyo.Var(b.ARCS, domain=pyo.Binary, dense=False)
    b.leave = pyo.Var(b.ARCS, domain=pyo.NonNegativeReals, dense=False)
    b.visit = pyo.Var(b.TARGETS, domain=pyo.Binary)
    b.finish = pyo.Var(b.TARGETS, domain=pyo.NonNegativeReals)

    @b.Constraint()
    def one_start(b: Block) -> object:
        return sum(b.use[clock.start, j] for j in after[clock.start]) <= 1

    @b.Constraint(b.TARGETS)
    def enter_once(b: Block, t: str) -> object:
        checkpoint()
        return sum(b.use[i, t] for i in before[t]) == b.visit[t]

    @b.Constraint(b.TARGETS)
    def leave_or_finish(b: Block, t: str) -> object:
        checkpoint()
        return sum(b.use[t, j] for j in after[t]) + b.finish[t] == b.visit[t]

    @b.Constraint(b.TARGETS)
    def clock_runs(b: Block, t: str) -> object:
        checkpoint()
        arrival = sum(b.leave[i, t] + clock.legs[i, t] * b.use[i, t] for i in before[t])
        return arrival <= sum(b.leave[t, j] for j in after[t]) + clock.deadline[t] * b.finish[t]

    @b.Constraint(b.ARCS)
    def not_too_early(b: Block, i: str, j: str) -> object:
        checkpoint()
        return b.leave[i, j] >= clock.earliest[i] * b.use[i, j]

    @b.Constraint(b.ARCS)
    def not_too_late(b: Block, i: str, j: str) -> object:
        checkpoint()
        latest = min(clock.deadline.get(i, 0), clock.deadline[j] - clock.legs[i, j])
        return b.leave[i, j] <= max(latest, clock.earliest[i]) * b.use[i, j]

    @b.Constraint(b.PAIRS)
    def no_two_cycle(b: Block, i: str, j: str) -> object:
        checkpoint()
        return b.use[i, j] + b.use[j, i] <= b.visit[i]
