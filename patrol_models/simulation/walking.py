"""A patroller on rounds, who answers a signal from the end of the move under way and otherwise walks on."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from patrol_models.basics.arrays import Bools
from patrol_models.game.instance import Instance
from patrol_models.game.round_loss import Moment
from patrol_models.game.rounds import Rounds
from patrol_models.game.steps import steps_along, steps_up
from patrol_models.simulation.attacks import Attacks
from patrol_models.simulation.draws import SHARED, Draws
from patrol_models.simulation.responses import Responders

# However quick its pace, a walk is followed only for this many times the attack's deadline.
MOST_DEADLINES = 10


class Walk:
    """The chain of some rounds, as arrays of moves. The ``instance`` is as they are played."""

    def __init__(self, instance: Instance, rounds: Rounds) -> None:
        self._instance, self._rounds = instance, rounds
        moves = [(state, move) for state in rounds.states for move in state.next if move.probability > 0]
        paths = [rounds.path(state, move) for state, move in moves]
        self._heads = np.array([move.state for _, move in moves])
        self._times = np.array([steps_along(instance, path, rounds.step) * rounds.step for path in paths])
        self._stays = np.array([len(path) == 1 for path in paths])
        # State i's moves share the numbers from i to i + 1, so one search draws the moves of many states.
        ends = [
            np.cumsum([m.probability for m in state.next if m.probability > 0]) for state in rounds.states
        ]
        self._ends = np.concatenate([number + own / own[-1] for number, own in enumerate(ends)])
        spot = self._spot(rounds.states[0].vertex)
        is_standing = all(
            spot.issuperset(path) and not any(instance.arc_times[arc] for arc in pairwise(path))
            for path in paths
        )
        self._guarded = spot if is_standing else frozenset()
        self._responders = {
            number: Responders(instance, [responses], (), {})
            for number, responses in enumerate(rounds.responses)
        }

    def _spot(self, vertex: str) -> frozenset[str]:
        return frozenset([vertex]) if self._rounds.in_turns else self._instance.guarded_from([vertex])

    def stops(self, attacks: Attacks, draws: Draws, moment: Moment) -> Bools:
        response = self._rounds.states[moment.state].response
        if attacks.target.id in self._guarded:
            return np.ones(len(attacks), dtype=bool)
        if attacks.signal is None:
            return self._meets(attacks, draws, moment)
        if response is None:
            return np.zeros(len(attacks), dtype=bool)
        delay = 0.0 if moment.is_there else moment.ahead * self._rounds.step
        return self._responders[response].stops(attacks, draws, delay)

    def _meets(self, attacks: Attacks, draws: Draws, moment: Moment) -> Bools:
        """Walk on until the target is met, with its whole check made, or until it is too late."""
        rounds, target, count = self._rounds, attacks.target, len(attacks)
        spot, check = self._spot(target.id), steps_up(target.check_time, rounds.step)
        finds = np.array([s.vertex == target.id if check else s.vertex in spot for s in rounds.states])
        met, walking = np.zeros(count, dtype=bool), np.arange(count if finds.any() else 0)
        states, planned = np.full(count, moment.state), np.full(count, moment.ahead * rounds.step)
        # For each walk at the target, the stays that it has made there since it came in time; otherwise -1.
        clocks, stays = planned * attacks.paces, np.full(count, -1)
        if finds[moment.state] and (moment.ahead or not rounds.in_turns):
            stays[moment.is_there | (clocks <= attacks.deadlines)] = 0
        longest = MOST_DEADLINES * (target.deadline + target.deadline_sd)
        while len(walking):
            met[walking] = stays[walking] >= check
            has_time = (clocks[walking] <= attacks.deadlines[walking]) & (planned[walking] <= longest)
            walking = walking[~met[walking] & (has_time | (stays[walking] >= 0))]
            drawn = states[walking] + draws.random.random(len(walking)) * (1 - 1e-9)
            moves = np.searchsorted(self._ends, drawn, side="right")
            paces = attacks.paces[walking] if draws.pace == SHARED else draws.paces(len(walking))
            states[walking] = self._heads[moves]
            planned[walking] += self._times[moves]
            clocks[walking] += self._times[moves] * paces
            comes = finds[states[walking]] & (clocks[walking] <= attacks.deadlines[walking])
            goes_on = (stays[walking] >= 0) & self._stays[moves]
            stays[walking] = np.where(goes_on, stays[walking] + 1, np.where(comes, 0, -1))
        return met


@dataclass(frozen=True)
class Ambush:
    """A walk that is attacked at this ``moment``."""

    walk: Walk
    moment: Moment

    def stops(self, attacks: Attacks, draws: Draws) -> Bools:
        return self.walk.stops(attacks, draws, self.moment)
