"""Column generation for the game from given posts."""

import math
from collections.abc import Sequence

import numpy as np

from patrol_models.algorithms.context import Context
from patrol_models.algorithms.master import Master
from patrol_models.algorithms.post_game import PostGame
from patrol_models.algorithms.pricing.rounds import IMPROVEMENT, Pricer
from patrol_models.algorithms.solution import CLOSED, Goal, Solution
from patrol_models.game.arrays import Floats
from patrol_models.game.stopping import Stop

# Each round tries these in turn until one gives a column: the weight of the best attack so far
# against the master's own, and the effort of the local search.
SEARCHES = ((0.8, 1), (0.4, 1), (0.0, 1), (0.0, 4), (0.0, 16))
FIRST_INTERIM_BOUND_SECONDS = 2.0


def solve_posts(
    context: Context, posts: Sequence[str], goal: Goal, stop: Stop, like: Solution | None
) -> Solution:
    """Solve the game from these posts, starting from the routes and attack of a solution ``like`` it."""
    return ColumnGeneration(context, PostGame(context.travel, posts, context.options.miss_rate), like).run(
        goal, stop
    )


class ColumnGeneration:
    """Any attack proves a bound: its expected gain against the best plan for each signal.

    With the best *known* plans in their place, that is an estimate of the bound. Searching between the
    attack with the best estimate and the master's own keeps the duals from swinging.
    """

    def __init__(self, context: Context, game: PostGame, like: Solution | None) -> None:
        self.context, self.game = context, game
        self.master = Master(game, context.solvers.master)
        self.pricer = Pricer(context, self.master)
        self.pricer.seed(like)
        worst = int(game.sure_loss.argmax())
        self.bound = float(game.sure_loss[worst])
        self.proving_attack = (np.arange(len(game.sure_loss)) == worst).astype(float)
        self.centre = self.proving_attack if like is None else like.attack
        if like and like.posts == game.posts and like.bound > self.bound:
            self.bound, self.proving_attack = like.bound, like.attack
        self.loss = float(self.master.target_losses().max())

    def run(self, goal: Goal, stop: Stop) -> Solution:
        self._clock, self._next_interim_bound = Stop(), FIRST_INTERIM_BOUND_SECONDS
        self._reserve = stop.remaining / 8
        if self.context.searches:
            self.pricer.search(self.centre, self.centre, 1, stop)
        while self._solve_master(stop) and not self._met(goal) and self._add_columns(goal, stop):
            pass
        self.context.report(self.game.posts, self.loss, self.bound)
        proven = self.bound >= min(goal.bound_needed(self.loss), self.pricer.estimate(self.centre) - CLOSED)
        attack = self.proving_attack if proven else self.centre
        return Solution(self.game.posts, self.master.strategy(), self.loss, self.bound, attack)

    def _solve_master(self, stop: Stop) -> bool:
        with self.context.tally.timing("master_seconds"):
            if not self.master.solve(stop):
                return False
            self.loss = float(self.master.target_losses().max())
            self.master.drop_idle_columns(self.loss)
        self.context.tally["iterations"] += 1
        self.context.report(self.game.posts, self.loss, self.bound)
        return True

    def _met(self, goal: Goal) -> bool:
        return goal.met(self.loss, self.bound)

    def _add_columns(self, goal: Goal, stop: Stop) -> bool:
        """Return whether another round can help."""
        attack = self.master.attack / self.master.attack.sum()
        if self.context.searches:
            added = self._search(attack, stop)
            if self._centre_would_do(goal, stop):
                if not goal.prove:
                    return False
                added += self._prove(self.centre, goal.bound_needed(self.loss), stop)
            elif goal.prove and added and self._interim_bound_due(stop):
                self._prove(self.centre, None, stop.within(self._clock.elapsed / 4))
            if added or self._met(goal):
                return True
            if not goal.prove:
                self.centre = attack
                return False
        return self._prove(attack, goal.bound_needed(self.loss), stop) > 0

    def _search(self, attack: Floats, stop: Stop) -> int:
        added, best = 0, self.pricer.estimate(self.centre)
        for weight, effort in SEARCHES:
            blend = weight * self.centre + (1 - weight) * attack
            added = self.pricer.search(blend, attack, effort, stop)
            if (estimate := self.pricer.estimate(blend)) > best + IMPROVEMENT:
                self.centre, best = blend, estimate
            if added or stop.due:
                break
        return added

    def _centre_would_do(self, goal: Goal, stop: Stop) -> bool:
        """Whether the best attack seems to reach the goal early, with room for an inexact proof."""
        needed = goal.bound_needed(self.loss)
        if self.loss - needed <= 2 * CLOSED:
            return False
        for effort in (1, 4, 0):
            if self.pricer.estimate(self.centre) < needed + (self.loss - needed) * self._margin(goal):
                return False
            if effort:
                self.pricer.search(self.centre, self.centre, effort, stop)
        return True

    def _margin(self, goal: Goal) -> float:
        return 0.5

    def _interim_bound_due(self, stop: Stop) -> bool:
        """Long runs prove a bound at doubling intervals, and once more shortly before their limit."""
        if stop.remaining < self._reserve < math.inf:
            self._reserve = 0
        elif self._clock.elapsed < self._next_interim_bound:
            return False
        self._next_interim_bound = 2 * self._clock.elapsed
        return True

    def _prove(self, attack: Floats, needed: float | None, stop: Stop) -> int:
        bound, added = self.pricer.prove(attack, needed, stop)
        if bound > self.bound:
            self.bound, self.proving_attack = bound, attack
        return added
