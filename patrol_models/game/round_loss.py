"""The exact loss of a walk, from its file and the instance alone. It shares no code with the search."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import InputError
from patrol_models.game.instance import Instance
from patrol_models.game.result import Responses
from patrol_models.game.rounds import Rounds
from patrol_models.game.steps import steps_along, steps_down, steps_up
from patrol_models.game.timetable import visits
from patrol_models.game.variations import as_planned

MOST_CELLS = 200_000_000


class Moment(NamedTuple):
    """The walk comes to the ``state`` in so many steps ``ahead``. It ``is_there`` if on that spot already."""

    state: int
    ahead: int
    is_there: bool


def exposures(instance: Instance, rounds: Rounds) -> Floats:
    """For each target, the chance that an attack at the best moment succeeds."""
    return best_attacks(as_planned(instance, rounds.margin, rounds.closed), rounds)[0]


def all_moments(instance: Instance, rounds: Rounds) -> list[Moment]:
    """Those that may suit the attacker. The ``instance`` is as the rounds were planned."""
    return _moments(rounds, _Chain.of(instance, rounds))


def best_attacks(instance: Instance, rounds: Rounds) -> tuple[Floats, list[Moment]]:
    """Each target's exposure, and the moment that gives it. The ``instance`` is as it was planned."""
    chain = _Chain.of(instance, rounds)
    at_state, on_arrival = _unmet(instance, rounds, chain)
    unheard = np.array([target.exposure(0, rounds.miss_rate) for target in instance.targets])
    unanswered: dict[tuple[int | None, int], Floats] = {}
    worst, columns = np.zeros(len(unheard)), np.arange(len(chain.rows))
    moments, best = _moments(rounds, chain), np.zeros(len(unheard), dtype=np.int64)
    for number, (state, ahead, is_there) in enumerate(moments):
        delay = 0 if is_there else ahead
        if (key := (response := rounds.states[state].response, delay)) not in unanswered:
            responses = {} if response is None else rounds.responses[response]
            unanswered[key] = _unanswered(instance, responses, delay * rounds.step)
        unmet, left = np.ones(len(unheard)), chain.deadlines - ahead
        if is_there:
            # One who is on the spot already is in time, however short the deadline.
            left = np.where(chain.on_spot[state], left.clip(0), left)
        table = at_state if rounds.in_turns and not ahead else on_arrival
        unmet[chain.rows] = np.where(left < 0, 1, table[left.clip(0), state, columns])
        exposure = unheard * unmet + (1 - unheard) * unanswered[key]
        best[exposure > worst], worst = number, np.maximum(worst, exposure)
    spot = _spot(instance, rounds, rounds.states[0].vertex)
    if chain.keeps_spot.all() and spot.issuperset(state.vertex for state in rounds.states):
        # As in a result, nothing is lost where the patroller stands, and no check is needed.
        worst[[instance.target_index[name] for name in spot if name in instance.target_index]] = 0
    return np.minimum(worst, 1.0), [moments[number] for number in best]


def _moments(rounds: Rounds, chain: "_Chain") -> list[Moment]:
    """Each state, and the earliest moment of each move, since nothing is easier later on it.

    In turns that is a step into the move, and otherwise the instant after it begins.
    """
    ahead = chain.steps - rounds.in_turns
    is_there = chain.keeps_spot | (ahead == 0)
    moves = zip(chain.head.tolist(), ahead.tolist(), is_there.tolist(), strict=True)
    return sorted(map(Moment._make, {(state, 0, True) for state in range(len(rounds.states))}.union(moves)))


def _spot(instance: Instance, rounds: Rounds, vertex: str) -> frozenset[str]:
    """In turns every edge takes time, so a vertex is alone on its spot."""
    return frozenset([vertex]) if rounds.in_turns else instance.guarded_from([vertex])


