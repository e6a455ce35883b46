"""Pricing by looking through the routes that one of the paper's enumerations lists."""

import math
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from patrol_models.algorithms.enumeration.listing import Listing
from patrol_models.algorithms.enumeration.methods import Enumeration, list_routes
from patrol_models.algorithms.pricing.oracle import Priced, PricingProblem, Prover
from patrol_models.algorithms.pricing.route_rules import NoRoute, RouteRules
from patrol_models.algorithms.pricing.tabled import best_rows
from patrol_models.algorithms.statistics import Statistics
from patrol_models.basics.arrays import Bools, Floats
from patrol_models.basics.errors import InputError
from patrol_models.game.routing import Column, Order, Routing, renumbered, restricted
from patrol_models.game.stopping import Stop, Stopped

COLUMNS_PER_CALL, ALWAYS_VALUED = 20, 2000
# With a time limit, listing leaves this share of the time for the LP.
LP_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class Listed:
    """For each patroller, its orders and a row for each: the targets that it covers, or its chances.

    Where time counts, a row ends with the order's duration.
    """

    routing: Routing
    orders: list[list[Order]]
    covers: list[Bools | Floats]
    complete: bool


class ListedOracle:
    """A team's plans are the products of its members' orders."""

    def __init__(
        self,
        enumeration: Enumeration,
        stats: Statistics,
        stop: Stop,
        time_limit: float | None,
        rules: RouteRules | None,
    ) -> None:
        self._rules = rules
        self.is_exact = enumeration.method == "dp" or (enumeration.method == "bnb" and not enumeration.rho)
        self._enumeration, self._stats, self._stop = enumeration, stats, stop
        self._seconds_for_the_lp = LP_SHARE * (time_limit or 0)
        self._lists: dict[tuple[tuple[str, ...], str], Listed] = {}
        self._whole: dict[str, dict[Column, Column]] = {}

    def longest(self, signal: str, routing: Routing) -> Column:
        """List the routes for a signal, which must precede pricing it, and return a first plan."""
        key = (routing.posts, signal)
        if key not in self._lists or self._lists[key].routing.targets != routing.targets:
            self._lists[key] = self._listed(signal, routing)
        return tuple(max(orders, key=len) for orders in self._lists[key].orders)

    def forget_all_but(self, posts: tuple[str, ...]) -> None:
        self._lists = {key: listed for key, listed in self._lists.items() if key[0] == posts}
        self._whole = {}

    def _listed(self, signal: str, routing: Routing) -> Listed:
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
            if self._rules:
                listing = replace(listing, orders=self._keeping(self._rules, signal, own, listing))
            orders.append(list(renumbered(tuple(listing.orders), routing.positions(own.targets))))
            covers.append(self._covers(routing, patroller, orders[-1]))
            complete &= listing.complete and len(covers[-1]) == len(orders[-1])
            del orders[-1][len(covers[-1]) :]
        cap = self._enumeration.max_states
        if len(orders) > 1 and (count := math.prod(map(len, orders))) > cap:
            raise InputError(
                f"the team has {count:,} joint routes, over the cap of {cap:,} states; "
                "raise --max-states, or use --method cg"
            )
        return Listed(routing, orders, covers, complete)

    def _covers(self, routing: Routing, patroller: int, orders: list[Order]) -> Bools | Floats:
        """A row for each order. Chances and times are slow to work out, so a time limit leaves some off."""
        width = len(routing) + routing.is_timed
        covers = np.zeros((len(orders), width), dtype=float if routing.is_graded else bool)
        for number, order in enumerate(orders):
            if not routing.is_graded:
                covers[number, list(order)] = True
            elif number < ALWAYS_VALUED or self._share_of_time() > 0:
                plan = (*[()] * patroller, order)
                covers[number] = np.append(1 - routing.misses(plan), routing.duration(plan))[:width]
            else:
                self._stats["unfinished_lists"] += 1
                return covers[:number]
        return covers

    def _keeping(self, rules: RouteRules, signal: str, routing: Routing, listing: Listing) -> list[Order]:
        cap = self._enumeration.max_states
        if len(seen := list(islice(rules.variants(signal, routing, listing.orders), cap + 1))) > cap:
            raise InputError(
                f"route_rules would be tried on over {cap:,} routes; raise --max-states, or use --method cg"
            )
        if not (kept := [order for order in seen if order is not None]):
            raise NoRoute(signal, listing.complete)
        return kept

    def _share_of_time(self) -> float:
        return max(0.0, self._stop.remaining - self._seconds_for_the_lp)

    def __call__(self, problem: PricingProblem) -> Priced:
        listed = self._lists[problem.routing.posts, problem.signal]
        kept, plans = listed.routing.positions(problem.routing.targets), []
        try:
            best = best_rows(problem, listed.covers, kept, COLUMNS_PER_CALL)
        except Stopped:
            return Priced([])
        whole = self._whole[problem.signal] = {}
        # Where the order counts, plans that agree on the prized targets differ in worth. The best must stay.
        for _, rows in best[::-1] if problem.routing.is_graded else best:
            plan = tuple(orders[row] for orders, row in zip(listed.orders, rows, strict=True))
            plans.append(restricted(plan, kept))
            whole[plans[-1]] = plan
        return Priced(plans, best[0][0] if listed.complete else math.inf, Prover(self._enumeration.method))

    def whole(self, problem: PricingProblem, plans: list[Column]) -> list[Column]:
        """The listed plans behind those just returned for this problem, unprized targets included.

        The problem's known plan is not behind any, and stays as it is.
        """
        kept = self._lists[problem.routing.posts, problem.signal].routing.positions(problem.routing.targets)
        return [self._whole.get(problem.signal, {}).get(plan) or renumbered(plan, kept) for plan in plans]
