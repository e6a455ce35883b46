"""Solve a model of routes under a spread, by dynamic discretisation discovery.

The model's networks round arrivals down, so each solve gives a true bound. A path of the solution that is too
early gets its true arrivals as points in time, and one that returns to a target gets a memory of it. Then the
model is declared again. This is done on the LP, and the MILP is solved only when that leaves nothing to mend.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from patrol_models.backends.session import Termination
from patrol_models.backends.solver import Solver
from patrol_models.basics.errors import warn
from patrol_models.game.routing import Order, Routing
from patrol_models.game.stopping import Stop, Stopped
from patrol_models.models.clock import Block, DoesNotFit
from patrol_models.models.cuts import cut_off_stops
from patrol_models.models.route import route_blocks, visited_targets
from patrol_models.models.time_network import Departure

LEAST_FLOW = 1e-5


class Relaxed(NamedTuple):
    """The ``bound`` of a solved model. If it ``is_loaded``, read routes from it with ``heaviest_order``."""

    model: Block
    bound: float
    is_loaded: bool
    is_whole: bool


def relaxations(
    declare: Callable[[], Block],
    solver: Solver,
    stop: Stop,
    gap: float,
    keeps: Callable[[Sequence[str]], bool] | None = None,
) -> Iterator[Relaxed]:
    """Each solve, until the MILP has no solution, or one that is exact, or time or room runs out.

    The model has a row ``beats_known``, for the MILP alone. ``keeps`` is as for ``solve_routes``.
    """
    with suppress(Stopped):
        while True:
            try:
                model = declare()
            except DoesNotFit as refusal:
                warn(f"a MILP was given up before its proof was done: {refusal}")
                return
            model.beats_known.deactivate()
            session, blocks, is_whole = solver.session(model), list(route_blocks(model)), False
            while True:
                outcome = session.solve(stop, gap=gap, relax=not is_whole)
                yield Relaxed(model, outcome.bound, outcome.objective is not None, is_whole)
                if outcome.termination != Termination.OPTIMAL:
                    return
                if sum(_refine(block, path) for block in blocks for path in _paths(block)):
                    break
                if is_whole:
                    broken = [block for block in blocks if keeps and not keeps(visited_targets(block))]
                    if not sum(map(cut_off_stops, broken)):
                        return
                model.beats_known.activate()
                is_whole = True


def heaviest_order(block: Block, routing: Routing, patroller: int) -> Order:
    """A true route along the path with the most flow, as positions in the routing."""
    path = next((path for path in _paths(block) if path[0][0] == block.start), [])
    # Only the block's own routing has the check at a teammate's post.
    own = block.routing
    order = own.without_late(dict.fromkeys(own.position[d[1]] for d in path))
    return routing.without_late((routing.position[own.targets[t]] for t in order), patroller)


def _paths(block: Block) -> Iterator[list[Departure]]:
    """The loaded flow, taken apart into paths from the start, the heaviest first, and then cycles."""
    if not len(block.TARGETS):
        return
    flows = {d: flow for d, var in block.depart.items() if (flow := var.value or 0.0) > LEAST_FLOW}
    leaving = defaultdict(list)
    for departure in flows:
        leaving[departure[2]].append(departure)
    for first in sorted(flows, key=lambda d: (d[0] != block.start, -flows[d])):
        while flows[first] > LEAST_FLOW:
            path = [first]
            while onward := [
                d for d in leaving[block.network.heads[path[-1]]] if flows[d] > LEAST_FLOW and d not in path
            ]:
                path.append(max(onward, key=flows.__getitem__))
            least = min(flows[d] for d in path)
            flows.update({d: flows[d] - least for d in path})
            yield path


def _refine(block: Block, path: list[Departure]) -> bool:
    """Make the path exact up to its first repeated stop, and forbid that. Return whether this is news."""
    routing, grid, is_news = block.routing, block.grid, False
    post, stops = routing.posts[0], [path[0][0]]
    for _, there, _ in path:
        if there in stops:
            for between in stops[stops.index(there) + 1 :]:
                is_news |= there not in grid.memory[post, between]
                grid.memory[post, between].add(there)
            break
        stops.append(there)
    if stops[0] == block.start:
        arrivals = routing.arrivals(routing.positions(stops[1:])).tolist()
        for departure, arrival in zip(path, arrivals, strict=False):
            points = grid.points[post, departure[1]]
            is_news |= arrival not in points and block.network.is_early(departure, arrival)
            points.add(arrival)
    return is_news