@dataclass(frozen=True)
class _Chain:
    """The moves that can happen, and the ``rows`` of the targets that the walk can meet.

    A move ``stays`` at one vertex, or at least ``keeps_spot``. ``on_spot`` is by state and such target.
    """

    tail: np.ndarray
    head: np.ndarray
    steps: np.ndarray
    chance: Floats
    stays: np.ndarray
    keeps_spot: np.ndarray
    on_spot: np.ndarray
    rows: np.ndarray
    deadlines: np.ndarray

    @classmethod
    def of(cls, instance: Instance, rounds: Rounds) -> "_Chain":
        spots = [_spot(instance, rounds, state.vertex) for state in rounds.states]
        moves = [
            (number, move, rounds.path(state, move))
            for number, state in enumerate(rounds.states)
            for move in state.next
            if move.probability > 0
        ]
        places = frozenset().union(*spots)
        met = [t for t in instance.targets if t.id in places and t.exposure(0, rounds.miss_rate) > 0]
        longest = max((max(t.deadline, t.check_time) for t in met), default=0) / rounds.step
        if (longest + 1) * (len(rounds.states) * len(met) + 100) > MOST_CELLS:
            raise InputError(f"the walk has too many states for a step of {rounds.step:g}; use a longer one")
        rows = np.array([instance.target_index[target.id] for target in met], dtype=np.int64)
        deadlines = np.array([steps_down(target, rounds.step) for target in met], dtype=np.int64)
        return cls(
            tail=np.array([number for number, _, _ in moves]),
            head=np.array([move.state for _, move, _ in moves]),
            steps=np.array([steps_along(instance, path, rounds.step) for _, _, path in moves]),
            chance=np.array([move.probability for _, move, _ in moves]),
            stays=np.array([len(path) == 1 for _, _, path in moves]),
            keeps_spot=np.array([_takes_no_time(instance, spots[number], path) for number, _, path in moves]),
            on_spot=np.array([[target.id in spot for target in met] for spot in spots], dtype=bool),
            rows=rows,
            deadlines=deadlines,
        )


def _takes_no_time(instance: Instance, spot: frozenset[str], path: tuple[str, ...]) -> bool:
    return spot.issuperset(path) and not any(instance.arc_times[arc] for arc in pairwise(path))


def _unmet(instance: Instance, rounds: Rounds, chain: _Chain) -> tuple[Floats, Floats]:
    """By steps left, state and target: the chance of no visit after this step, and of none from it on."""
    column = {instance.targets[row].id: place for place, row in enumerate(chain.rows.tolist())}
    own = np.array([column.get(state.vertex, -1) for state in rounds.states])
    checks = np.array([steps_up(instance.targets[row].check_time, rounds.step) for row in chain.rows] + [0])[
        own
    ]
    shape = (int(chain.deadlines.max(initial=0)) + 1, len(own), len(column))
    at_state, on_arrival, at_target = np.ones(shape), np.ones(shape), np.flatnonzero(own >= 0)
    # A check is made at the target's own vertex. The other targets are met from anywhere on their spot.
    seen = chain.on_spot & np.array([not instance.targets[row].check_time for row in chain.rows], dtype=bool)
    first = np.searchsorted(chain.tail, np.arange(len(own)))
    # By the stays that a check still needs and by state: the chance that the state's own target goes unmet.
    checking = np.ones((checks.max() + 1, len(own)))
    for left in range(-len(checking), shape[0] if column else 0):
        then = left - chain.steps
        onward = np.where(then[:, None] < 0, 1, on_arrival[then.clip(0), chain.head])
        if checks.any():
            leaving = onward[np.arange(len(then)), own[chain.tail]]
            checking[1:] = np.add.reduceat(
                chain.chance * np.where(chain.stays, checking[:-1, chain.head], leaving), first, axis=1
            )
        checking[0] = 0
        if left >= 0:
            at_state[left] = on_arrival[left] = np.add.reduceat(chain.chance[:, None] * onward, first)
            on_arrival[left, at_target, own[at_target]] = checking[checks[at_target], at_target]
            on_arrival[left, seen] = 0
    return at_state, on_arrival


def _unanswered(instance: Instance, responses: Responses, delay: float) -> Floats:
    """The share of each target's signals that go unanswered, if the routes begin this much later."""
    missed = np.zeros(len(instance.targets))
    for signal in instance.signals:
        plays = responses.get(signal.id, ())
        own = dict.fromkeys(signal.targets, 0.0 if plays else 1.0)
        for play in plays:
            seen = (visit for route in play.routes for visit in visits(instance, route))
            for name in own.keys() - {
                v.target.id for v in seen if v.arrival + delay <= v.target.latest_arrival
            }:
                own[name] += play.probability
        for name, chance in own.items():
            missed[instance.target_index[name]] += chance * signal.targets[name]
    return missed


def step_shares(rounds: Rounds) -> Floats:
    """For each state, how often a step finds the walk there, in the long run from the first state."""
    size = len(rounds.states)
    matrix, duration = np.eye(size) / 2, np.zeros(size)
    for number, state in enumerate(rounds.states):
        for move in state.next:
            matrix[number, move.state] += move.probability / 2
            duration[number] += move.probability * (move.steps or 1)
    # Staying put half the time keeps a cycle from swinging for ever.
    for _ in range(40):
        matrix = matrix @ matrix
        matrix /= matrix.sum(axis=1, keepdims=True)
    return np.asarray(matrix[0] / (matrix[0] @ duration))
