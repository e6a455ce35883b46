"""Look for good plans quickly, without proof."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from patrol_models.algorithms.pricing.chances.stops import PrizedStops, ways_home
from patrol_models.algorithms.pricing.forward_labeling import FORWARD_FROM_TARGETS, beam_search, suits_forward
from patrol_models.algorithms.pricing.router import Router
from patrol_models.algorithms.pricing.symmetric import SymmetricProblem, is_symmetric
from patrol_models.algorithms.workers import Threads
from patrol_models.basics.arrays import Floats
from patrol_models.game.last_deadline import tightened_deadlines
from patrol_models.game.routing import Column, Routing
from patrol_models.game.stopping import Stop
from patrol_models.kernels.anneal import anneal_routes
from patrol_models.kernels.chance_anneal import anneal_orders
from patrol_models.kernels.rebuild import MODULUS, ruin_and_rebuild

# With fewer targets than this, ruin and rebuild does as well as annealing.
ANNEAL_FROM = 16
NEIGHBOURS = 24
# Where legs differ in length, searches must run hotter.
EVEN_VIGOUR, UNEVEN_VIGOUR = 2.5, 15.0
STEPS_PER_MOVE = 12
# One call of a kernel cannot be interrupted, so none is longer than about a fifth of a second.
STEPS_PER_CALL, STEPS_WORTH_A_THREAD = 100_000_000, 300_000

# A beam is too slow for every round.
LEAST_BEAM_EFFORT = 4
MOVES_PER_TARGET, CHANCE_MOVES_PER_TARGET = 100, 40
ROUNDS_PER_TARGET = 2


def searched_plans(
    router: Router,
    signal: str,
    routing: Routing,
    prizes: Floats,
    starts: Sequence[Column],
    effort: int,
    rng: np.random.Generator,
    stop: Stop,
    time_price: float = 0.0,
) -> list[Column]:
    """Good plans, by the search that suits the problem. The first start is the best known."""
    is_for_beam = len(routing.posts) == 1 and not routing.is_graded and effort >= LEAST_BEAM_EFFORT
    if (
        is_for_beam
        and len(routing) >= FORWARD_FROM_TARGETS
        and not is_symmetric(routing)
        and suits_forward(routing, stop)
    ):
        known = float(prizes[list(starts[0][0])].sum())
        return beam_search(routing, prizes, known, effort, router.multipliers[signal], stop)
    return improved_plans(routing, prizes, starts, effort, rng, stop, router.workers.threads, time_price)


def improved_plans(
    routing: Routing,
    prizes: Floats,
    starts: Sequence[Column],
    effort: int,
    rng: np.random.Generator,
    stop: Stop,
    threads: Threads | None = None,
    time_price: float = 0.0,
) -> list[Column]:
    """Search from each plan in turn, for a time that grows with ``effort``, and return the best of each."""
    n = len(routing)
    effort = min(effort, max(1, n * n // 16))
    plans = routing.packed(starts)
    problem: tuple[object, ...]
    if routing.is_graded:
        search, steps_each, count = anneal_orders, 40 + n, CHANCE_MOVES_PER_TARGET * n * effort
        stops = PrizedStops.of(routing, prizes)
        problem, prizes = (routing.times, stops.laws, ways_home(routing), time_price), stops.prizes
    elif n >= ANNEAL_FROM and is_symmetric(routing):
        search, steps_each, count = anneal_routes, STEPS_PER_MOVE, MOVES_PER_TARGET * n * effort
        problem = _annealing_problem(routing, rng)
    else:
        search, steps_each, count = ruin_and_rebuild, n * (n + 20) // 2, ROUNDS_PER_TARGET * n * effort
        problem = (routing.times, routing.deadlines)
    steps = search.affordable(len(plans) * count * steps_each, lambda: stop.remaining)
    count = min(steps // len(plans), STEPS_PER_CALL) // steps_each
    batch = max(1, STEPS_PER_CALL // max(1, count * steps_each))
    shared = threads.count if threads and search.compiled and steps >= STEPS_WORTH_A_THREAD else 1
    # Starts learn from those before them, so each thread takes them all, with a seed of its own.
    plans = np.tile(plans, (shared, 1, 1))
    batch = min(batch, len(starts))
    calls = [
        partial(search, *problem, prizes, plans[first : first + batch], count, int(rng.integers(1, MODULUS)))
        for first in range(0, len(plans), batch)
    ]
    for first in range(0, len(calls), shared):
        if not stop.due:
            threads.run(calls[first : first + shared]) if threads else calls[first]()
    return routing.unpacked(plans)


def _annealing_problem(routing: Routing, rng: np.random.Generator) -> tuple[object, ...]:
    n, problem = len(routing), SymmetricProblem.of(routing, tightened_deadlines(routing))
    times = problem.times
    to_others = times[: n + 1, : n + 1] + np.diag(np.full(n + 1, np.inf))
    shortest = np.where(to_others > 0, to_others, np.inf).min(axis=1)
    leg = float(np.median(shortest)) if np.isfinite(shortest).all() else 1.0
    shuffled = to_others + 1e-6 * leg * rng.random(to_others.shape)
    near = np.ascontiguousarray(np.argsort(shuffled, axis=1)[:, : min(NEIGHBOURS, n)])
    unevenness = min(1.0, float(np.mean(np.abs(shortest - leg))) / leg)
    return times, near, problem.budget, leg, EVEN_VIGOUR + UNEVEN_VIGOUR * unevenness
