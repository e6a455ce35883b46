"""Build the package's Pyomo models for a game, ready to be changed, solved or exported."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Unpack

import numpy as np
import pyomo.environ as pyo

from patrol_models.algorithms.response.pure import pure_model_of
from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.algorithms.response.walking import verbatim
from patrol_models.algorithms.siting.phases import place_under_rules
from patrol_models.basics.checks import as_choice, as_number
from patrol_models.basics.errors import InputError, warn
from patrol_models.game.instance import Instance
from patrol_models.game.result import Route
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop
from patrol_models.game.threat import Threatened
from patrol_models.game.timetable import Durations
from patrol_models.game.travel import Travel
from patrol_models.models import cover_model, pricing_model
from patrol_models.models.clock import Block
from patrol_models.models.links import add_plays, add_routes
from patrol_models.models.pickling import picklable
from patrol_models.models.route import BLOCKS, route_blocks
from patrol_models.models.several_attacks import SeveralAttacks
from patrol_models.questions.answer import siting_of
from patrol_models.questions.checks import (
    Start,
    asked,
    check_rule_options,
    checked_targets,
    criteria_of,
    planned,
    watched_targets,
)
from patrol_models.questions.options import OptionKeywords, Options, takes_options
from patrol_models.questions.rulebook import Rulebook
from patrol_models.questions.run import rulebook_of, running, solvers_of

KINDS = ("master", "pricing", "cover", "pure")
LINKED = (
    "DRAWS",
    "ROUTES",
    "play",
    "link",
    "one_route",
    "at_posts",
    "route",
    "routes",
    "sure_loss",
    "avoidable_loss",
)


@takes_options
def build_model(
    instance: Instance,
    start: Start,
    kind: str,
    options: Options | None = None,
    *,
    signal: str | int | None = None,
    targets: Iterable[str | int] | None = None,
    prizes: Mapping[str, float] | None = None,
    time_price: float | None = None,
    **changes: Unpack[OptionKeywords],
) -> Block:
    """Return an unsolved Pyomo model whose objective is in the unit of the game's values.

    ``master``: the game model, linked to the routes that solving it generates, as ``model.routes[s, r]``.
    ``pricing``: the least missed prize among the signal's targets; ``prizes`` default to their values.
    With a ``time_price``, each unit of time until the last patroller is back costs that much more.
    ``cover``: feasible if one route covers ``targets``, by default the signal's.
    ``pure``: the loss of the best deterministic response.
    The option ``pricing`` chooses the formulation of the routes. The master and the pure model get the
    ``rules`` and each ``min_protection``, and every route keeps the ``route_rules``.
    Under a spread, routes have chances. If their arrivals had to be rounded down, the optimum of the pricing
    or pure model is a lower bound. A warning and the model's ``doc`` then say so.
    """
    as_choice(kind, "model", KINDS)
    posts, settings = asked(f"{kind} model", instance, start, options, changes)
    for name, value, *takers in (
        ("signal", signal, "pricing", "cover"),
        ("targets", targets, "cover"),
        ("prizes", prizes, "pricing"),
        ("time_price", time_price, "pricing"),
    ):
        if value is not None and kind not in takers:
            raise InputError(f"the {kind} model takes no {name}; leave it out")
    travel = Travel(planned(instance, settings))
    rulebook = rulebook_of(travel.instance, settings)
    if kind == "master":
        return _master(travel, rulebook, posts, settings)
    model = _route_model(travel, rulebook, posts, settings, kind, signal, targets, prizes, time_price)
    if any(
        len(block.TARGETS) and block.network.is_rounded
        for block in route_blocks(model)
        if travel.instance.has_spread
    ):
        model.doc = (
            f"the {kind} model rounds arrival times down, since it would be too large with the true ones; "
            "its optimum is a lower bound, and its routes may be worse than it says"
        )
        warn(model.doc)
    return model


def _route_model(
    travel: Travel,
    rulebook: Rulebook,
    posts: tuple[str, ...],
    settings: Options,
    kind: str,
    signal: str | int | None,
    targets: Iterable[str | int] | None,
    prizes: Mapping[str, float] | None,
    time_price: float | None,
) -> Block:
    instance = travel.instance
    as_choice(settings.pricing, "formulation", ["auto", "milp", *BLOCKS])
    formulation, rows = settings.formulation, rulebook.routes.rows if rulebook.routes else {}
    if kind == "pure":
        game = ResponseGame.of(travel, posts, rulebook.payoff)
        if rulebook.given:
            guarded = travel.instance.guarded_from(posts)
            routings = dict(zip(game.signals, game.routings, strict=True))
            return _linked(
                rulebook, game, lambda model: add_routes(model, guarded, routings, formulation, rows)
            )
        return pure_model_of(
            game, np.ones(len(instance.targets), dtype=bool), instance.largest_value, formulation
        )
    name, watched = watched_targets(instance, signal)
    if rows and not name:
        raise InputError(f"route_rules are for one signal at a time; name the signal of the {kind} model")
    if kind == "cover":
        required = watched if targets is None else checked_targets(instance, targets)
        routing = Routing.of(travel, posts, dict.fromkeys([*required, *(watched if rows else ())]))
        return cover_model(routing, required, formulation, rules=rows.get(name))
    if prizes is None:
        prizes = {target: instance.targets[instance.target_index[target]].value for target in watched}
    names = checked_targets(instance, prizes)
    worth = {
        t: as_number(prize, f"the prize of {t!r}", 0) for t, prize in zip(names, prizes.values(), strict=True)
    }
    price = 0.0 if time_price is None else as_number(time_price, "the time_price", 0)
    routing = Routing.of(travel, posts, dict.fromkeys([*watched, *names]), time_price is not None)
    return pricing_model(routing, worth, formulation, time_price=price, rules=rows.get(name))


def _master(travel: Travel, rulebook: Rulebook, posts: tuple[str, ...], options: Options) -> Block:
    criteria, stop = criteria_of(travel.instance, options), Stop.for_run(options.time_limit)
    check_rule_options(rulebook, options, len(posts))
    with running(travel, options, solvers_of(options), stop, rulebook) as run:
        start, payoff = None, run.payoff
        if rulebook.given:
            placement, payoff = place_under_rules(siting_of(run, posts, 0), payoff, criteria, stop, None)
            start = placement.best
        pricer = run.mixed.pricer(game := ResponseGame.of(travel, posts, payoff))
        pricer.seed(start, stop)
        solution = run.mixed.converge(pricer, criteria, stop, start)
    if not criteria.met(solution.loss, solution.bound):
        warn("the routes of this master are not proven to hold an optimal strategy")
    draws, routes = {}, {}
    for signal, routing, columns in zip(game.signals, game.routings, pricer.master.columns, strict=True):
        draws[signal] = (
            signal,
            [
                {routing.targets[t]: float(1 - row[t]) for t in np.flatnonzero(row < 1)}
                for row in columns.missed
            ],
        )
        for number, plan in enumerate(columns.plans):
            routes[signal, number] = verbatim(routing, plan, bool(rulebook.routes))
    instance = travel.instance

    def link(model: Block) -> None:
        add_plays(model, instance.guarded_from(posts), draws, _durations(instance, routes))
        if isinstance(instance, Threatened):
            # A row that is added later may speak of any protection, and not only of those that the rules use.
            model.del_component("least_protection")
            SeveralAttacks(model, instance, options.miss_rate).tie_protections(model.TARGETS)

    model = _linked(rulebook, game, link)
    model.routes = routes
    return model


def _durations(
    instance: Instance, routes: Mapping[tuple[str, int], Iterable[Route]]
) -> dict[str, list[float]] | None:
    """Of each signal's columns, if there are false alarms. A signal that has none may leave no way back."""
    if not instance.has_false_alarms:
        return None
    clock, times = Durations(instance), defaultdict(list)
    for (signal, _), own in routes.items():
        times[signal].append(clock.of(own))
    return {s.id: times[s.id] for s in instance.signals if np.isfinite(times[s.id]).all()}


@picklable
def _linked(rulebook: Rulebook, game: ResponseGame, link: Callable[[Block], None]) -> Block:
    """The game model with its rules, a link to routes, and each target's loss in its two parts."""
    model, instance = rulebook.compiled.model, rulebook.instance
    needed = (*LINKED, *["team"] * instance.has_spread, *["duration_link"] * instance.has_false_alarms)
    for name in (name for name in needed if model.component(name) is not None):
        raise InputError(f"the rules have a component {name!r}, which this model needs; use another name")
    link(model)
    sure = (
        ResponseGame.of(game.travel, game.posts, rulebook.compiled.payoff).sure_loss * instance.largest_value
    )
    model.sure_loss = pyo.Param(
        model.TARGETS, initialize=dict(zip(model.TARGETS, sure.tolist(), strict=True))
    )
    model.avoidable_loss = pyo.Expression(model.TARGETS, rule=lambda m, t: m.target_loss[t] - m.sure_loss[t])
    if (
        not rulebook.has_objective
        and (objective := model.component("objective")) is not None
        and objective.active
    ):
        model.del_component(objective)
        model.worst_loss = objective
    return model
