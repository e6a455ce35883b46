"""The set-cover MILP that places a team within reach of targets."""

from collections.abc import Collection, Mapping, Sequence

import pyomo.environ as pyo

from patrol_models.models.clock import Block
from patrol_models.models.pickling import picklable


@picklable
def post_cover_model(reached_from: Mapping[str, Sequence[str]], posts: Collection[str]) -> pyo.ConcreteModel:
    """Build the model that picks the fewest posts that put every target within reach.

    reached_from[t] lists the posts (one or more) from which target t is reached by its deadline.

        minimise    sum(staff[v] for v in POSTS)                                   (team_size)
        subject to  sum(staff[v] for v in reached_from[t]) >= 1    for t in TARGETS (within_reach)
                    staff[v] in {0, 1}                             for v in POSTS
    """
    m = pyo.ConcreteModel("post cover")
    m.TARGETS = pyo.Set(initialize=list(reached_from))
    m.POSTS = pyo.Set(initialize=list(posts))
    m.staff = pyo.Var(m.POSTS, domain=pyo.Binary)

    @m.Objective(sense=pyo.minimize)
    def team_size(m: Block) -> object:
        return sum(m.staff[v] for v in m.POSTS)

    @m.Constraint(m.TARGETS)
    def within_reach(m: Block, t: str) -> object:
        return sum(m.staff[v] for v in reached_from[t]) >= 1

    return m
