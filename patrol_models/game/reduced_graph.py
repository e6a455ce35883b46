"""The small part of a graph that one patroller's routes can need."""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from patrol_models.game.routing import Routing


def reduced_graph(routing: Routing, checkpoint: Callable[[], None]) -> dict[tuple[str, str], float]:
    """Arcs with their times, keeping every usable shortest time between the post and the targets.

    Other vertices stay only where bypassing them would add arcs. An undirected graph stays symmetric.
    """
    travel, instance = routing.travel, routing.travel.instance
    ends = [*routing.targets, routing.posts[0]]
    into: dict[str, dict[str, float]] = defaultdict(dict)
    out_of: dict[str, dict[str, float]] = defaultdict(dict)

    def join(tail: str, head: str, time: float) -> None:
        if tail != head and time < out_of[tail].get(head, math.inf):
            out_of[tail][head] = into[head][tail] = time

    for position, goal in enumerate(routing.targets):
        checkpoint()
        passed = {goal}
        for source in np.flatnonzero(np.isfinite(routing.times[:, position])):
            here = ends[source]
            while here not in passed:
                passed.add(here)
                there = travel.next_vertex(here, goal)
                join(here, there, instance.arc_times[here, there])
                if not instance.directed:
                    join(there, here, instance.arc_times[here, there])
                here = there

    kept = set(ends)
    waiting = [vertex for vertex in out_of if vertex not in kept]
    while waiting:
        vertex = waiting.pop()
        if vertex in kept or vertex not in out_of:
            continue
        before, after = into[vertex], out_of[vertex]
        added = sum(tail != head and head not in out_of[tail] for tail in before for head in after)
        if added <= len(before) + len(after):
            del into[vertex], out_of[vertex]
            for head in after:
                del into[head][vertex]
            for tail, time_in in before.items():
                del out_of[tail][vertex]
                for head, time_out in after.items():
                    join(tail, head, time_in + time_out)
            waiting += [*before, *after]
    return {(tail, head): time for tail, heads in out_of.items() for head, time in heads.items()}
