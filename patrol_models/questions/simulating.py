"""What does a plan lose when attacks are played against it?"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from patrol_models.basics.checks import as_choice, as_count
from patrol_models.basics.errors import InputError, counted
from patrol_models.basics.records import plain
from patrol_models.game import round_loss
from patrol_models.game.chances import as_spread
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Target
from patrol_models.game.precision import Precision
from patrol_models.game.result import Result, check_solved_for
from patrol_models.game.rounds import Rounds
from patrol_models.game.variations import as_planned, spread_as, with_spreads
from patrol_models.game.verification import exposures_of, verify
from patrol_models.simulation.attacks import Attacker, Defence
from patrol_models.simulation.draws import LAWS, LOGNORMAL, NORMAL, PACES, PER_LEG, SHARED, Draws
from patrol_models.simulation.intervals import is_plausible, wilson
from patrol_models.simulation.moments import all_moments, best_by_trial, best_moments
from patrol_models.simulation.responses import Responders
from patrol_models.simulation.walking import Ambush, Walk

MOST_TRIALS, MOST_ATTACKS = 10_000_000, 1_000_000_000


@dataclass(frozen=True)
class SimulatedTarget:
    """``protection`` is the share of the attacks on the target that were stopped, with its 95% ``interval``.

    ``exact_protection`` is the model's, and it ``agrees`` if chance can explain the difference.
    """

    target: str
    value: float
    loss: float
    protection: float
    interval: tuple[float, float]
    exact_protection: float | None
    agrees: bool | None


@dataclass(frozen=True)
class Simulation:
    """What the attacks gained. Its fields are those of ``patrol simulate --json``.

    loss: The largest simulated loss of any target. ``loss_interval`` holds the true one at 95%.
    exact_loss: The model's loss under the same spreads; None for rounds under a spread, which it lacks.
    agrees: Whether every target does. None unless the attacks follow the model and it has a figure.
    trials, seed, law, pace: As they were asked for.
    travel_spread, deadline_spread, margin: As they were played. A ``deadline_spread`` of None stands for
        each target's own ``deadline_sd``.
    targets: Every target, with the largest simulated loss first.
    """

    loss: float
    loss_interval: tuple[float, float]
    exact_loss: float | None
    agrees: bool | None
    trials: int
    seed: int
    law: str
    pace: str
    travel_spread: float
    deadline_spread: float | None
    margin: float | None
    targets: tuple[SimulatedTarget, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """What ``patrol simulate --json`` prints."""
        return dict(plain(self))


def simulate(
    instance: Instance,
    result: Result | Rounds,
    *,
    trials: int = 20_000,
    seed: int = 0,
    travel_spread: float | None = None,
    deadline_spread: float | None = None,
    pace: Literal["shared", "per-leg"] = "shared",
    law: Literal["normal", "lognormal"] = "normal",
) -> Simulation:
    """Play so many ``trials`` of an attack on each target against a plan or rounds.

    Each draws its signal, the play, the pace and the deadline, and the patrollers walk their paths.
    A spread that is given takes the place of the plan's own, and of its margin. The ``pace`` "per-leg" is
    drawn anew for each leg of each patroller. The ``law`` is that of paces and deadlines alike.
    """
    trials, seed = _checked_trials(instance, trials), as_count(seed, "the seed")
    plan = _checked_plan(instance, result)
    spread = spread_as(instance, plan) if isinstance(plan, Result) else instance
    if travel_spread is not None or deadline_spread is not None:
        plan = replace(plan, margin=None)
    if travel_spread is not None:
        travel_spread = as_spread(travel_spread, "the travel spread")
    if deadline_spread is not None:
        deadline_spread = as_spread(deadline_spread, "the deadline spread")
    spread = with_spreads(spread, travel_spread, deadline_spread)
    if deadline_spread is None and isinstance(plan, Result):
        deadline_spread = plan.deadline_spread
    _check_laws(spread, pace, law)
    exposures = _exact_exposures(spread, plan)
    is_model = pace == SHARED and law == NORMAL and exposures is not None
    played, attacker = as_planned(spread, plan.margin, plan.closed), Attacker(instance, plan.miss_rate)
    defence_of = _defences(played, plan, attacker, trials, is_model)
    rows, ends, count = [], [], len(played.targets)
    for number, target in enumerate(played.targets):
        draws = Draws(np.random.default_rng([seed, number]), played.travel_spread, law, pace)
        stopped = attacker.stopped(target, defence_of(target, draws), trials, draws)
        exact = None if exposures is None else min(1.0, max(0.0, 1 - exposures[number]))
        agrees = is_plausible(stopped, trials, exact, count) if is_model and exact is not None else None
        loss, interval = target.value * (trials - stopped) / trials, wilson(stopped, trials)
        rows.append(SimulatedTarget(target.id, target.value, loss, stopped / trials, interval, exact, agrees))
        ends.append([target.value * (1 - end) for end in wilson(stopped, trials, count)])
    high, low = np.max(ends, axis=0).tolist()
    losses = [target.value * own for target, own in zip(played.targets, exposures or (), strict=False)]
    return Simulation(
        loss=max(row.loss for row in rows),
        loss_interval=(low, high),
        exact_loss=Precision.of(instance).rounded(max(losses)) if losses else None,
        agrees=all(row.agrees for row in rows) if is_model else None,
        trials=trials,
        seed=seed,
        law=law,
        pace=pace,
        travel_spread=played.travel_spread,
        deadline_spread=deadline_spread,
        margin=plan.margin or None,
        targets=tuple(sorted(rows, key=lambda row: -row.loss)),
    )


def _checked_trials(instance: Instance, trials: int) -> int:
    trials, count = as_count(trials, "the number of trials", 1), len(instance.targets)
    if trials > (most := min(MOST_TRIALS, MOST_ATTACKS // count)):
        raise InputError(
            f"the number of trials is {trials:,}, over the limit of {most:,} on each of "
            f"{counted(count, 'target')}; 40,000 give each protection to within half a percent"
        )
    return trials


def _checked_plan(instance: Instance, result: Result | Rounds) -> Result | Rounds:
    if not isinstance(result, Result | Rounds):
        raise InputError(f"the plan is a {type(result).__name__}; give a Result or Rounds")
    check_solved_for(instance, result.run)
    if problems := verify(instance, result).problems:
        raise InputError(
            f"the plan is not valid for this instance: {problems[0]}; `verify` lists every fault"
        )
    return result


def _check_laws(instance: Instance, pace: str, law: str) -> None:
    if as_choice(pace, "pace", PACES) == PER_LEG and not instance.travel_spread:
        raise InputError("the pace 'per-leg' needs random travel times; give a travel spread")
    if as_choice(law, "law", LAWS) == LOGNORMAL:
        if not instance.has_spread:
            raise InputError("the law 'lognormal' needs random times; give a travel or a deadline spread")
        for target in (target for target in instance.targets if target.deadline_sd and not target.deadline):
            raise InputError(
                f"target {target.id!r} has a deadline of 0 and a deadline_sd, which no lognormal law has; "
                "use the normal law, or give a deadline spread"
            )


def _exact_exposures(instance: Instance, plan: Result | Rounds) -> list[float] | None:
    """Under the instance's spreads, whatever the plan's own were."""
    if isinstance(plan, Result):
        return list(exposures_of(instance, replace(plan, travel_spread=None, deadline_spread=None)).values())
    return None if instance.has_spread else round_loss.exposures(instance, plan).tolist()


def _defences(
    played: Instance, plan: Result | Rounds, attacker: Attacker, trials: int, is_model: bool
) -> Callable[[Target, Draws], Defence]:
    """What an attack on each target meets. On rounds, the attacker first picks the moment."""
    if isinstance(plan, Result):
        groups, last_chance = [own for _, own in plan.lotteries()], played.latest_arrivals if is_model else {}
        responders = Responders(played, groups, played.guarded_from(plan.posts), last_chance)
        return lambda target, draws: responders
    walk = Walk(played, plan)
    if not played.has_spread:
        best = dict(zip(played.target_index, best_moments(played, plan), strict=True))
        return lambda target, draws: Ambush(walk, best[target.id])
    moments = all_moments(played, plan)

    def by_trial(target: Target, draws: Draws) -> Defence:
        return Ambush(
            walk,
            best_by_trial(
                moments,
                lambda moment, count: attacker.stopped(target, Ambush(walk, moment), count, draws),
                trials,
            ),
        )

    return by_trial
