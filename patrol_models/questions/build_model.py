"""Build the package's Pyomo models for a game, ready to be changed, solved or exported."""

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
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel
from patrol_models.models import cover_model, pricing_model
from patrol_models.models.clock import Block
from patrol_models.models.links import add_plays, add_routes
from patrol_models.models.pickling import picklable
from patrol_models.models.route import BLOCKS, route_blocks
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
    **changes: Unpack[OptionKeywords],
) -> Block:
    """Return an unsolved Pyomo model whose objective is in the unit of the game's values.

    ``master``: the game model, linked to the routes that solving it generates, as ``model.routes[s, r]``.
    ``pricing``: the least missed prize among the signal's targets; ``prizes`` default to their values.
    ``cover``: feasible if one route covers ``targets``, by default the signal's.
    ``pure``: the loss of the best deterministic response.
    The option ``pricing`` chooses the formulation of the routes. The master and the pure model get the
    ``rules`` and each ``min_protection``, and every route keeps the ``route_rules``.
    Under a spread, routes have chances. If their arrivals had to be rounded down, the optimum of the pricing
    or pure model is a lower bound. A warning and the model's ``doc`` then say so.
    """
    as_choice(kind, "model", KINDS)
    posts, settings = asked(f"{kind} model", instance, start, options, changes)
    takers = {"signal": ("pricing", "cover"), "targets": ("cover",), "prizes": ("pricing",)}
    for name, value in (("signal", signal), ("targets", targets), ("prizes", prizes)):
        if value is not None and kind not in takers[name]:
            raise InputError(f"the {kind} model takes no {name}; leave it out")
    travel = Travel(planned(instance, settings))
    rulebook = rulebook_of(travel.instance, settings)
    if kind == "master":
        return _master(travel, rulebook, posts, settings)
    model = _route_model(travel, rulebook, posts, settings, kind, signal, targets, prizes)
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
    return pricing_model(
        Routing.of(travel, posts, dict.fromkeys([*watched, *names])), worth, formulation, rules=rows.get(name)
    )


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
    model = _linked(
        rulebook, game, lambda model: add_plays(model, travel.instance.guarded_from(posts), draws)
    )
    model.routes = routes
    return model


@picklable
def _linked(rulebook: Rulebook, game: ResponseGame, link: Callable[[Block], None]) -> Block:
    """The game model with its rules, a link to routes, and each target's loss in its two parts."""
    model, instance = rulebook.compiled.model, rulebook.instance
    needed = (*LINKED, "team") if instance.has_spread else LINKED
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
