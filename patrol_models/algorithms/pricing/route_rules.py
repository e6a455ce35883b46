"""Hold columns to a user's rules on routes."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, permutations

import numpy as np

from patrol_models.algorithms.pricing.route_milp import loaded_order, solve_routes
from patrol_models.backends.session import Termination
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.routing import Column, Order, Routing
from patrol_models.game.stopping import Stop
from patrol_models.models.pricing import any_route_model
from patrol_models.models.route_rules import RouteRows


class NoRoute(Exception):
    """No route under this signal was found that keeps the rules, and it may be proven that none does."""

    def __init__(self, signal: str, is_proven: bool) -> None:
        super().__init__(f"route_rules[{signal}]")
        self.is_proven = is_proven


class RouteRules:
    """``rows`` are by the id of what rings. They are ``simple`` if they speak only of the set of stops."""

    def __init__(self, rows: Mapping[str, RouteRows], solver: Solver) -> None:
        self.rows, self._solver, self._known = rows, solver, dict[object, bool]()
        self.are_simple = not any(own.has_legs or own.has_variables for own in rows.values())

    def keeps(self, signal: str, stops: Sequence[str]) -> bool:
        rows = self.rows[signal]
        keys = rows.keys_of(stops)
        if not rows.has_variables:
            matrix, room = rows.matrix(keys)
            return bool((matrix.sum(axis=0) <= room).all())
        if (key := (signal, frozenset(keys) & frozenset(rows.columns.values()))) not in self._known:
            found = self._solver.session(rows.model(stops), strict=True).solve(Stop())
            self._known[key] = found.objective is not None
        return self._known[key]

    def keeping(self, signal: str, targets: Sequence[str], sets: Bools) -> Bools:
        """Which rows of flags on these targets keep rules that are simple."""
        matrix, room = self.rows[signal].matrix(targets)
        return np.asarray((sets @ matrix <= room).all(axis=1))

    def most_prize(self, signal: str, targets: Sequence[str], prizes: Floats, stop: Stop) -> float:
        """A bound on one route's prize from the rules alone, which therefore holds at every post."""
        if self.rows[signal].has_legs or not self.rows[signal].rows:
            return np.inf
        model = self.rows[signal].model(
            prizes=dict(zip(targets, (prizes / prizes.max() * 1e3).tolist(), strict=True))
        )
        return max(0.0, -self._solver.session(model).solve(stop).bound / 1e3) * float(prizes.max())

    def first_order(self, signal: str, routing: Routing, patroller: int, stop: Stop) -> Order:
        """Any route that keeps the rules or, where time counts, the quickest. Raises ``NoRoute``."""
        if self.keeps(signal, ()):
            return ()
        own = routing.alone(patroller)
        own = own.subset(np.flatnonzero(self.rows[signal].needed(own.targets)))
        model = any_route_model(own, self.rows[signal])
        outcome = solve_routes(model, self._solver, stop, lambda stops: self.keeps(signal, stops))
        if outcome.objective is None:
            raise NoRoute(signal, outcome.termination == Termination.INFEASIBLE)
        return self._post_first(signal, routing, patroller, loaded_order(model.route[0], routing, patroller))

    def _post_first(self, signal: str, routing: Routing, patroller: int, order: Order) -> Order:
        """The check at the patroller's own post is spared only before leaving, so that stop moves there."""
        travel = routing.travel
        spared = routing.positions(travel.instance.guarded_from([routing.posts[patroller]]))
        if not (early := [t for t in order if t in spared and travel.checks[routing.rows[t]]]):
            return order
        moved = (*early, *(t for t in order if t not in early))
        return moved if self.keeps(signal, [routing.targets[t] for t in moved]) else order

    def variants(self, signal: str, routing: Routing, orders: Sequence[Order]) -> Iterator[Order | None]:
        """Each route within these that keeps the rules, and None for each other one that is looked at."""
        has_legs, seen = self.rows[signal].has_legs, set[object]()
        for part in (p for own in orders for size in range(len(own) + 1) for p in combinations(own, size)):
            # Two orders of the same stops may have different chances and durations.
            if (key := part if routing.is_graded and not has_legs else frozenset(part)) not in seen:
                seen.add(key)
                for order in permutations(part) if has_legs else [part]:
                    fits = routing.in_time(order) and self.keeps(signal, [routing.targets[t] for t in order])
                    yield order if fits else None

    def completed(
        self, signal: str, routing: Routing, plans: list[Column], wanted: Ints, stop: Stop
    ) -> list[Column]:
        """The columns that keep the rules. Under simple ones, stops are first inserted or dropped.

        Where time counts, neither makes a play last longer.
        """
        if self.are_simple and not routing.spares_others:
            (matrix, room), ranks = self.rows[signal].matrix(routing.targets), np.argsort(wanted)

            def repaired(order: list[int], before: Order) -> Order:
                while len(order) and (blame := matrix[order][:, matrix[order].sum(axis=0) > room] > 0).any():
                    order.remove(
                        max(np.array(order)[blame.any(axis=1)], key=lambda t: (t not in before, ranks[t]))
                    )
                return tuple(order)

            # Filling would leave a target that several patrollers stop at to one, which a rule may forbid.
            if routing.is_graded and len(routing.posts) > 1:
                fuller = [tuple(routing.without_late(own, k) for k, own in enumerate(plan)) for plan in plans]
            else:
                fuller = routing.filled(plans, wanted, stop)
            pairs = zip(fuller, plans, strict=True)
            plans = [tuple(map(repaired, map(list, filled), plan)) for filled, plan in pairs]
        if routing.travel.checks[routing.rows[routing.guarded]].any():
            plans = [
                tuple(self._post_first(signal, routing, *own) for own in enumerate(plan)) for plan in plans
            ]
        return [plan for plan in plans if all(self._allows(signal, routing, *own) for own in enumerate(plan))]

    def _allows(self, signal: str, routing: Routing, patroller: int, order: Order) -> bool:
        stops = [routing.targets[target] for target in order]
        own, who = (routing.alone(patroller), 0) if routing.spares_others else (routing, patroller)
        in_time = own.position.keys() >= set(stops) and own.in_time([own.position[t] for t in stops], who)
        return in_time and self.keeps(signal, stops)
