"""The labeling oracle: exact, and independent of every solver.

Labels remember only nearby targets (the ng-route relaxation of Baldacci, Mingozzi and Roberti), and
memories grow until the best path collects nothing twice. A backward pass bounds the prize still to
come, which prunes the forward passes. Every finished pass gives a true bound.
"""

import math

import numpy as np

from patrol_models.algorithms.pricing.label_search import BUCKETS, Labels, Network, search
from patrol_models.algorithms.pricing.oracle import Priced, PricingProblem
from patrol_models.algorithms.tally import Tally
from patrol_models.game.arrays import Bools, Floats
from patrol_models.game.routing import Plan, Routing
from patrol_models.game.stopping import Stop, Stopped

FIRST_MEMORY = 6
PATHS_PER_PASS = 5


class LabelingOracle:
    def __init__(self, tally: Tally) -> None:
        self._tally = tally

    def __call__(self, problem: PricingProblem) -> Priced:
        self._tally["labeling_solves"] += 1
        routing, prizes = problem.routing, problem.prizes
        network, remembers = Network.of(routing), _nearby(routing)
        backwards = network.reversed()
        plans: list[Plan] = []
        bound, floor, to_come, credit = math.inf, problem.settled, None, 0
        try:
            while bound > floor and not (plans and floor > problem.wanted):
                # Backward passes are not pruned; one is due when the forward ones have cost as much.
                forward = credit > 0
                if forward:
                    found = search(network, prizes, remembers, problem.stop, to_come, floor)
                    credit -= len(found.node)
                else:
                    found = search(backwards, prizes, remembers, problem.stop)
                    if found.complete:
                        to_come, credit = _prize_to_come(network, found, prizes), 2 * len(found.node)
                if found.complete:
                    bound = min(bound, max(float(found.worth.max()), floor if forward else 0.0))
                learned = False
                for label in found.best(PATHS_PER_PASS):
                    path = found.path(label)[:: 1 if forward else -1]
                    plan = _plan(routing, network, path)
                    if problem.worth(plan) > floor:
                        plans.append(plan)
                        floor = problem.worth(plan) * (1 + 1e-13)
                    learned |= _forbid_cycles(remembers, network.item[path].tolist())
                if not learned:
                    break
        except (Stopped, MemoryError):
            pass
        return Priced(plans, bound)


def prize_from_each(routing: Routing, prizes: Floats, from_starts: Floats, stop: Stop) -> Floats | None:
    """Bound one patroller's best prize from each start (a row of times), by backward passes for all at once.

    The routing's post must be no further from any target than the starts are. None if time ran out.
    """
    backwards, remembers, latest = Network.of(routing).reversed(), _nearby(routing), None
    try:
        learned = True
        while learned:
            found = search(backwards, prizes, remembers, stop)
            latest = found if found.complete else latest
            paths = [backwards.item[found.path(label)].tolist() for label in found.best(PATHS_PER_PASS)]
            learned = any([_forbid_cycles(remembers, path) for path in paths])  # noqa: C419
    except (Stopped, MemoryError):
        pass
    if latest is None:
        return None
    best = np.zeros(len(from_starts))
    order = np.lexsort((latest.time, latest.node))
    for node, own in enumerate(np.split(order, np.flatnonzero(np.diff(latest.node[order])) + 1)):
        in_time = np.searchsorted(latest.time[own], -from_starts[:, backwards.item[node]], side="right")
        best = np.maximum(best, np.append(0.0, np.maximum.accumulate(latest.worth[own]))[in_time])
    return best


def _nearby(routing: Routing) -> Bools:
    """Each target remembers those that are the shortest round trip away."""
    round_trip = routing.between + routing.between.T
    remembers = round_trip == 0
    np.put_along_axis(
        remembers, np.argsort(round_trip, axis=1, kind="stable")[:, :FIRST_MEMORY], True, axis=1
    )
    return remembers


def _prize_to_come(network: Network, backward: Labels, prizes: Floats) -> Floats:
    table = np.zeros((len(network.item), BUCKETS))
    hair = 1e-6 / network.buckets_per_time
    after = backward.worth - prizes[network.item[backward.node]]
    np.maximum.at(table, (backward.node, network.bucket(hair - backward.time)), after)
    return np.ascontiguousarray(np.maximum.accumulate(table[:, ::-1], axis=1)[:, ::-1])


def _forbid_cycles(remembers: Bools, items: list[int]) -> bool:
    """Make every item on a cycle remember the one that closes it; return whether there was a cycle."""
    last_seen: dict[int, int] = {}
    for place, item in enumerate(items):
        if item in last_seen:
            remembers[items[last_seen[item] : place], item] = True
        last_seen[item] = place
    return len(last_seen) < len(items)


def _plan(routing: Routing, network: Network, path: list[int]) -> Plan:
    patroller_of: dict[int, int] = {}
    for node in path:
        patroller_of.setdefault(int(network.item[node]), int(network.patroller[node]))
    return tuple(
        routing.without_late([item for item, own in patroller_of.items() if own == patroller], patroller)
        for patroller in range(len(routing.posts))
    )
