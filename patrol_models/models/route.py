"""What the route formulations share: choosing one, and reading a route back.

Every route block has TARGETS, a binary ``visit[t]``, ARCS, ``use[i, j]``, a ``start`` node and ``cuts``.
``chance[t]`` is the chance of being in time at t, which with certain times is ``visit[t]``. Under a spread
only the time-indexed block has it. Where time counts, a block has the expression ``duration``.
"""

import logging
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo

from patrol_models.basics.checks import as_choice
from patrol_models.basics.errors import InputError
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stopped
from patrol_models.models.clock import Block, Checkpoint, DoesNotFit
from patrol_models.models.coverage import add_coverage
from patrol_models.models.flow import flow_block
from patrol_models.models.route_rules import RouteRows
from patrol_models.models.time_indexed import time_indexed_block, timed_arcs
from patrol_models.models.time_network import SAME_TIME, Discretisation
from patrol_models.models.tour import tour_block

BLOCKS = {"time-indexed": time_indexed_block, "flow": flow_block, "tour": tour_block}
TOUR_FROM_TARGETS = 6
SMALL_TIME_INDEXED = 600


def suitable_formulation(routing: Routing) -> str:
    """The formulation that is likely to be solved soonest for one patroller's problem."""
    if routing.has_spread:
        return "time-indexed"
    if not routing.is_timed and routing.has_common_deadline and len(routing) >= TOUR_FROM_TARGETS:
        return "tour"
    try:
        timed_arcs(routing, SMALL_TIME_INDEXED)
    except DoesNotFit:
        return "flow"
    return "time-indexed"


def add_route(
    block: Block,
    routing: Routing,
    patroller: int,
    formulation: str,
    checkpoint: Checkpoint,
    rules: RouteRows | None = None,
    grid: Discretisation | None = None,
) -> None:
    """Declare the route of one of the routing's patrollers on the block, with a user's ``rules`` on it.

    Under a spread, ``grid`` says which points in time it has.
    """
    as_choice(formulation, "formulation", ["auto", *BLOCKS])
    block.routing = own = routing.alone(patroller)
    block.formulation = suitable_formulation(own) if formulation == "auto" else formulation
    block.route_rules, block.grid = rules, grid or Discretisation()
    if rules and rules.has_legs:
        _check_legs(own, formulation)
        block.formulation = "flow" if block.formulation == "tour" else block.formulation
    if len(own):
        with _quietly_abandoned():
            BLOCKS[block.formulation](block, own, checkpoint)
    else:
        block.start, block.TARGETS = own.posts[0], pyo.Set(initialize=[])
        block.ARCS = pyo.Set(dimen=2, initialize=[])
    if not routing.has_spread:
        block.chance = pyo.Expression(block.TARGETS, rule=lambda b, t: b.visit[t])
    if own.is_timed:
        _add_duration(block, own)
    block.cuts = pyo.ConstraintList()
    if rules:
        legs = {
            (None if i == block.start else i, j): block.use[i, j] for i, j in block.ARCS if rules.has_legs
        }
        rules.declare(block, {t: block.visit[t] for t in block.TARGETS} | legs)


def _add_duration(block: Block, routing: Routing) -> None:
    """Declare the time until the patroller is back. It is exact, however the block rounds its arrivals.

    home[t] leads from arriving at t, by way of its check, to the post, and home[start] is 0. Each leg adds
    its detour, and along a route these sum to its legs and the way home from its last stop:

        duration = sum((time[i, j] + home[j] - home[i]) * use[i, j] for (i, j) in ARCS)
    """
    if block.formulation == "tour":
        raise InputError("a tour has no duration, which a price on time needs; use the flow or auto pricing")
    assert routing.home is not None
    trips = routing.times + routing.home[0]
    detours = trips - np.append(routing.home[0], 0)[:, None]
    # A stop on the way home adds nothing but the rounding of these sums.
    detours[detours < SAME_TIME * trips] = 0
    place = routing.position | {block.start: len(routing)}
    times = {(i, j): float(detours[place[i], place[j]]) for i, j in block.ARCS}
    block.duration = pyo.Expression(expr=sum(time * block.use[arc] for arc, time in times.items() if time))


