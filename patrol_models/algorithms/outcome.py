"""Turn what the algorithms found into a result, recomputing everything from the walked routes."""

import platform
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from patrol_models.algorithms.options import Options
from patrol_models.algorithms.post_game import PostGame
from patrol_models.algorithms.solution import Strategy
from patrol_models.backends.solver import Solvers
from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import SolverError
from patrol_models.basics.version import VERSION
from patrol_models.game.instance import Instance
from patrol_models.game.result import OPTIMAL_WITHIN, Play, Responses, Result, Route, Status
from patrol_models.game.routing import Plan, Routing, restricted
from patrol_models.game.stopping import Stop

NEGLIGIBLE = 1e-9
MOST_TIDYINGS = 20


def walked(routing: Routing, plan: Plan, worth: Floats, stop: Stop) -> tuple[Route, ...]:
    """The plan's routes, with every target inserted that fits; those ``worth`` more go first."""
    wanted = np.argsort(-worth, kind="stable")
    # A walk may pass a target before its turn, and the order it really takes may have room for more.
    for _ in range(MOST_TIDYINGS):
        (planned,) = routing.filled([plan], wanted, stop)
        routes = tuple(routing.route(order, patroller) for patroller, order in enumerate(planned))
        plan = tuple(tuple(routing.position[target] for target in route.targets) for route in routes)
        if plan == planned:
            break
    return routes


def responses_of(game: PostGame, strategy: Strategy, stop: Stop) -> Responses:
    responses = {}
    for signal, routing, stakes, plays in zip(
        game.signals, game.routings, game.stakes, strategy, strict=True
    ):
        chances: dict[tuple[Route, ...], float] = defaultdict(float)
        for probability, plan in plays:
            if probability > NEGLIGIBLE:
                chances[walked(routing, restricted(plan, routing.rows), stakes, stop)] += probability
        total = sum(chances.values())
        likeliest_first = sorted(chances, key=lambda routes: -chances[routes])
        responses[signal] = tuple(Play(chances[routes] / total, routes) for routes in likeliest_first)
    return responses


def staying_at(post: str, watched: Collection[str]) -> Route:
    return Route((post,), (0.0,), (post,)) if post in watched else Route((), (), (post,))


def standing_still(instance: Instance, posts: Sequence[str]) -> Responses:
    """The response when there was no time even to find travel times."""
    return {
        s.id: (Play(1.0, tuple(staying_at(post, s.targets) for post in posts)),) for s in instance.signals
    }


def exposure_of(
    instance: Instance, posts: Sequence[str], draws: Sequence[Responses], miss_rate: float
) -> Floats:
    """The chance that an attack on each target succeeds, when each of ``draws`` is drawn on its own."""
    exposure = np.zeros(len(instance.targets))
    for signal in instance.signals:
        missed = dict(signal.targets)
        for responses in draws:
            own = dict.fromkeys(signal.targets, 0.0)
            for play in responses[signal.id]:
                for target in own.keys() - {target for route in play.routes for target in route.targets}:
                    own[target] += play.probability
            missed = {target: chance * own[target] for target, chance in missed.items()}
        exposure[[instance.target_index[target] for target in missed]] += list(missed.values())
    exposure = np.minimum(1.0, miss_rate + (1 - miss_rate) * exposure)
    exposure[[instance.target_index[post] for post in posts if post in instance.target_index]] = 0
    return exposure


def judged(
    instance: Instance,
    posts: Sequence[str],
    draws: Sequence[Responses],
    bound: float,
    attack: Floats | None,
    miss_rate: float,
    unless_optimal: Status,
) -> Result:
    """``draws`` is the team's joint responses, or each post's own. ``bound`` is a share of the largest value.

    Without an ``attack``, the attacker strikes where it gains most.
    """
    exposure = exposure_of(instance, posts, draws, miss_rate)
    losses = exposure * [target.value for target in instance.targets]
    loss, unit = float(losses.max()), instance.largest_value
    if bound * unit > loss + OPTIMAL_WITHIN * unit:
        raise SolverError(
            f"the bound {bound * unit:.9g} is above a strategy's loss of {loss:.9g}; it is not valid"
        )
    loss_bound = min(loss, max(0.0, bound * unit))
    if attack is None:
        attack = (np.arange(len(losses)) == losses.argmax()).astype(float)
    return Result(
        Status.OPTIMAL if loss - loss_bound <= OPTIMAL_WITHIN * unit else unless_optimal,
        tuple(posts),
        loss,
        loss_bound,
        instance.utility(loss),
        responses=draws[0] if len(draws) == 1 else {},
        independent_responses=tuple(draws) if len(draws) > 1 else None,
        attack={
            instance.targets[t].id: float(attack[t] / attack.sum()) for t in np.flatnonzero(attack).tolist()
        },
        coverage={
            target.id: float(1 - chance) for target, chance in zip(instance.targets, exposure, strict=True)
        },
        gap=(loss - loss_bound) / unit,
        miss_rate=miss_rate,
    )


def brief(result: Result) -> dict[str, Any]:
    return {"status": result.status.value, "loss": result.loss, "loss_bound": result.loss_bound}


def run_record(
    instance: Instance, method: str, options: Options, solvers: Solvers, tally: Mapping[str, Any], stop: Stop
) -> dict[str, Any]:
    return {
        "method": method,
        "solver": solvers.pricing.name,
        "master_solver": solvers.master.name,
        "seconds": stop.elapsed,
        "seed": options.seed,
        **dict.fromkeys(("iterations", "columns", "milp_solves", "labeling_solves", "posts_solved"), 0),
        **{name: amount for name, amount in tally.items() if name != "unfinished_lists"},
        "instance_hash": instance.fingerprint,
        "options": options.recorded(),
        "versions": _versions()
        | {solver.name: solver.version for solver in (solvers.master, solvers.pricing)},
    }


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("pyomo", "numpy", "numba")}
    return {"patrol-models": VERSION, "python": platform.python_version(), **libraries}
