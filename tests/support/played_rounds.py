"""Play rounds out on a real clock, against attacks at many instants. It knows no tables of steps."""

import math
from itertools import pairwise

SHARES_OF_A_MOVE = (1e-6, 0.37, 0.81, 1 - 1e-6)


def played_exposure(game, rounds, target):
    """The best chance of an attack on the target, over every course that the walk can take from then on."""
    slow, heard = 1 + (rounds.margin or 0), target.detection * (1 - rounds.miss_rate)
    spot = game.guarded_from([target.id])
    if all(set(rounds.path(state, move)) <= spot for state in rounds.states for move in state.next):
        return 0.0

    def travel(state, move):
        return slow * sum(game.arc_times[arc] for arc in pairwise(rounds.path(state, move)))

    def lasts(state, move):
        return rounds.step * max(1, math.ceil(travel(state, move) / rounds.step - 1e-6))

    def is_at_target(vertex):
        return vertex == target.id if target.check_time else vertex in spot

    def waits(state, move):
        return not travel(state, move) and all(map(is_at_target, rounds.path(state, move)))

    known = {}

    def unseen(number, now, since):
        """The attack began at time 0. The patroller came to the target at ``since``, or is elsewhere."""
        state = rounds.states[number]
        if since is None and is_at_target(state.vertex):
            since = now
        if (now if since is None else since) > target.deadline * (1 + 1e-9):
            return 1.0
        if since is not None and now - since >= target.check_time * (1 - 1e-9):
            return 0.0
        if (
            key := (number, round(now / rounds.step, 8), since and round(since / rounds.step, 8))
        ) not in known:
            known[key] = sum(
                move.probability
                * unseen(move.state, now + lasts(state, move), since if waits(state, move) else None)
                for move in state.next
            )
        return known[key]

    def unanswered(state, delay):
        missed = 0.0
        for signal in (signal for signal in game.signals if heard and target.id in signal.targets):
            for play in rounds.responses[state.response][signal.id]:
                if delay + arrival(play.routes[0]) > target.deadline * (1 + 1e-9):
                    missed += signal.targets[target.id] * play.probability
        return missed

    def arrival(route):
        clock, stops, post = 0.0, list(route.targets), game.guarded_from(route.path[:1])
        for before, here in zip((route.path[0], *route.path), route.path, strict=False):
            clock += slow * game.arc_times.get((before, here), 0)
            is_stop = stops[:1] == [here]
            if here == target.id and (is_stop or not target.check_time or here == route.path[0]):
                return clock
            if is_stop:
                clock += 0 if here in post else game.targets[game.target_index[here]].check_time
                del stops[0]
        return math.inf

    def success(state, move, left):
        answer = unanswered(rounds.states[move.state], left if is_away(state, move) else 0)
        return heard * answer + (1 - heard) * unseen(move.state, left, 0.0 if waits(state, move) else None)

    def is_away(state, move):
        return travel(state, move) or not set(rounds.path(state, move)) <= game.guarded_from([state.vertex])

    chances = [
        success(state, move, (1 - share) * lasts(state, move))
        for state in rounds.states
        for move in state.next
        for share in SHARES_OF_A_MOVE
    ]
    chances += [
        heard * unanswered(state, 0) + (1 - heard) * unseen(number, 0.0, None)
        for number, state in enumerate(rounds.states)
    ]
    return max(chances)