def add_team_routes(
    m: Block,
    routings: Mapping[str, Routing],
    formulation: str,
    checkpoint: Checkpoint,
    rules: Mapping[str, RouteRows],
    grids: Mapping[str, Discretisation] | None = None,
) -> dict[tuple[str, str], Any]:
    """Declare ``route[s]`` for each of the SIGNALS, or ``route[s, k]`` for a team.

    Return what ``add_coverage`` does, by signal and target. Its rows are on the block ``team[s]``.
    """
    team = range(max((len(routing.posts) for routing in routings.values()), default=1))
    m.route = pyo.Block(m.SIGNALS) if len(team) == 1 else pyo.Block(m.SIGNALS, team)
    if has_rows := any(routing.has_spread for routing in routings.values()):
        m.team = pyo.Block(m.SIGNALS)
    coverage: dict[tuple[str, str], Any] = {}
    for s, routing in routings.items():
        blocks = [m.route[s] if len(team) == 1 else m.route[s, k] for k in team]
        for k, block in enumerate(blocks):
            add_route(block, routing, k, formulation, checkpoint, rules.get(s), (grids or {}).get(s))
        own = add_coverage(m.team[s] if has_rows else None, routing, blocks)
        coverage |= {(s, t): chance for t, chance in own.items()}
    return coverage


def _check_legs(routing: Routing, formulation: str) -> None:
    if formulation == "tour":
        raise InputError(
            "a tour has no legs between stops, which route_rules uses; use the flow or auto pricing"
        )
    # The formulations take such targets in one fixed order.
    for i, j in np.argwhere(np.triu((routing.between == 0) & (routing.between.T == 0), 1)).tolist():
        raise InputError(
            f"route_rules uses the order of stops, but targets {routing.targets[i]!r} and "
            f"{routing.targets[j]!r} are no time apart; give the way between them some time"
        )


@contextmanager
def _quietly_abandoned() -> Iterator[None]:
    """Pyomo logs an error on standard output when a rule raises, as one does at a time limit."""

    def is_news(record: logging.LogRecord) -> bool:
        return not isinstance(sys.exception(), Stopped)

    logger = logging.getLogger("pyomo.core")
    logger.addFilter(is_news)
    try:
        yield
    finally:
        logger.removeFilter(is_news)


def route_blocks(model: Block) -> Iterator[Block]:
    return iter(model.route.values())


def walked_nodes(block: Block) -> list[str]:
    """The walk that the loaded solution takes from the start, by Hierholzer's algorithm."""
    exits: dict[str, list[str]] = defaultdict(list)
    for tail, head in block.ARCS:
        exits[tail] += [head] * round(pyo.value(block.use[tail, head]))
    unfinished, walk = [block.start], []
    while unfinished:
        if exits[unfinished[-1]]:
            unfinished.append(exits[unfinished[-1]].pop())
        else:
            walk.append(unfinished.pop())
    return walk[::-1]


def visited_targets(block: Block) -> tuple[str, ...]:
    """The targets that a solved route block visits, in order."""
    walk, checked = walked_nodes(block), getattr(block, "CHECKED", ())
    # Under rules, passing a target is no stop at it.
    optional = block.TARGETS if getattr(block, "route_rules", None) else checked
    passed = [node for node in dict.fromkeys(walk) if node in block.TARGETS]
    # A tour may pass a target without stopping, and checks the one where it ends last.
    stops = [node for node in passed if node not in optional or (block.visit[node].value or 0) > 0.5]
    return tuple(sorted(stops, key=lambda node: node == walk[-1] and node in checked))
