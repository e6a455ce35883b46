"""Pricing by looking through the routes that one of the paper's enumerations lists."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from patrol_models.algorithms.enumeration.methods import Enumeration, list_routes
from patrol_models.algorithms.pricing.oracle import Priced, PricingProblem
from patrol_models.algorithms.statistics import Statistics
from patrol_models.basics.arrays import Bools
from patrol_models.basics.errors import InputError
from patrol_models.game.routing import Column, Order, Routing, renumbered, restricted
from patrol_models.game.stopping import Stop

PLANS_PER_ROUND = 20
# With a time limit, listing leaves this share of the time for the LP.
LP_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class Listed:
    """For each patroller, its orders and a row for each saying which targets it covers."""

    routing: Routing
    orders: list[list[Order]]
    covers: list[Bools]
    complete: bool


class ListedOracle:
    """A team's plans are the products of its members' orders."""

    def __init__(
        self, enumeration: Enumeration, stats: Statistics, stop: Stop, time_limit: float | None
    ) -> None:
        self._enumeration, self._stats, self._stop = enumeration, stats, stop
        self._seconds_for_the_lp = LP_SHARE * (time_limit or 0)
        self._lists: dict[tuple[tuple[str, ...], str], Listed] = {}
        self._whole: dict[tuple[str, Column], Column] = {}

    def longest(self, signal: str, routing: Routing) -> Column:
        """List the routes for a signal, which must precede pricing it, and return a first plan."""
        key = (routing.posts, signal)
        if key not in self._lists or self._lists[key].routing.targets != routing.targets:
            self._lists[key] = self._listed(routing)
        return tuple(max(orders, key=len) for orders in self._lists[key].orders)

    def forget_all_but(self, posts: tuple[str, ...]) -> None:
        self._lists = {key: listed for key, listed in self._lists.items() if key[0] == posts}
        self._whole = {}

    def _listed(self, routing: Routing) -> Listed:
        orders, covers, complete = [], [], True
        for patroller in range(len(routing.posts)):
            own = routing.alone(patroller)
            with self._stats.timing("enumeration_seconds"):
                listing = list_routes(own, self._enumeration, self._stop.within(self._share_of_time()))
            self._stats["states"] += listing.states
            if listing.covering_sets is not None:
                self._stats.absorb(
                    {"covering_sets": listing.covering_sets, "maximal_sets": len(listing.orders)}
                )
            self._stats["unfinished_lists"] += not listing.complete and self._share_of_time() <= 0
            positions = np.array([routing.position[target] for target in own.targets], dtype=np.int64)
            orders.append(list(renumbered(tuple(listing.orders), positions)))
            covers.append(np.zeros((len(listing.orders), len(routing)), dtype=bool))
            for row, order in zip(covers[-1], orders[-1], strict=True):
                row[list(order)] = True
            complete &= listing.complete
        cap = self._enumeration.max_states
        if len(orders) > 1 and (count := math.prod(map(len, orders))) > cap:
            raise InputError(
                f"the team has {count:,} joint routes, over the cap of {cap:,} states; "
                "raise --max-states, or use --method cg"
            )
        return Listed(routing, orders, covers, complete)

    def _share_of_time(self) -> float:
        return max(0.0, self._stop.remaining - self._seconds_for_the_lp)

    def __call__(self, problem: PricingProblem) -> Priced:
        listed = self._lists[problem.routing.posts, problem.signal]
        kept = np.array([listed.routing.position[target] for target in problem.routing.targets])
        *others, last = (covers[:, kept] for covers in listed.covers)
        # Of orders that cover the same prized targets, one is enough.
        distinct = [np.unique(covers, axis=0, return_index=True)[1] for covers in others]
        found: list[tuple[float, tuple[int, ...]]] = []
        for choice in product(*distinct):
            if found and problem.stop.due:
                return Priced([])
            taken = np.zeros(len(kept), dtype=bool)
            for covers, index in zip(others, choice, strict=True):
                taken |= covers[index]
            worth = (last | taken) @ problem.prizes
            found += [
                (float(worth[index]), (*choice, index)) for index in np.argsort(-worth)[:PLANS_PER_ROUND]
            ]
        found.sort(reverse=True)
        plans = []
        for _, indices in found[:PLANS_PER_ROUND]:
            plan = tuple(orders[index] for orders, index in zip(listed.orders, indices, strict=True))
            plans.append(restricted(plan, kept))
            self._whole[problem.signal, plans[-1]] = plan
        return Priced(plans, found[0][0] if listed.complete else math.inf)

    def whole(self, problem: PricingProblem, plans: list[Column]) -> list[Column]:
        """The listed plans behind those just returned for this problem, unprized targets included."""
        return [self._whole[problem.signal, plan] for plan in plans]
