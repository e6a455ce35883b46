"""Where should the sensors go?"""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Unpack

from patrol_models.algorithms.siting.sensors.catalogue import Catalogue
from patrol_models.basics.checks import as_number
from patrol_models.basics.errors import InputError, some_of, suggestion, warn
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Sensor
from patrol_models.game.result import Result
from patrol_models.game.sensing import as_added, installed, silent_targets, unsplit, with_sensors
from patrol_models.game.sensor_design import DesignCertificate, SensorDesign
from patrol_models.game.stopping import Stop, deferred_interrupts, overtime
from patrol_models.questions.answer import Extent
from patrol_models.questions.certifying import by_target
from patrol_models.questions.checks import (
    Start,
    asked,
    planned,
    travel_or_refusal,
)
from patrol_models.questions.designing import Designer
from patrol_models.questions.options import OptionKeywords, Options, takes_options
from patrol_models.questions.run import running, solvers_of
from patrol_models.questions.sensor_posts import allowed_sets
from patrol_models.questions.solve import answer

# Of the time left, the share for searching, and of that the share for the design if there is a curve too.
SEARCH_SHARE, CURVE_SHARE = 0.88, 0.55
SHORTLIST_SHARE = 0.3
PLAN_GRACE_SECONDS = 2.0


@takes_options
def choose_sensors(
    instance: Instance,
    candidates: Sequence[Sensor],
    budget: float | None = None,
    start: Start = None,
    options: Options | None = None,
    *,
    loss: float | None = None,
    replace: bool = False,
    curve: bool = False,
    **changes: Unpack[OptionKeywords],
) -> SensorDesign:
    """Choose sensors and posts for the least loss within the ``budget``, and among those the cheapest.

    With a ``loss``, choose the cheapest design that reaches it. The sensors add to the instance's signals,
    or ``replace`` them. A time limit or Ctrl-C ends the run with a valid design and true bounds.
    Where a target that no sensor can save sets the loss, the budget goes on the worst loss among the others.
    """
    _refuse_false_alarms(instance)
    given, options = asked("sensors", instance, start, options, changes)
    _check_candidates(instance, candidates, replace)
    added = as_added(instance, candidates, replace)
    catalogue = Catalogue.of(instance, added, silent_targets(instance, replace))
    allowed = _checked_budget(catalogue, budget, loss)
    wanted = None if loss is None else as_number(loss, "the loss to get down to", 0)
    stop = Stop.for_run(options.time_limit)
    with deferred_interrupts():
        travel = travel_or_refusal(unsplit(planned(instance, options), replace), stop)
        with running(travel, dataclasses.replace(options, workers=1), solvers_of(options), stop) as run:

            def designs() -> Iterator[Instance]:
                yield with_sensors(instance, candidates, replace)
                covering = catalogue.most_covering(run.payoff.whole, allowed, run.solvers.pricing, Stop(0))
                yield with_sensors(instance, list(compress(candidates, covering)), replace)

            sets, outside = allowed_sets(run, given, designs(), stop.portion(SHORTLIST_SHARE))
            designer = Designer(run, sets, outside, candidates, catalogue)
            first = designer.best(allowed, wanted, stop.portion(SEARCH_SHARE * (CURVE_SHARE if curve else 1)))
            points = designer.curve(first, stop.portion(CURVE_SHARE)) if curve else ()
            found = designer.within_reach(first, allowed, wanted, stop.portion(SEARCH_SHARE))
            designed = with_sensors(instance, list(compress(candidates, found.best.design.chosen)), replace)
            # Where it is quick, the plan chooses its post anew, for the losses below the worst.
            is_settled = given or first.reason or found is not first or sets.shape[1] > 1
            result = _plan(
                designed, designer.layout(found.best, 0, 0).posts * bool(is_settled), options, stop
            )
            design = designer.design(first, found, wanted, points, designed, result)
    attacks = tuple(by_target(instance, attack) for attack in designer.search.cuts.attacks)
    return dataclasses.replace(
        design, certificate=DesignCertificate(tuple(candidates), replace, given, attacks, outside is not None)
    )


def _plan(designed: Instance, posts: Sequence[str], options: Options, stop: Stop) -> Result:
    """A design is of no use without its routes, so these get some time even after the limit or Ctrl-C."""
    seconds = max(PLAN_GRACE_SECONDS, stop.remaining / 2)
    with overtime():
        return answer(
            designed, posts, dataclasses.replace(options, time_limit=seconds, on_iteration=None), Extent()
        )


def _refuse_false_alarms(instance: Instance) -> None:
    """Also where the signals are to be replaced, since the new ones would seem never to ring falsely."""
    if isinstance(instance, Instance) and instance.has_false_alarms:
        noisy = some_of([signal.id for signal in instance.signals if signal.false_alarm_rate])
        raise InputError(
            f"choosing sensors cannot honour the false_alarm_rate of signal {noisy}, since it judges every "
            "design as if no alarm were false; choose on an instance without the rates, then give the "
            "new signals theirs and solve"
        )


def _check_candidates(instance: Instance, candidates: Sequence[Sensor], from_scratch: bool) -> None:
    if (
        isinstance(candidates, str)
        or not isinstance(candidates, Sequence)
        or not all(isinstance(c, Sensor) for c in candidates)
    ):
        raise InputError("the candidates are not a list of Sensor objects; read a table with read_sensors()")
    if not candidates:
        raise InputError("there are no candidate sensors; give at least one")
    if repeated := [name for name, count in Counter(sensor.id for sensor in candidates).items() if count > 1]:
        raise InputError(f"sensor {some_of(repeated)} is given twice; rename or remove one")
    if (known := installed(instance, candidates)) and not from_scratch:
        warn(
            f"sensor {some_of(known)} is in the instance's signals already, and stays as they have it; "
            "give a second one another name, or use --replace"
        )
    elif known and any(0 < chance < 1 for signal in instance.signals for chance in signal.targets.values()):
        warn(
            "under --replace every sensor that sees a target fires, but in the instance one of "
            f"{some_of(known)} fires at random, so the same sensors may lose less here; "
            "import with --overlap all to match"
        )
    for sensor in candidates:
        for name in (name for name in sensor.targets if name not in instance.target_index):
            raise InputError(
                f"sensor {sensor.id!r} sees {name!r}, which is not a target"
                f"{suggestion(name, instance.target_index)}; use a target's id"
            )


def _checked_budget(catalogue: Catalogue, budget: float | None, loss: float | None) -> float:
    if budget is None and loss is None:
        raise InputError("say what to aim for: the least loss for a --budget, or the least cost for a --loss")
    allowed = (
        float(catalogue.costs.sum()) if budget in (None, math.inf) else as_number(budget, "the budget", 0)
    )
    if catalogue.left(catalogue.fixed, allowed) < 0:
        raise InputError(
            f"the fixed sensors cost {catalogue.cost(catalogue.fixed):g}, over the budget of {allowed:g}; "
            "raise it, or give those that are paid for a cost of 0"
        )
    return allowed
