"""Solve any model made of route blocks: cuts at the root, then the MILP, then a check of its routes."""

import math
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

from patrol_models.backends.session import Outcome, Termination
from patrol_models.backends.solver import Solver
from patrol_models.game.routing import Order, Routing
from patrol_models.game.stopping import Stop, Stopped
from patrol_models.models.clock import Block
from patrol_models.models.cuts import add_connectivity_cuts, cut_off_false_route, cut_off_stops, is_in_pieces
from patrol_models.models.route import route_blocks, visited_targets

MOST_CUT_ROUNDS, SOLVES_WITHOUT_SUPPLY = 30, 5
# Smaller blocks are solved sooner without cuts.
CUTS_FROM_TARGETS = 8


def solve_routes(
    model: Block,
    solver: Solver,
    stop: Stop,
    keeps: Callable[[Sequence[str]], bool] | None = None,
    cutoff: Block = None,
    **settings: Any,
) -> Outcome:
    """``settings`` go to the solver's session. Read a loaded solution's routes with ``loaded_order``.

    A route whose stops do not pass ``keeps`` got past its rules by a solver's tolerance, and is cut off.
    A ``cutoff`` row on the objective joins after the LPs, as simplex may fail on a barely infeasible one.
    """
    session, bound = solver.session(model), -math.inf
    large = [block for block in route_blocks(model) if len(block.TARGETS) >= CUTS_FROM_TARGETS]
    # A tour's supply rows are slow, and the cuts often do without them. They join after a few solves.
    spared = [
        rows
        for block in large
        if block.formulation == "tour"
        for rows in (block.connected, block.supply_on_walk)
    ]
    for rows in spared if cutoff is None else [*spared, cutoff]:
        rows.deactivate()
    try:
        for _ in range(MOST_CUT_ROUNDS if large else 0):
            relaxed = session.solve(stop, relax=True)
            if relaxed.termination != Termination.OPTIMAL:
                return Outcome(relaxed.termination, bound=max(bound, relaxed.bound))
            bound = relaxed.bound
            if cutoff is not None and bound >= cutoff.ub:
                return Outcome(Termination.INFEASIBLE, bound=bound)
            if not sum(add_connectivity_cuts(block, stop) for block in large):
                break
        if cutoff is not None:
            cutoff.activate()
        for solves in count(1):
            outcome = session.solve(stop, **settings)
            bound = max(bound, outcome.bound)
            if outcome.objective is None:
                break
            needs_supply = bool(spared) and any(map(is_in_pieces, large))
            is_cut_off = sum(cut_off_false_route(block, stop) for block in route_blocks(model))
            for block in route_blocks(model) if not (is_cut_off or needs_supply) else ():
                if keeps and not keeps(visited_targets(block)):
                    is_cut_off += cut_off_stops(block)
            while spared and (solves >= SOLVES_WITHOUT_SUPPLY or not is_cut_off):
                spared.pop().activate()
            if not is_cut_off and not needs_supply:
                break
        return Outcome(outcome.termination, outcome.objective, bound)
    except Stopped:
        return Outcome(Termination.LIMIT, bound=bound)


def formulations(model: Block) -> str:
    return " and ".join(sorted({block.formulation for block in route_blocks(model)}))


def has_late_tour(model: Block) -> bool:
    """Whether a loaded tour is late by a hair and could not be cut off. The flow formulation always can."""
    return any(
        len(loaded_order(block, block.routing)) < len(visited_targets(block))
        for block in route_blocks(model)
        if block.formulation == "tour"
    )


def loaded_order(block: Block, routing: Routing, patroller: int = 0) -> Order:
    """The block's route as positions in the routing, checked against the true deadlines."""
    return routing.without_late((routing.position[target] for target in visited_targets(block)), patroller)
