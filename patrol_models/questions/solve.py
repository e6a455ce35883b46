"""``solve`` and ``best_pure``: from a question to a result for people."""

from dataclasses import replace
from typing import Unpack

from patrol_models.basics.errors import InputError, warn
from patrol_models.basics.quantities import number
from patrol_models.basics.records import plain
from patrol_models.game.fragility import TRIAL_SPREAD, fragile_loss
from patrol_models.game.instance import Instance
from patrol_models.game.landmarks import guide_for
from patrol_models.game.nuisance import nuisances, warn_of_slips
from patrol_models.game.rates import read_rate
from patrol_models.game.result import Result
from patrol_models.game.scope import spreads_of, threats_of
from patrol_models.game.slack import Slowdown
from patrol_models.game.stopping import Stop, deferred_interrupts
from patrol_models.questions.answer import Extent, answer_as_planned
from patrol_models.questions.applicability import refuse_floors
from patrol_models.questions.checks import Start, as_asked, asked, checked_starts, planned
from patrol_models.questions.margin import at_normal_speed, with_most_slack
from patrol_models.questions.options import MOST, RATE, OptionKeywords, Options, takes_options
from patrol_models.questions.rules_file import ROLES


@takes_options
def solve(
    instance: Instance, start: Start = None, options: Options | None = None, **changes: Unpack[OptionKeywords]
) -> Result:
    """Find the best randomised response to each signal and, with no ``start``, the best post.

    Several starts make a team. A time limit or Ctrl-C ends the run with a valid strategy and a true bound.
    Raises ``Infeasible`` if it is proven that no plan keeps the rules.
    """
    return answer(instance, *asked("solve", instance, start, options, changes), Extent())


@takes_options
def best_pure(
    instance: Instance, start: Start = None, options: Options | None = None, **changes: Unpack[OptionKeywords]
) -> Result:
    """Find the best deterministic response: one route per signal, chosen jointly; for a team, one each.

    The bound and the status speak of deterministic responses only.
    """
    return answer(instance, *asked("pure", instance, start, options, changes), Extent(pure=True))


def answer(instance: Instance, start: Start, options: Options, extent: Extent) -> Result:
    stop = Stop.for_run(options.time_limit)
    with deferred_interrupts(), stop.enclosing():
        given, game = checked_starts(instance, start), as_asked(instance, options)
        # A rate that names its period has no unit to mistake.
        if options.false_alarms is None or read_rate(options.false_alarms, RATE)[1] is None:
            warn_of_slips(game)
        if options.margin == MOST:
            refuse_floors(instance, "the search for the most margin")
            for name in (name for name in ROLES if getattr(options, name)):
                raise InputError(f"the option {name!r} does not apply to the search for the most margin")
            result = with_most_slack(
                planned(instance, replace(options, margin=0)), given, options, extent, stop
            )
        else:
            result = answer_as_planned(planned(instance, options), given, options, extent)
            if options.margin:
                result = replace(at_normal_speed(game, result, options.slowdown), margin=options.slowdown)
    if game.has_spread or instance.has_spread:
        result = replace(result, travel_spread=game.travel_spread, deadline_spread=options.deadline_spread)
    if game.has_false_alarms or instance.has_false_alarms:
        result = replace(result, false_alarms=options.rate_in(instance))
    run = {**result.run, "instance_hash": instance.fingerprint, "options": options.recorded()}
    if spreads := spreads_of(instance, result):
        # Without the instance, nothing else tells whether its targets have spreads of their own.
        run["spreads"] = spreads
    if threats := threats_of(instance, result):
        run["threats"] = threats
    result = replace(result, closed=tuple(options.close) or None)
    if extent.refine and game.has_false_alarms:
        run["false_alarm_costs"] = plain(tuple(nuisances(game, result)))
    result = replace(result, run=run | {"seconds": stop.elapsed})
    if extent.refine:
        result = replace(result, guide=guide_for(instance, result))
    if extent.refine and not (game.has_spread or result.is_wider):
        tightest = Slowdown(game, result).tightest()
        result = replace(result, slack=tightest.slack if tightest else None)
        if not options.margin and (loss := fragile_loss(instance, result)) is not None:
            warn(
                f"the plan has a slack of {number(round(100 * (result.slack or 0), 2), 2)}%, and a spread of "
                f"{TRIAL_SPREAD:.0%} in travel times and deadlines would raise its loss from "
                f"{number(result.loss)} to {number(loss)}; "
                f"--travel-spread {TRIAL_SPREAD} --deadline-spread {TRIAL_SPREAD} plans for that"
            )
    return result.of(instance)
