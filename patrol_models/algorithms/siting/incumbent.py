"""The best posts so far, in a search for one patroller's post or for a team's."""

import math

from patrol_models.algorithms.response.solution import Criteria, Responder, Solution
from patrol_models.basics.arrays import Ints
from patrol_models.game.stopping import Stop
from patrol_models.models.payoff import Payoff


class Incumbent:
    """``solutions`` has the latest one for each set of posts that was tried."""

    def __init__(self, responder: Responder, payoff: Payoff, criteria: Criteria, stop: Stop) -> None:
        self.responder, self.payoff, self.criteria, self.stop = responder, payoff, criteria, stop
        self.router, self.travel = responder.router, responder.router.travel
        self.best: Solution | None = None
        self.solutions: dict[tuple[str, ...], Solution] = {}

    @property
    def cutoff(self) -> float:
        """Posts whose loss is proven to be at least this need no more work."""
        return self.criteria.bound_needed(self.best.loss) if self.best else math.inf

    def respond(self, teams: list[tuple[Ints, Criteria, Solution | None]]) -> list[Solution | None]:
        """Solve the game of each row of vertices from its warm start; None if a worker ran out of time."""
        named = [(self.travel.names(team), criteria, start) for team, criteria, start in teams]
        tasks = [
            (p, self.payoff, criteria, self.stop, start and start.facing(p)) for p, criteria, start in named
        ]
        solutions = self.router.workers.map(self.responder.solve, tasks, self.stop)
        for found in filter(None, solutions):
            self.router.stats["posts_solved"] += found.posts not in self.solutions
            self.solutions[found.posts] = found
            if not self.best or found.loss < self.best.loss * (1 - 1e-9) or found.posts == self.best.posts:
                self.best = found
        if self.best and self.router.listings:
            self.router.listings.forget_all_but(self.best.posts)
        return solutions

    def report(self, bound: float) -> None:
        if self.best and not self.best.broken:
            self.responder.progress.report(self.best.posts, self.best.loss, bound)
