"""Build the package's Pyomo models for a game, ready to be changed, solved or exported."""

from collections.abc import Iterable, Mapping
from typing import Unpack

import numpy as np

from patrol_models.algorithms.response.pure import pure_model_of
from patrol_models.algorithms.response.response_game import ResponseGame, Values
from patrol_models.basics.checks import as_choice, as_number
from patrol_models.basics.errors import InputError, warn
from patrol_models.game.instance import Instance
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel
from patrol_models.models import cover_model, maxmin_model, pricing_model
from patrol_models.models.clock import Block
from patrol_models.models.route import BLOCKS
from patrol_models.questions.checks import (
    Start,
    checked_starts,
    checked_targets,
    criteria_of,
    planned,
    watched_targets,
)
from patrol_models.questions.options import OptionKeywords, Options, merged, takes_options
from patrol_models.questions.run import running, solvers_of

KINDS = ("master", "pricing", "cover", "pure")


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

    ``master``: the maxmin LP on the routes that solving the game generates; ``model.routes[s, r]`` has each.
    ``pricing``: the least missed prize among the signal's targets; ``prizes`` default to their values.
    ``cover``: feasible if one route covers ``targets``, by default the signal's.
    ``pure``: the loss of the best deterministic response.
    The option ``pricing`` chooses the formulation of the routes.
    """
    settings, posts = merged(options, changes), checked_starts(instance, start)
    as_choice(kind, "model", KINDS)
    if not posts or (kind == "pure" and len(posts) > 1):
        raise InputError(f"the {kind} model needs {'one' if kind == 'pure' else 'a'} start; name a vertex")
    takers = {"signal": ("pricing", "cover"), "targets": ("cover",), "prizes": ("pricing",)}
    for name, value in (("signal", signal), ("targets", targets), ("prizes", prizes)):
        if value is not None and kind not in takers[name]:
            raise InputError(f"the {kind} model takes no {name}; leave it out")
    travel = Travel(planned(instance, settings))
    if kind == "master":
        return _master(travel, posts, settings)
    formulation = as_choice(settings.pricing, "formulation", ["auto", *BLOCKS])
    if kind == "pure":
        every = np.ones(len(instance.targets), dtype=bool)
        game = ResponseGame(travel, posts, Values.of(instance, settings.miss_rate))
        return pure_model_of(game, every, instance.largest_value, formulation)
    _, watched = watched_targets(instance, signal)
    if kind == "cover":
        required = watched if targets is None else checked_targets(instance, targets)
        return cover_model(Routing.of(travel, posts, required), required, formulation)
    if prizes is None:
        prizes = {target: instance.targets[instance.target_index[target]].value for target in watched}
    names = checked_targets(instance, prizes)
    worth = {
        t: as_number(prize, f"the prize of {t!r}", 0) for t, prize in zip(names, prizes.values(), strict=True)
    }
    return pricing_model(Routing.of(travel, posts, dict.fromkeys([*watched, *names])), worth, formulation)


def _master(travel: Travel, posts: tuple[str, ...], options: Options) -> Block:
    instance, stop = travel.instance, Stop.for_run(options.time_limit)
    game = ResponseGame(travel, posts, Values.of(instance, options.miss_rate))
    criteria, unit = criteria_of(instance, options), instance.largest_value
    with running(travel, options, solvers_of(options), stop) as run:
        master = run.mixed.new_master(game)
        solution = run.mixed.fill(master, criteria, stop, None)
    if not criteria.met(solution.loss, solution.bound):
        warn("the routes of this master are not proven to hold an optimal strategy")
    misses, routes = {}, {}
    for signal, routing, stakes, columns in zip(
        game.signals, game.routings, game.stakes, master.columns, strict=True
    ):
        losses = columns.missed * stakes * unit
        misses[signal] = [{routing.targets[t]: float(row[t]) for t in np.flatnonzero(row)} for row in losses]
        for number, plan in enumerate(columns.plans):
            routes[signal, number] = tuple(routing.route(order, k) for k, order in enumerate(plan))
    model = maxmin_model(
        dict(zip(instance.target_index, (game.sure_loss * unit).tolist(), strict=True)), misses
    )
    model.routes = routes
    return model
