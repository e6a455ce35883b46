"""The tour route block."""

import pyomo.environ as pyo

from patrol_models.game.reduced_graph import reduced_graph
from patrol_models.game.routing import Routing
from patrol_models.models.clock import Block, Checkpoint, Clock, DoesNotFit, neighbours


def check_common_deadline(routing: Routing) -> None:
    if not routing.has_common_deadline:
        first, last = routing.deadlines.argmin(), routing.deadlines.argmax()
        raise DoesNotFit(
            f"tour pricing needs one common deadline, but target {routing.targets[first]!r} has "
            f"{routing.deadlines[first]:.8g} and {routing.targets[last]!r} has "
            f"{routing.deadlines[last]:.8g}; use the flow or auto pricing"
        )


def tour_block(b: Block, routing: Routing, checkpoint: Checkpoint) -> None:
    """Declare one patroller's route as a walk on the graph itself, for targets with one common deadline.

    The graph is cut down to the shortest paths between the post and the targets. use[i, j] counts the
    times the walk takes an arc; in an undirected graph once is enough. The post sends a unit of
    supply along the walk to each visited target, which keeps the walk in one piece.

        sum(use[i, v] for i) + (1 if v is the post) == sum(use[v, j] for j) + finish[v]
                                                    for v in VERTICES              (walk_on)
        sum(time[i, j] * use[i, j]) + sum(check[t] * (visit[t] - finish[t]) for t in CHECKED)
            <= deadline                                                            (in_time)
        finish[t] <= visit[t]                       for t in CHECKED               (last_check)
        visit[t] <= sum(use[i, t] for i)            for t in AWAY                  (reached)
        sum(supply[i, v] for i) - sum(supply[v, j] for j) == visit[v], or 0 if v is no target
                                                    for v in VERTICES but the post (connected)
        supply[i, j] <= len(AWAY) * use[i, j]       for (i, j) in ARCS             (supply_on_walk)
        use[i, j] whole and >= 0;  visit[t], finish[v] in {0, 1};  supply[i, j] >= 0

    AWAY holds the targets other than the post, and CHECKED those with a check time, of which the last
    comes after every arrival. The walk finishes in ENDS: at a target or at the post.
    """
    check_common_deadline(routing)
    clock, post = Clock.of(routing), routing.posts[0]
    arcs = {arc: clock.in_units(time) for arc, time in reduced_graph(routing, checkpoint).items()}
    vertices = list(dict.fromkeys([post, *routing.targets, *(end for arc in arcs for end in arc)]))
    before, after = neighbours(vertices, arcs)
    away = [target for target in routing.targets if target != post]
    checks = {
        t: clock.in_units(time)
        for t, time in zip(routing.targets, routing.checks.tolist(), strict=True)
        if time
    }
    most_uses = len(away) if routing.travel.instance.directed else 1

    b.start = post
    b.TARGETS = pyo.Set(initialize=routing.targets)
    b.AWAY = pyo.Set(initialize=away)
    b.CHECKED = pyo.Set(initialize=list(checks))
    b.VERTICES = pyo.Set(initialize=vertices)
    b.ENDS = pyo.Set(initialize=[post, *away])
    b.ARCS = pyo.Set(dimen=2, initialize=list(arcs))
    b.use = pyo.Var(b.ARCS, domain=pyo.NonNegativeIntegers, bounds=(0, most_uses))
    b.visit = pyo.Var(b.TARGETS, domain=pyo.Binary)
    b.finish = pyo.Var(b.ENDS, domain=pyo.Binary)
    b.supply = pyo.Var(b.ARCS, domain=pyo.NonNegativeReals)

    @b.Constraint(b.VERTICES)
    def walk_on(b: Block, v: str) -> object:
        checkpoint()
        entered = sum(b.use[i, v] for i in before[v]) + int(v == post)
        return entered == sum(b.use[v, j] for j in after[v]) + (b.finish[v] if v in b.ENDS else 0)

    @b.Constraint()
    def in_time(b: Block) -> object:
        length = sum(time * b.use[arc] for arc, time in arcs.items() if time)
        length += sum(time * (b.visit[t] - b.finish[t]) for t, time in checks.items() if time)
        takes_time = any(arcs.values()) or any(checks.values())
        return length <= max(clock.deadline.values()) if takes_time else pyo.Constraint.Skip

    @b.Constraint(b.CHECKED)
    def last_check(b: Block, t: str) -> object:
        return b.finish[t] <= b.visit[t]

    @b.Constraint(b.AWAY)
    def reached(b: Block, t: str) -> object:
        return b.visit[t] <= sum(b.use[i, t] for i in before[t])

    @b.Constraint(vertices[1:])
    def connected(b: Block, v: str) -> object:
        checkpoint()
        kept = sum(b.supply[i, v] for i in before[v]) - sum(b.supply[v, j] for j in after[v])
        return kept == (b.visit[v] if v in b.TARGETS else 0)

    @b.Constraint(b.ARCS)
    def supply_on_walk(b: Block, i: str, j: str) -> object:
        checkpoint()
        return b.supply[i, j] <= len(away) * b.use[i, j]
