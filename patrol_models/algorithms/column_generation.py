"""Column generation for the game from given posts."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, repeat

import numpy as np

from patrol_models.algorithms.context import Context
from patrol_models.algorithms.master import Master
from patrol_models.algorithms.post_game import PostGame
from patrol_models.algorithms.pricing.rounds import IMPROVEMENT, Pricer
from patrol_models.algorithms.solution import CLOSED, Goal, Solution
from patrol_models.basics.arrays import Floats
from patrol_models.game.stopping import Stop

# Each round tries these in turn until one gives a column: the weight of the best attack so far
# against the master's own, and the effort of the local search.
SEARCHES = ((0.8, 1), (0.4, 1), (0.0, 1))
# Tried only before a proof, to spare calls of the oracle.
LAST_SEARCHES = ((0.0, 4), (0.0, 16))
# Once the oracle has been slow to find what the search missed, long searches get this share of that time.
SLOW_FIND_SECONDS, PATIENCE, LONG_EFFORT = 0.5, 0.5, 128
# An old attack's weight on a target is dropped below this share of the largest.
FAINT = 0.02
# Bounds along the way may fall this far short of their estimate, which makes them much cheaper.
FIRST_INTERIM_BOUND_SECONDS, INTERIM_SLACK = 2.0, 4e-3
# An attack from other posts is put to the oracle at once if it seems to pass the cutoff by this much.
ROOM = 4e-3
# An estimate this far above the level it must reach is not searched again.
CLEARLY_ABOVE = 0.04
# A long search that need not prove anything ends at a rough gap.
ROUGH_AFTER_ROUNDS, ROUGH_GAP = 20, 2e-3


def solve_posts(
    context: Context, posts: Sequence[str], goal: Goal, stop: Stop, like: Solution | None
) -> Solution:
    """Solve the game from these posts, starting from the routes and attack of a solution ``like`` it."""
    game = PostGame(context.travel, posts, context.options.miss_rate)
    return ColumnGeneration(context, game, like).run(goal, stop)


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
        self.pricer.ruling_out = goal.rival
        self._reserve = stop.remaining / 8
        self._rounds, self._seconds_of_last_find = 0, 0.0
        if self.context.searches:
            self.pricer.search(self.centre, self.centre, 1, stop)
            if goal.prove and self.bound < goal.cutoff and self._centre_gains(goal.cutoff + ROOM, goal, stop):
                self._prove(self.centre, goal.cutoff, stop)
        while self.bound < goal.cutoff and self._solve_master(stop):
            if self._met(goal) or not self._add_columns(goal, stop):
                break
        self.context.report(self.game.posts, self.loss, self.bound)
        proven = self.bound >= min(goal.bound_needed(self.loss), self.pricer.estimate(self.centre) - CLOSED)
        attack = self.proving_attack if proven else self.centre
        strategy = self.master.strategy()
        return Solution(
            self.game.posts, strategy, self.loss, self.bound, attack, self.pricer.estimate(attack)
        )

    def _solve_master(self, stop: Stop) -> bool:
        with self.context.tally.timing("master_seconds"):
            if not self.master.solve(stop):
                return False
            self.loss = float(self.master.target_losses().max())
            self.master.drop_idle_columns(self.loss)
        self.context.tally["iterations"] += 1
        self._rounds += 1
        self.context.report(self.game.posts, self.loss, self.bound)
        return True

    def _met(self, goal: Goal) -> bool:
        return goal.met(self.loss, self.bound)

    def _add_columns(self, goal: Goal, stop: Stop) -> bool:
        """Return whether another round can help."""
        attack = self.master.attack / self.master.attack.sum()
        if self.context.searches:
            added = self._search(attack, goal, stop)
            if self._centre_would_do(goal, stop):
                if not goal.prove:
                    return False
                added += self._prove(self.centre, goal.bound_needed(self.loss), stop)
            elif goal.prove and added and self._interim_bound_due(stop):
                needed = self.pricer.estimate(self.centre) - INTERIM_SLACK
                self._prove(self.centre, needed, stop.within(self._clock.elapsed / 4))
            if added or self._met(goal) or self._improvable(attack):
                return True
            if not goal.prove:
                self.centre = attack
                return False
        return self._prove(attack, goal.bound_needed(self.loss), stop) > 0

    def _improvable(self, attack: Floats) -> bool:
        """Whether columns found for other attacks since the last solve do better against this one."""
        return self.master.has_new_columns and self.pricer.estimate(attack) < self.loss - IMPROVEMENT

    def _search(self, attack: Floats, goal: Goal, stop: Stop) -> int:
        added, best = 0, self.pricer.estimate(self.centre)
        for weight, effort in self._searches(goal):
            blend = weight * self.centre + (1 - weight) * attack
            # Faint traces of old attacks would only make the pricing problems larger.
            blend[(attack == 0) & (blend < FAINT * blend.max())] = 0
            blend /= blend.sum()
            added = self.pricer.search(blend, attack, effort, stop)
            if (estimate := self.pricer.estimate(blend)) > best + IMPROVEMENT:
                self.centre, best = blend, estimate
            if added or stop.due:
                break
        return added

    def _searches(self, goal: Goal) -> Iterator[tuple[float, int]]:
        yield from SEARCHES
        if goal.prove:
            yield from LAST_SEARCHES
            budget = Stop(PATIENCE * self._seconds_of_last_find)
            for effort in chain([64], repeat(LONG_EFFORT)):
                if budget.due:
                    return
                yield 0.0, effort

    def _centre_would_do(self, goal: Goal, stop: Stop) -> bool:
        """Whether the best attack seems to reach the goal early, with room for an inexact proof."""
        needed = goal.bound_needed(self.loss)
        if not goal.prove and self._rounds > ROUGH_AFTER_ROUNDS:
            needed = min(needed, self.loss - ROUGH_GAP)
        # Posts that will lose anyway are not worth as many rounds as the best ones.
        room = (self.loss - needed) * (0.8 if goal.prove and needed < goal.cutoff else 0.5)
        return room > CLOSED and self._centre_gains(needed + room, goal, stop)

    def _centre_gains(self, level: float, goal: Goal, stop: Stop) -> bool:
        """Whether the best attack's estimate stays above the level when searched harder."""
        for effort in (1, 4, 16) if goal.prove else (1, 4):
            if level <= self.pricer.estimate(self.centre) < level + CLEARLY_ABOVE / effort:
                self.pricer.search(self.centre, self.centre, effort, stop)
        return self.pricer.estimate(self.centre) >= level

    def _interim_bound_due(self, stop: Stop) -> bool:
        """Long runs prove a bound at doubling intervals, and once more shortly before their limit."""
        if self.context.bound_elsewhere < self.loss - INTERIM_SLACK:
            return False
        if stop.remaining < self._reserve < math.inf:
            self._reserve = 0
        elif self._clock.elapsed < self._next_interim_bound:
            return False
        self._next_interim_bound = 2 * self._clock.elapsed
        return True

    def _prove(self, attack: Floats, needed: float, stop: Stop) -> int:
        clock = Stop()
        bound, added = self.pricer.prove(attack, needed, stop)
        if added and clock.elapsed > SLOW_FIND_SECONDS:
            self._seconds_of_last_find = clock.elapsed
        if bound > self.bound:
            self.bound, self.proving_attack = bound, attack
        return added
