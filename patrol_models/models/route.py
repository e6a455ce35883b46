"""What the route formulations share: choosing one, and reading a route back.

Every route block has TARGETS, a binary ``visit[t]``, ARCS, ``use[i, j]``, a ``start`` node and ``cuts``.
"""

import logging
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import pyomo.environ as pyo

from patrol_models.basics.checks import as_choice
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stopped
from patrol_models.models.clock import Block, Checkpoint, DoesNotFit
from patrol_models.models.flow import flow_block
from patrol_models.models.time_indexed import time_indexed_block, timed_arcs
from patrol_models.models.tour import tour_block

BLOCKS = {"time-indexed": time_indexed_block, "flow": flow_block, "tour": tour_block}
TOUR_FROM_TARGETS = 6
SMALL_TIME_INDEXED = 600


def suitable_formulation(routing: Routing) -> str:
    """The formulation that is likely to be solved soonest for one patroller's problem."""
    if routing.has_common_deadline and len(routing) >= TOUR_FROM_TARGETS:
        return "tour"
    try:
        timed_arcs(routing, SMALL_TIME_INDEXED)
    except DoesNotFit:
        return "flow"
    return "time-indexed"


def add_route(
    block: Block, routing: Routing, patroller: int, formulation: str, checkpoint: Checkpoint
) -> None:
    """Declare the route of one of the routing's patrollers on the block."""
    as_choice(formulation, "formulation", ["auto", *BLOCKS])
    block.routing = own = routing.alone(patroller)
    block.formulation = suitable_formulation(own) if formulation == "auto" else formulation
    if len(own):
        with _quietly_abandoned():
            BLOCKS[block.formulation](block, own, checkpoint)
    else:
        block.start, block.TARGETS, block.ARCS = (
            own.posts[0],
            pyo.Set(initialize=[]),
            pyo.Set(dimen=2, initialize=[]),
        )
    block.cuts = pyo.ConstraintList()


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
    passed = [node for node in dict.fromkeys(walk) if node in block.TARGETS]
    # A tour may pass a target without stopping, and checks the one where it ends last.
    stops = [node for node in passed if node not in checked or (block.visit[node].value or 0) > 0.5]
    return tuple(sorted(stops, key=lambda node: node == walk[-1] and node in checked))
