"""What does a plan lose when attacks are played against it?"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from patrol_models.basics.checks import as_choice, as_count
from patrol_models.basics.errors import InputError, counted, some_of
from patrol_models.basics.records import OPTIONAL, plain
from patrol_models.game import round_loss
from patrol_models.game.chances import as_spread
from patrol_models.game.exposure import Exposure
from patrol_models.game.instance import Instance
from patrol_models.game.precision import Precision
from patrol_models.game.rates import as_rate
from patrol_models.game.result import Attack, Result, check_solved_for
from patrol_models.game.rounds import Rounds
from patrol_models.game.threat import Threatened, by_ringing, checked_threat, ringings, threat_of
from patrol_models.game.valuation import alarms_missed, exposure_of_plan
from patrol_models.game.variations import as_planned, as_solved, with_spreads
from patrol_models.game.verification import verify
from patrol_models.questions.options import RATE
from patrol_models.simulation.absences import Absences
from patrol_models.simulation.attacks import Attacker, Defence
from patrol_models.simulation.choices import most_harmful
from patrol_models.simulation.draws import LAWS, LOGNORMAL, NORMAL, PACES, PER_LEG, SHARED, Draws
from patrol_models.simulation.intervals import is_plausible, wilson
from patrol_models.simulation.moments import best_by_trial
from patrol_models.simulation.responses import Responders
from patrol_models.simulation.walking import Ambush, Walk

MOST_TRIALS, MOST_ATTACKS, MOST_ALARMS = 10_000_000, 1_000_000_000, 2_000_000_000


@dataclass(frozen=True)
class SimulatedTarget:
    """``protection`` is the share of the attacks on the target that were stopped, with its 95% ``interval``.

    ``exact_protection`` is the model's, and it ``agrees`` if chance can explain the difference.
    With two attacks or a decoy, ``attack`` is the choice that was played, which is the worst for this target.
    """

    target: str
    value: float
    loss: float
    protection: float
    interval: tuple[float, float]
    exact_protection: float | None
    agrees: bool | None
    attack: Attack | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True)
class Simulation:
    """What the attacks gained. Its fields are those of ``patrol simulate --json``.

    loss: The largest simulated loss of any target, or that of the ``best_attack`` if there is one.
        ``loss_interval`` holds the true one at 95%.
    exact_loss: The model's loss under the same spreads; None for rounds under a spread, which it lacks.
    agrees: Whether every figure does. None unless the attacks follow the model and it has a figure.
    trials, seed, law, pace: As they were asked for.
    travel_spread, deadline_spread, margin: As they were played. A ``deadline_spread`` of None stands for
        each target's own ``deadline_sd``.
    targets: Every target, with the largest simulated loss first.
    false_alarms: The rate that took the place of every signal's own, if one did.
    time_away: With false alarms, the share of the attacks that found the patrollers away, with its 95%
        ``time_away_interval`` and the model's ``exact_time_away``.
    attacks, decoys, best_attack: If the attacker has several means, their numbers and its best choice.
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
    false_alarms: float | None = field(default=None, metadata=OPTIONAL)
    time_away: float | None = field(default=None, metadata=OPTIONAL)
    time_away_interval: tuple[float, float] | None = field(default=None, metadata=OPTIONAL)
    exact_time_away: float | None = field(default=None, metadata=OPTIONAL)
    attacks: int | None = field(default=None, metadata=OPTIONAL)
    decoys: int | None = field(default=None, metadata=OPTIONAL)
    best_attack: Attack | None = field(default=None, metadata=OPTIONAL)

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
    false_alarms: float | str | None = None,
    attacks: int | None = None,
    decoys: int | None = None,
) -> Simulation:
    """Play so many ``trials`` of an attack on each target against a plan or rounds.

    Each draws its signal, the play, the pace and the deadline, and the patrollers walk their paths.
    A spread that is given takes the place of the plan's own, and of its margin. The ``pace`` "per-leg" is
    drawn anew for each leg of each patroller. The ``law`` is that of paces and deadlines alike.
    ``false_alarms``, ``attacks`` and ``decoys`` also take the place of the plan's own.
    """
    trials, seed = _checked_trials(instance, trials), as_count(seed, "the seed")
    plan = _in_game(instance, _checked_plan(instance, result), false_alarms, attacks, decoys)
    spread = as_solved(instance, plan) if isinstance(plan, Result) else instance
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
    exact, played = _exact(spread, plan), as_planned(spread, plan.margin, plan.closed)
    is_model, count = pace == SHARED and law == NORMAL and exact is not None, len(played.targets)
    absences = _absences(played, plan, trials)
    attacker, worst = Attacker(played, plan.miss_rate, absences), dict[str, Attack]()
    if isinstance(plan, Result) and isinstance(played, Threatened):
        worst = most_harmful(played, attacker, alarms_missed(spread, _without_spreads(plan)))
    defence_of, figures = (
        _defences(played, plan, attacker, trials, is_model),
        count + bool(absences) + bool(worst),
    )

    def stopped_of(attack: Attack, stream: int) -> int:
        draws = Draws(np.random.default_rng([seed, stream]), played.travel_spread, law, pace)
        return attacker.stopped(attack, defence_of(attack.targets[0], draws), trials, draws)

    rows, ends = [], []
    for number, target in enumerate(played.targets):
        stopped = stopped_of(worst.get(target.id, Attack((target.id,))), number)
        own = None if exact is None else min(1.0, max(0.0, 1 - exact.by_target[target.id]))
        agrees = is_plausible(stopped, trials, own, figures) if is_model and own is not None else None
        loss, shares = target.value * (trials - stopped) / trials, (stopped / trials, wilson(stopped, trials))
        rows.append(
            SimulatedTarget(target.id, target.value, loss, *shares, own, agrees, worst.get(target.id))
        )
        ends.append([target.value * (1 - end) for end in wilson(stopped, trials, count)])
    high, low = np.max(ends, axis=0).tolist()
    found = Simulation(
        loss=max(row.loss for row in rows),
        loss_interval=(low, high),
        exact_loss=Precision.of(instance).rounded(exact.loss) if exact else None,
        agrees=all(row.agrees for row in rows) if is_model else None,
        trials=trials,
        seed=seed,
        law=law,
        pace=pace,
        travel_spread=played.travel_spread,
        deadline_spread=deadline_spread,
        margin=plan.margin or None,
        targets=tuple(sorted(rows, key=lambda row: -row.loss)),
        false_alarms=plan.false_alarms if isinstance(plan, Result) else None,
    )
    if exact and worst:
        found = _with_best_attack(found, played, exact, stopped_of, figures)
    return _with_time_away(found, absences, exact.time_away, figures) if exact and absences else found


