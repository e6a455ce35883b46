"""The best deterministic response from given posts."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo

from patrol_models.algorithms.enumeration.star import best_pure_order, is_star
from patrol_models.algorithms.pricing.discovery import heaviest_order, relaxations
from patrol_models.algorithms.pricing.graded_milp import HEADROOM
from patrol_models.algorithms.pricing.local_search import improved_plans
from patrol_models.algorithms.pricing.oracle import Prover
from patrol_models.algorithms.pricing.prizes import Prizes
from patrol_models.algorithms.pricing.route_milp import has_late_tour, loaded_order, solve_routes
from patrol_models.algorithms.pricing.router import Router
from patrol_models.algorithms.progress import Progress
from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.algorithms.response.solution import Criteria, Solution, gap_tolerance
from patrol_models.backends.session import Termination
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Bools, Floats
from patrol_models.game.routing import Column, Order, Routing, renumbered, restricted
from patrol_models.game.stopping import Stop, Stopped
from patrol_models.models.clock import Block, Checkpoint, no_checkpoint
from patrol_models.models.payoff import Payoff
from patrol_models.models.pure import pure_model
from patrol_models.models.time_network import COARSE, Discretisation

# The loss to beat is this inside the model, far above solvers' tolerances.
SCALE = 1e3
# The share of that loss by which a solver's bound may be too high.
ROUNDING = 1e-9
SEARCH_ROUNDS = 12
TARGETS_PER_ROUND = 3


def pure_model_of(
    game: ResponseGame,
    active: Bools,
    unit: float,
    formulation: str,
    checkpoint: Checkpoint = no_checkpoint,
    most_stake: float | Floats = np.inf,
    grids: Mapping[str, Discretisation] | None = None,
) -> Block:
    """The pure model for the ``active`` targets only, with losses multiplied by ``unit``.

    Stakes above ``most_stake`` are lowered to it, which changes no response that loses less than that.
    Under a spread it is a miss that is capped, in the ``grids`` of the signals.
    """
    routings, stakes, capped = {}, {}, {}
    for signal, routing, shares in zip(game.signals, game.routings, game.stakes, strict=True):
        if len(kept := np.flatnonzero(active[routing.rows])):
            routings[signal] = routing.subset(kept)
            names, most = (
                routings[signal].targets,
                np.broadcast_to(most_stake, active.shape)[routing.rows[kept]],
            )
            stakes[signal] = dict(zip(names, (np.minimum(shares[kept], most) * unit).tolist(), strict=True))
            if grids:
                ceilings = (most / np.maximum(shares[kept], most)).tolist()
                capped[signal] = replace(grids[signal], ceilings=dict(zip(names, ceilings, strict=True)))
    targets = game.travel.instance.targets
    sure_loss = {
        targets[row].id: float(game.sure_loss[row]) * unit for row in np.flatnonzero(active).tolist()
    }
    return pure_model(routings, stakes, sure_loss, formulation, checkpoint=checkpoint, grids=capped)


@dataclass(frozen=True, eq=False)
class PureResponder:
    """``solver`` solves the MILP, whose routes have this ``formulation``."""

    router: Router
    formulation: str
    solver: Solver
    progress: Progress

    def solve(
        self, posts: Sequence[str], payoff: Payoff, criteria: Criteria, stop: Stop, start: Solution | None
    ) -> Solution:
        response = _PureResponse(self, ResponseGame.of(self.router.travel, posts, payoff), start)
        return response.run(criteria, stop, all_detected=not payoff.undetected.any())


class _PureResponse:
    """The MILP starts with few targets, which makes it a relaxation, and gains those that it neglects."""

    def __init__(self, responder: PureResponder, game: ResponseGame, warm_start: Solution | None) -> None:
        self.responder, self.router, self.game = responder, responder.router, game
        self.formulation = responder.formulation
        self.loss, self.bound = np.inf, float(game.sure_loss.max())
        self.active = (
            np.zeros(len(game.sure_loss), dtype=bool) if warm_start is None else warm_start.centre > 0
        )
        self.plans = [
            restricted(warm_start.strategy[signal][0][1], routing.rows)
            if warm_start and warm_start.strategy[signal]
            else ((),) * len(game.posts)
            for signal, routing in enumerate(game.routings)
        ]
        self.proved_by: tuple[Prover, ...] = ()
        self.grids = {signal: Discretisation(COARSE) for signal in game.signals}
        self._consider(self.plans)

    def run(self, criteria: Criteria, stop: Stop, all_detected: bool) -> Solution:
        game = self.game
        routing, *others = game.routings
        is_plain = all_detected and not others and not routing.has_spread
        if is_plain and not self.router.named and is_star(routing):
            self._consider([(best_pure_order(routing, game.stakes[0]),)])
            self.bound, self.proved_by = self.loss, (Prover("earliest deadline first"),)
        if self.router.searches:
            self._search(criteria, stop)
        plans: list[Column] | None = self.plans
        while criteria.exact and plans and not criteria.met(self.loss, self.bound) and not stop.due:
            plans = self._solve_relaxation(plans, criteria, stop)
            self.responder.progress.report(game.posts, self.loss, min(self.bound, criteria.bound_elsewhere))
        attack = self.active | (self.game.losses_under(self.plans) >= self.loss)
        duals, strategy = attack / attack.sum(), game.pure_strategy(self.plans)
        return Solution(game.posts, strategy, self.loss, self.bound, duals, duals, proved_by=self.proved_by)

    def _consider(self, plans: list[Column]) -> list[Column]:
        """Fill the plans, keep them if they are the best yet, and return them."""
        plans = self.game.filled(plans, self.router.limit)
        if (loss := float(self.game.losses_under(plans).max())) < self.loss:
            self.loss, self.plans = loss, plans
        return plans

    def _search(self, criteria: Criteria, stop: Stop) -> None:
        """Search each route for the targets that lose too much, weighing them more each time they do."""
        rng = np.random.default_rng(self.router.seed)
        plans, weights, failures = self.plans, np.zeros(len(self.active)), 0
        while failures < SEARCH_ROUNDS and not criteria.met(self.loss, self.bound) and not stop.due:
            too_much, before = self.game.losses_under(plans) >= criteria.bound_needed(self.loss), self.loss
            weights[too_much] += 1
            plans = list(plans)
            for signal, routing in enumerate(self.game.routings):
                kept = np.flatnonzero(prizes := self.game.prizes(signal, weights))
                if too_much[routing.rows[kept]].any():
                    start = [restricted(plans[signal], kept)]
                    scaled = Prizes.near(routing, prizes[kept], self.loss * weights.max()).scaled
                    (found,) = improved_plans(routing.subset(kept), scaled, start, 2, rng, stop)
                    plans[signal] = renumbered(found, kept)
            plans = self._consider(plans)
            # While other posts lead, this one gets only a short trial.
            cost = 1 if before < criteria.cutoff else 3
            failures = 0 if self.loss < min(before, criteria.cutoff) else failures + cost
        self.active |= weights >= max(2, weights.max() / 2)

    def _solve_relaxation(self, plans: list[Column], criteria: Criteria, stop: Stop) -> list[Column] | None:
        """Return the MILP's plans, or None if there is nothing to go on with."""
        needed, losses = criteria.bound_needed(self.loss), self.game.losses_under(plans)
        neglected = np.flatnonzero((losses >= needed) & ~self.active)
        self.active[neglected[np.argsort(-losses[neglected], kind="stable")[:TARGETS_PER_ROUND]]] = True
        # A little above the need, so that rounding cannot leave the bound just under it.
        most = needed + gap_tolerance(needed) / 20
        gap = criteria.gap_allowed(most) / 2 * (SCALE / most)
        if self.game.travel.instance.has_spread:
            return self._solve_by_discovery(plans, most, gap, criteria, stop)
        try:
            model = self._model(most, stop)
        except Stopped:
            return None
        self.router.stats.absorb({"milp_solves": 1, "iterations": 1})
        outcome = solve_routes(model, self.responder.solver, stop, gap=gap)
        self._offer_bound(outcome.bound, most)
        if outcome.objective is None:
            return None
        if has_late_tour(model):
            self.formulation = "flow"
            return plans
        plans = self._read(model, plans, loaded_order)
        # A much lower loss needs a proof in its own unit.
        goes_on = self._neglects(plans, criteria) or self.loss < most / 2
        return plans if goes_on and outcome.termination == Termination.OPTIMAL else None

    def _solve_by_discovery(
        self, plans: list[Column], most: float, gap: float, criteria: Criteria, stop: Stop
    ) -> list[Column] | None:
        """Refine the model until it proves the bound, or gives a lower loss or other targets to attend to."""
        self.router.stats.absorb({"milp_solves": 1, "iterations": 1})
        before = self.loss
        for relaxed in relaxations(lambda: self._model(most, stop), self.responder.solver, stop, gap):
            self._offer_bound(relaxed.bound, most)
            if criteria.met(self.loss, self.bound):
                break
            if relaxed.is_loaded:
                found = self._read(relaxed.model, plans, heaviest_order)
                if self.loss < before or (relaxed.is_whole and self._neglects(found, criteria)):
                    return found
        return None

    def _model(self, most: float, stop: Stop) -> Block:
        """Only a response that loses at most so much is feasible."""
        game, has_spread = self.game, self.game.travel.instance.has_spread
        caps = (most * (1 + HEADROOM) - game.sure_loss, self.grids) if has_spread else (2 * most, None)
        model = pure_model_of(game, self.active, SCALE / most, self.formulation, stop.check, *caps)
        model.beats_known = pyo.Constraint(expr=model.loss <= SCALE)
        return model

    def _offer_bound(self, scaled: float, most: float) -> None:
        if (bound := min(most, scaled / (SCALE / most)) - ROUNDING * most) > self.bound:
            self.bound, self.proved_by = bound, (Prover("milp", self.responder.solver.name, "pure"),)

    def _neglects(self, plans: list[Column], criteria: Criteria) -> bool:
        return bool(
            ((self.game.losses_under(plans) >= criteria.bound_needed(self.loss)) & ~self.active).any()
        )

    def _read(
        self, model: Block, plans: list[Column], order_of: Callable[[Block, Routing, int], Order]
    ) -> list[Column]:
        """The model's routes, and these plans for the signals that it lacks."""
        found = defaultdict(list)
        for index, block in model.route.items():
            found[index[0] if isinstance(index, tuple) else index].append(block)
        parts = zip(self.game.signals, self.game.routings, plans, strict=True)
        return self._consider(
            [
                tuple(order_of(block, routing, k) for k, block in enumerate(found[signal])) or plan
                for signal, routing, plan in parts
            ]
        )
