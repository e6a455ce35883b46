"""Turn what the algorithms found into a result, recomputing everything from the walked routes."""

import platform
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from patrol_models.algorithms.response.walking import exposure_of
from patrol_models.backends.solver import Solvers
from patrol_models.basics.arrays import Bools, Floats
from patrol_models.basics.errors import SolverError
from patrol_models.basics.version import VERSION
from patrol_models.game.instance import Instance
from patrol_models.game.precision import OF_LARGEST_VALUE, Precision
from patrol_models.game.result import Responses, Result, Status
from patrol_models.game.stopping import Stop
from patrol_models.game.threat import is_wider, with_responses
from patrol_models.game.valuation import exposure_of_plan
from patrol_models.questions.options import Options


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
    result = Result(unless_optimal, tuple(posts), 0.0, 0.0, 0.0, miss_rate=miss_rate)
    if len(draws) > 1:
        result = replace(result, independent_responses=tuple(draws))
    else:
        result = with_responses(instance, result, draws[0])
    values = np.array([target.value for target in instance.targets])
    if is_wider(instance):
        # The bound comes from the game model, so this checks the one against the other.
        found = exposure_of_plan(instance, result)
        exposure, worst = np.array(list(found.by_target.values())), found.loss
        result = replace(
            result,
            time_away=found.time_away if instance.has_false_alarms else None,
            best_attack=found.best_attack if result.attacks else None,
        )
    else:
        exposure = exposure_of(instance, posts, draws, miss_rate)
        worst = float((exposure * values).max())
    losses = exposure * values
    precision, unit = Precision.of(instance), instance.largest_value
    loss = precision.rounded(worst)
    if not precision.meets(bound * unit, loss):
        raise SolverError(
            f"the bound {bound * unit:.9g} is above a strategy's loss of {loss:.9g}; it is not valid"
        )
    loss_bound = min(loss, max(0.0, bound * unit))
    if attack is None:
        attack = (np.arange(len(losses)) == losses.argmax()).astype(float)
    return replace(
        result,
        status=Status.OPTIMAL if precision.meets(loss, loss_bound) else unless_optimal,
        loss=loss,
        loss_bound=loss_bound,
        defender_utility=instance.utility(loss),
        attack={
            instance.targets[t].id: float(attack[t] / attack.sum()) for t in np.flatnonzero(attack).tolist()
        },
        coverage={
            target.id: float(1 - chance) for target, chance in zip(instance.targets, exposure, strict=True)
        },
        gap=(loss - loss_bound) / unit,
    )


def with_objective(
    result: Result, objective: float, bound: float, unit: float, sign: int, unless_optimal: Status
) -> Result:
    """The ``objective`` and its ``bound`` are minimised; times the ``sign``, they are the user's."""
    if (gap := (objective - bound) / unit) < -OF_LARGEST_VALUE:
        raise SolverError(
            f"the bound {sign * bound:.9g} is not valid, since a strategy reaches {sign * objective:.9g}"
        )
    status = Status.OPTIMAL if gap <= OF_LARGEST_VALUE else unless_optimal
    objective, bound = sign * objective + 0.0, sign * min(bound, objective) + 0.0
    return replace(result, status=status, gap=max(0.0, gap), objective=objective, objective_bound=bound)


def avoidable_loss(instance: Instance, result: Result, reachable: Bools) -> float | None:
    """If a target out of reach, or one with no sensor, sets the loss, the worst loss among the others."""
    guarded = instance.guarded_from(result.posts)
    reachable = reachable & [target.detection > 0 or target.id in guarded for target in instance.targets]
    if is_wider(instance):
        exposure = 1 - np.array(list(result.coverage.values()))
    else:
        draws = [responses for _, responses in result.lotteries()]
        exposure = exposure_of(instance, result.posts, draws, result.miss_rate)
    losses = exposure * [t.value for t in instance.targets]
    precision = Precision.of(instance)
    if reachable.all() or not precision.meets(result.loss, float(losses[~reachable].max())):
        return None
    return precision.rounded(float(losses[reachable].max(initial=0)))


def brief(result: Result) -> dict[str, Any]:
    own = {"objective": result.objective, "objective_bound": result.objective_bound}
    figures = {"status": result.status.value, "loss": result.loss, "loss_bound": result.loss_bound}
    return figures if result.objective is None else figures | own


def run_record(
    instance: Instance, method: str, options: Options, solvers: Solvers, stats: Mapping[str, Any], stop: Stop
) -> dict[str, Any]:
    return {
        "method": method,
        "solver": solvers.pricing.name,
        "master_solver": solvers.master.name,
        "seconds": stop.elapsed,
        "seed": options.seed,
        **dict.fromkeys(("iterations", "columns", "milp_solves", "labeling_solves", "posts_solved"), 0),
        "proved_by": [],
        **{name: amount for name, amount in stats.items() if name != "unfinished_lists"},
        "instance_hash": instance.fingerprint,
        "options": options.recorded(),
        "versions": _versions()
        | {solver.name: solver.version for solver in (solvers.master, solvers.pricing)},
    }


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("pyomo", "numpy", "numba")}
    return {"patrol-models": VERSION, "python": platform.python_version(), **libraries}
