"""Pricing by looking through tables of all that can be covered."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import product

import numpy as np

from patrol_models.algorithms.pricing.oracle import Priced, PricingProblem, Prover
from patrol_models.algorithms.pricing.subsets import JointSets
from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.routing import Routing, restricted
from patrol_models.game.stopping import Stop, Stopped

MOST_TARGETS, COLUMNS_PER_CALL = 16, 4


def best_rows(
    problem: PricingProblem, tables: Sequence[Bools | Floats], kept: Ints, count: int
) -> list[tuple[float, tuple[int, ...]]]:
    """The richest unions of one row from each table, on the targets ``kept``. May raise ``Stopped``.

    A row has flags or chances and then, where time counts, its duration. A union has the highest of each.
    """
    prizes = problem.prizes
    if problem.routing.is_timed:
        kept, prizes = np.append(kept, -1), np.append(prizes, -problem.time_price)
    *others, last = (covers[:, kept] for covers in tables)
    found: list[tuple[float, tuple[int, ...]]] = []
    # Of rows that cover the same prized targets, one is enough.
    for choice in product(*(np.unique(covers, axis=0, return_index=True)[1] for covers in others)):
        if found:
            problem.stop.check()
        taken = np.max([covers[row] for covers, row in zip(others, choice, strict=True)], axis=0, initial=0)
        worth = np.maximum(last, taken.astype(last.dtype)) @ prizes
        found += [(float(worth[row]), (*choice, row)) for row in np.argsort(-worth, kind="stable")[:count]]
    return sorted(found, key=lambda own: -own[0])[:count]


class TabledOracle:
    """For the ``routings`` of one set of posts, by signal, each with few targets."""

    def __init__(self, routings: dict[str, Routing]) -> None:
        self._routings, self._tables = routings, dict[str, JointSets]()

    def table(self, signal: str, stop: Stop) -> JointSets:
        if signal not in self._tables:
            self._tables[signal] = JointSets(self._routings[signal], stop)
        return self._tables[signal]

    def __call__(self, problem: PricingProblem) -> Priced:
        with suppress(Stopped):
            table = self.table(problem.signal, problem.stop)
            kept = table.routing.positions(problem.routing.targets)
            best = best_rows(problem, [table.covers], kept, COLUMNS_PER_CALL)
            known = problem.worth(problem.known)
            plans = [restricted(table.plan(row), kept) for worth, (row,) in best if worth > known]
            return Priced(plans, best[0][0], Prover("covering sets"))
        return Priced([])
