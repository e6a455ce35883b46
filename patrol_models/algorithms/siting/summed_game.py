"""The summed relaxation, in which a team covers a target with the sum of its members' chances, up to 1.

It loses no more than the true game, and needs routes for one patroller at a time. Under the duals of its
link, the members' best routes may simply be added up, which makes a cut that is linear in the posts.
``models.links.add_plays`` declares it.
"""

from dataclasses import replace

import numpy as np

from patrol_models.algorithms.pricing.router import Router
from patrol_models.algorithms.response.column_generation import generate_columns
from patrol_models.algorithms.response.master import Master
from patrol_models.algorithms.response.pricer import Pricer
from patrol_models.algorithms.response.pricing_strategy import SearchUntilDeep
from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.algorithms.response.solution import Criteria
from patrol_models.algorithms.statistics import Statistics
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Floats
from patrol_models.game.routing import Column
from patrol_models.game.stopping import Stop
from patrol_models.models.payoff import Terms, Variables

# A target's stakes count up to this many times the loss in question. Lower stakes only weaken a cut.
LARGEST_STAKE = 1e3


def summed(game: ResponseGame, most_stake: float) -> ResponseGame:
    """Each member draws its own column. Each alarm's miss becomes a variable, with a row for its link."""
    own, rows, alarms = game.variables, len(game.sure), np.arange(sum(map(len, game.routings)))
    parts = [own.terms, Terms(rows + alarms, len(own.lower) + alarms, -np.ones(len(alarms)))]
    signals, routings, terms, stakes, links, first = [], [], [], [], np.ones(len(alarms)), 0
    for signal, routing, missed, weights in zip(
        game.signals, game.routings, game.terms, game.stakes, strict=True
    ):
        values = np.where(
            missed.row < len(game.sure_loss), np.minimum(missed.value, most_stake), missed.value
        )
        parts.append(Terms(missed.row, len(own.lower) + first + missed.column, values))
        for k, times in enumerate(routing.from_post):
            if len(near := np.flatnonzero(np.isfinite(times))):
                signals.append(signal)
                routings.append(routing.alone(k))
                stakes.append(weights[near])
                terms.append(Terms(rows + first + near, np.arange(len(near)), np.ones(len(near))))
                links[first + near] -= 1
        first += len(routing)
    bounds = np.append(own.lower, np.zeros(len(alarms))), np.append(own.upper, np.ones(len(alarms)))
    sure = np.concatenate([np.minimum(game.sure_loss, most_stake), game.sure[len(game.sure_loss) :], links])
    variables, elastic = Variables(Terms.joined(parts), *bounds), np.pad(game.elastic, (0, len(alarms)))
    relaxed = replace(
        game, signals=signals, routings=routings, terms=terms, sure=sure, variables=variables, elastic=elastic
    )
    relaxed.set_caps(np.append(game.caps, 0 * alarms))
    relaxed.stakes = stakes
    return relaxed


def summed_duals(
    game: ResponseGame, level: float, router: Router, solver: Solver, stop: Stop
) -> tuple[Floats, dict[int, Floats]] | None:
    """The duals of the game's rows, and of the link by signal and target. None if they would cut nothing."""
    router = replace(router, searches=True, restricts_routes=False, rules=None, stats=Statistics())
    pricer = Pricer(router, master := Master(summed(game, LARGEST_STAKE * level), solver, router.stats))
    master.variables[len(game.variables.lower) :] = 1
    for member, routing in enumerate(master.game.routings):
        # Each target in turn goes first, so that the LP starts with a way to cover any.
        firsts: list[Column] = [((target,),) for target in range(len(routing))]
        pricer.insert(member, pricer.completed(member, firsts, np.zeros(len(firsts))))
    strategy = SearchUntilDeep(pricer, master.duals, Criteria(), stop)
    strategy.level = level
    generate_columns(strategy)
    if stop.due or not master.loss:
        return None
    duals, *links = np.split(master.duals, np.cumsum([len(game.sure), *map(len, game.routings[:-1])]))
    prizes = {signal: np.full(len(game.sure_loss), np.inf) for signal in range(len(links))}
    for signal, routing in enumerate(game.routings):
        prizes[signal][routing.rows] = links[signal]
    return duals, prizes