def _with_best_attack(
    found: Simulation,
    played: Instance,
    exact: Exposure,
    stopped_of: Callable[[Attack, int], int],
    figures: int,
) -> Simulation:
    """Its gain is a sum over its targets, so each is counted in trials of its own."""
    best, trials, saved, whole = exact.best_attack, found.trials, 0.0, 0.0
    for turn, name in enumerate(best.targets):
        value = played.targets[played.target_index[name]].value
        own = replace(best, targets=best.targets[turn:] + best.targets[:turn])
        saved, whole = saved + value * stopped_of(own, len(played.targets) + turn), whole + value
    stopped, (attacks, decoys) = min(trials, saved / whole), threat_of(played)
    high, low = (whole * (1 - end) for end in wilson(stopped, trials))
    return replace(
        found,
        loss=whole * (1 - stopped / trials),
        loss_interval=(low, high),
        agrees=found.agrees and is_plausible(stopped, trials, 1 - exact.loss / whole, figures),
        attacks=attacks,
        decoys=decoys,
        best_attack=best,
    )


def _with_time_away(found: Simulation, absences: Absences, exact: float, figures: int) -> Simulation:
    counts = absences.unattended, absences.attacks
    return replace(
        found,
        agrees=found.agrees and is_plausible(*counts, exact, figures),
        time_away=absences.unattended / absences.attacks,
        time_away_interval=wilson(*counts),
        exact_time_away=exact,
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


def _in_game(
    instance: Instance, plan: Result | Rounds, false_alarms: object, attacks: object, decoys: object
) -> Result | Rounds:
    """The plan with this rate and this threat in place of its own, where given."""
    rate = None if false_alarms is None else as_rate(false_alarms, instance.time_unit, RATE)
    own = (plan.attacks or 1, plan.decoys or 0) if isinstance(plan, Result) else (1, 0)
    attacks, decoys = checked_threat(
        own[0] if attacks is None else attacks, own[1] if decoys is None else decoys
    )
    threat = ["two attacks"] * (attacks > 1) + ["a decoy"] * decoys
    if wider := " and ".join(["false alarms"] * bool(rate) + threat):
        if isinstance(plan, Rounds):
            raise InputError(
                f"rounds cannot be played with {wider}; leave that out, or simulate a result of solve"
            )
        if plan.independent_responses is not None:
            raise InputError(
                f"a team with the coordination 'none' cannot be played with {wider}; leave that out"
            )
    if isinstance(plan, Rounds):
        return plan
    plan = replace(
        plan, false_alarms=plan.false_alarms if rate is None else rate, attacks=attacks, decoys=decoys
    )
    answered = by_ringing(game := as_solved(instance, plan), plan)[0]
    for ringing in (ringing for ringing in ringings(game) if ringing.id not in answered):
        raise InputError(
            f"with {' and '.join(threat)}, the signals {some_of(ringing.signals)} can ring together, and the "
            f"plan has no joint response to them; solve with attacks {attacks} and decoys {decoys}"
        )
    return plan


def _absences(played: Instance, plan: Result | Rounds, trials: int) -> Absences | None:
    if not (isinstance(plan, Result) and played.has_false_alarms):
        return None
    absences = Absences(played, plan.responses)
    if (alarms := absences.alarms_an_attack * len(played.targets) * trials) > MOST_ALARMS:
        raise InputError(
            f"{trials:,} trials need about {alarms:,.0f} false alarms between them, over the limit of "
            f"{MOST_ALARMS:,}; give fewer trials"
        )
    return absences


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


def _without_spreads(plan: Result) -> Result:
    return replace(plan, travel_spread=None, deadline_spread=None)


def _exact(instance: Instance, plan: Result | Rounds) -> Exposure | None:
    """Under the instance's spreads, whatever the plan's own were."""
    if isinstance(plan, Result):
        return exposure_of_plan(instance, _without_spreads(plan))
    if instance.has_spread:
        return None
    by_target = dict(zip(instance.target_index, round_loss.exposures(instance, plan).tolist(), strict=True))
    loss, name = max((target.value * by_target[target.id], target.id) for target in instance.targets)
    return Exposure(by_target, loss, Attack((name,)), 0.0)


def _defences(
    played: Instance, plan: Result | Rounds, attacker: Attacker, trials: int, is_model: bool
) -> Callable[[str, Draws], Defence]:
    """What an attack on each target meets. On rounds, the attacker first picks the moment."""
    if isinstance(plan, Result):
        groups, last_chance = by_ringing(played, plan), played.latest_arrivals if is_model else {}
        responders = Responders(played, groups, played.guarded_from(plan.posts), last_chance)
        return lambda target, draws: responders
    walk = Walk(played, plan)
    if not played.has_spread:
        best = dict(zip(played.target_index, round_loss.best_attacks(played, plan)[1], strict=True))
        return lambda target, draws: Ambush(walk, best[target])
    moments = round_loss.all_moments(played, plan)

    def by_trial(target: str, draws: Draws) -> Defence:
        return Ambush(
            walk,
            best_by_trial(
                moments,
                lambda moment, count: attacker.stopped(Attack((target,)), Ambush(walk, moment), count, draws),
                trials,
            ),
        )

    return by_trial
