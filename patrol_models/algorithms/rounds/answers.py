"""Responses from the vertices of a walk, and what their attacks teach about other walks."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from patrol_models.algorithms.response.mixed import MixedResponder
from patrol_models.algorithms.response.post_game import PostGame, Values
from patrol_models.algorithms.response.solution import Goal, Solution
from patrol_models.algorithms.rounds.ground import Ground
from patrol_models.basics.arrays import Bools, Floats
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel

MOST_LESSONS = 8


class LateGame(PostGame):
    """The routes begin after a ``delay``, and even the post's own target loses what is undetected."""

    def __init__(self, travel: Travel, posts: Sequence[str], values: Values, delay: float) -> None:
        super().__init__(travel, posts, values)
        self.sure_loss = values.whole
        for signal, routing in enumerate(self.routings):
            kept = np.flatnonzero(routing.from_post[0] <= routing.deadlines - delay)
            self.routings[signal], self.stakes[signal] = (
                _hurried(routing.subset(kept), delay),
                self.stakes[signal][kept],
            )
            self.sure_loss[routing.rows[kept]] = values.undetected[routing.rows[kept]]


def _hurried(routing: Routing, delay: float) -> Routing:
    deadlines = routing.deadlines - delay
    return replace(
        routing, deadlines=deadlines, between=np.where(routing.between <= deadlines, routing.between, np.inf)
    )


@dataclass(frozen=True, eq=False)
class Lesson:
    """After this delay or more, the attack seems to gain ``answered`` besides what it gains undetected."""

    delay: int
    attack: Floats
    answered: float


class Answers:
    """One response serves all the states at a vertex, so a patroller need only know where it is."""

    def __init__(self, ground: Ground, responder: MixedResponder) -> None:
        self._ground, self._responder = ground, responder
        self._lessons: dict[int, list[Lesson]] = defaultdict(list)
        self._latest: dict[int, Solution] = {}

    def lessons(self, vertex: int, delay: int) -> list[Lesson]:
        return [lesson for lesson in self._lessons[vertex] if lesson.delay <= delay]

    def out_of_reach(self, vertex: int, delay: int) -> Bools:
        travel = self._ground.travel
        return np.maximum(travel.to_target[:, vertex], 0) > travel.latest - delay * self._ground.step

    def least_loss(self, vertex: int, delay: int) -> float:
        """What seems to be lost even if the walk meets every undetected attack that it can."""
        values, far = self._ground.values, self.out_of_reach(vertex, delay)
        gains = (
            own.answered + float(own.attack @ (values.undetected * far))
            for own in self.lessons(vertex, delay)
        )
        return max([float(values.whole.max(where=far, initial=0)), *gains])

    def solve(
        self, vertex: int, delay: int, unmet: Floats, goal: Goal, stop: Stop
    ) -> tuple[PostGame, Solution]:
        """``unmet`` is each target's chance that the walk does not meet an undetected attack."""
        ground, responder = self._ground, self._responder
        values = Values(ground.values.detected, ground.values.undetected * unmet)
        game = LateGame(ground.travel, ground.names([vertex]), values, delay * ground.step)
        earlier = self._latest.get(vertex) or next(reversed(self._latest.values()), None)
        start = earlier.facing(game.posts).as_warm_start() if earlier else None
        self._latest[vertex] = solution = responder.fill(responder.new_master(game), goal, stop, start)
        if np.count_nonzero(solution.centre) > 1:
            lesson = Lesson(
                delay, solution.centre, solution.likely_gain - float(solution.centre @ values.undetected)
            )
            self._lessons[vertex] = [lesson, *self._lessons[vertex]][:MOST_LESSONS]
        return game, solution
