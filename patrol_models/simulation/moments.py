"""When to attack a patroller who walks rounds."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from patrol_models.game.instance import Instance
from patrol_models.game.round_loss import _Chain, _moments, _unanswered, _unmet
from patrol_models.game.rounds import Rounds

FEWEST_TRIALS = 200


class Moment(NamedTuple):
    """The walk comes to the ``state`` in so many steps ``ahead``. It ``is_there`` if on that spot already."""

    state: int
    ahead: int
    is_there: bool


def all_moments(instance: Instance, rounds: Rounds) -> list[Moment]:
    return sorted(map(Moment._make, _moments(rounds, _Chain.of(instance, rounds))))


def best_moments(instance: Instance, rounds: Rounds) -> list[Moment]:
    """For each target, where times are certain. The ``instance`` is as the rounds were planned."""
    chain, moments = _Chain.of(instance, rounds), all_moments(instance, rounds)
    tables, columns = _unmet(instance, rounds, chain), np.arange(len(chain.rows))
    unheard = np.array([target.exposure(0, rounds.miss_rate) for target in instance.targets])
    gains = np.empty((len(moments), len(unheard)))
    for gain, (state, ahead, is_there) in zip(gains, moments, strict=True):
        response, left = rounds.states[state].response, chain.deadlines - ahead
        left[(left < 0) & chain.on_spot[state] & is_there] = 0
        gain[:] = unheard
        unmet = tables[bool(ahead or not rounds.in_turns)][left.clip(0), state, columns]
        gain[chain.rows] *= np.where(left < 0, 1, unmet)
        responses = {} if response is None else rounds.responses[response]
        gain += (1 - unheard) * _unanswered(instance, responses, ahead * rounds.step * (not is_there))
    return [moments[place] for place in gains.argmax(axis=0)]


def best_by_trial(moments: Sequence[Moment], stopped: Callable[[Moment, int], int], most: int) -> Moment:
    """Successive halving: the better half of the moments go on, and get twice the trials, up to ``most``."""
    failures, trials = dict.fromkeys(moments, 0), max(FEWEST_TRIALS, most // len(moments))
    while len(failures) > 1:
        for moment in failures:
            failures[moment] += stopped(moment, trials)
            if not failures[moment] and trials >= FEWEST_TRIALS * 2:
                return moment
        better = sorted(failures, key=lambda own: (failures[own], -own.ahead))[: (len(failures) + 1) // 2]
        failures, trials = {own: failures[own] for own in better}, max(trials, min(most, 2 * trials))
    return next(iter(failures))
