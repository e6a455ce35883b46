"""The links that tie the game model's coverage to routes: to a mix of known ones, or to one a signal."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import pyomo.environ as pyo

from patrol_models.game.routing import Routing
from patrol_models.models.clock import Block, no_checkpoint
from patrol_models.models.route import add_team_routes
from patrol_models.models.route_rules import RouteRows


def add_plays(
    m: Block,
    guarded: Collection[str],
    draws: Mapping[str, tuple[str, Sequence[Collection[str] | Mapping[str, float]]]],
    durations: Mapping[str, Sequence[float]] | None = None,
) -> None:
    """Make the game model the restricted master problem, which mixes known columns.

    A draw d answers one signal. draws[d] has that signal, and the targets that each column r covers.
    Under a spread a column maps t to chance[d, r, t], the chance of being in time, which otherwise is 1.
    play[d, r] is the probability of column r.

        covered[s, t] <= sum(chance[d, r, t] * play[d, r] for the draws d of s, and their r that cover t)
                                                            for (s, t) in ALARMS   (link)
        sum(play[d, r] for r) == 1                          for d in DRAWS         (one_route)
        guarded[t] == 1 on a post's spot, and 0 elsewhere   for t in TARGETS       (at_posts)
        play[d, r] >= 0                                     for (d, r) in ROUTES

    The duals of the link, negated, are the prizes. The true game has one draw for each signal, named after
    it, and there the link is stated as an equation so that ``covered`` holds true chances. With a draw for
    each member of a team it is the summed relaxation, whose duals give Benders cuts on the posts.

    Under several attacks or a decoy, each set of signals that can ring is one more draw. With false alarms,
    play[d, r] is at_post times the probability, so at_post takes the place of each 1 in one_route and
    at_posts. Column r of signal s then lasts for durations[s][r]:

        duration[s] == sum(durations[s][r] * play[s, r] for r)   for s in durations     (duration_link)
    """
    at_post = 1 if durations is None else m.at_post
    covering, draws_of = defaultdict(list), defaultdict(list)
    for draw, (signal, columns) in draws.items():
        draws_of[signal].append(draw)
        for number, column in enumerate(columns):
            for target in column:
                chance = column[target] if isinstance(column, Mapping) else 1
                covering[signal, target].append((chance, (draw, number)))

    m.DRAWS = pyo.Set(initialize=list(draws))
    m.ROUTES = pyo.Set(dimen=2, initialize=[(d, r) for d in draws for r in range(len(draws[d][1]))])
    m.play = pyo.Var(m.ROUTES, domain=pyo.NonNegativeReals)

    @m.Constraint(m.ALARMS)
    def link(m: Block, s: str, t: str) -> object:
        excess = m.covered[s, t] - sum(chance * m.play[key] for chance, key in covering[s, t])
        return excess == 0 if len(draws_of[s]) == 1 else excess <= 0

    @m.Constraint(m.DRAWS)
    def one_route(m: Block, d: str) -> object:
        return sum(m.play[d, r] for r in range(len(draws[d][1]))) == at_post

    if durations is not None:

        @m.Constraint(list(durations))
        def duration_link(m: Block, s: str) -> object:
            return m.duration[s] == sum(time * m.play[s, r] for r, time in enumerate(durations[s]) if time)

    _add_posts(m, guarded, at_post)


def add_routes(
    m: Block,
    guarded: Collection[str],
    routings: Mapping[str, Routing],
    formulation: str,
    rules: Mapping[str, RouteRows],
) -> None:
    """Make the game model the MILP for the best deterministic response.

    route[s] is the route block of signal s, or route[s, k] that of patroller k of a team. The ``guarded``
    targets, which are on the posts' spots, are covered whatever those do.

        covered[s, t] == route[s].chance[t], or 0 out of reach   for (s, t) in ALARMS   (link)
        guarded[t] == 1 on a post's spot, and 0 elsewhere        for t in TARGETS       (at_posts)

    For a team the link is ``covered[s, t] <= sum(route[s, k].chance[t] for k)``. With certain times a chance
    is the visit. Under a spread, the rows of ``add_coverage`` on team[s] leave only the best in that sum.
    """
    coverage = add_team_routes(m, routings, formulation, no_checkpoint, rules)

    @m.Constraint(m.ALARMS)
    def link(m: Block, s: str, t: str) -> object:
        if t in guarded:
            return m.covered[s, t] == 1
        excess = m.covered[s, t] - coverage.get((s, t), 0)
        return excess == 0 if len(routings[s].posts) == 1 else excess <= 0

    _add_posts(m, guarded)


def _add_posts(m: Block, guarded: Collection[str], at_post: object = 1) -> None:
    @m.Constraint(m.TARGETS)
    def at_posts(m: Block, t: str) -> object:
        return m.guarded[t] == (at_post if t in guarded else 0)
