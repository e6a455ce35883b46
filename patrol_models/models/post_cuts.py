"""The covering MILP that places a team so that no known attack gains too much."""

from collections.abc import Collection, Mapping

import pyomo.environ as pyo

from patrol_models.models.clock import Block
from patrol_models.models.pickling import picklable


@picklable
def post_cut_model(
    shares: Mapping[str, Mapping[str, float]], posts: Collection[str], patrollers: int
) -> pyo.ConcreteModel:
    """Build the model that is infeasible only if every team of this size loses at least some level.

    Cut c is an attack that gains the level unless the team saves a certain prize. shares[c][v] is the most
    of that prize, from 0 to 1, that one patroller at post v saves; one or more posts have a share.

        minimise    sum(staff[v] for v in POSTS)                                   (team_size)
        subject to  sum(shares[c][v] * staff[v] for v) >= 1     for c in CUTS      (attack_held)
                    sum(staff[v] for v in POSTS) <= patrollers                     (within_team)
                    staff[v] in {0, 1, ..., patrollers}         for v in POSTS
    """
    m = pyo.ConcreteModel("post cuts")
    m.CUTS = pyo.Set(initialize=list(shares))
    m.POSTS = pyo.Set(initialize=list(posts))
    m.staff = pyo.Var(m.POSTS, domain=pyo.NonNegativeIntegers, bounds=(0, patrollers))

    @m.Objective(sense=pyo.minimize)
    def team_size(m: Block) -> object:
        return sum(m.staff[v] for v in m.POSTS)

    @m.Constraint(m.CUTS)
    def attack_held(m: Block, c: str) -> object:
        return sum(share * m.staff[v] for v, share in shares[c].items()) >= 1

    @m.Constraint()
    def within_team(m: Block) -> object:
        return sum(m.staff[v] for v in m.POSTS) <= patrollers

    return m
