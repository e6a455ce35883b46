"""The reduced graph that a walk uses: the ways between the targets that it is to visit."""

from collections.abc import Sequence
from itertools import pairwise, product

import networkx as nx
import numpy as np

from patrol_models.algorithms.rounds.chain import Chain
from patrol_models.basics.arrays import Bools, Ints
from patrol_models.game.steps import steps_along, steps_down, steps_up
from patrol_models.game.travel import Travel
from patrol_models.models.payoff import Payoff

# A walk may use every edge among so few vertices, if rounding costs little or they hold few targets.
WHOLE_UP_TO = 40
NEAREST_TARGETS = 6
# States on a way are so many steps apart, unless rounding stretches the leg between by no more than this.
LEAST_LEG, LITTLE_STRETCH = 4, 1.15

Path = tuple[int, ...]


class PatrolGraph:
    """The site in steps. Vertices and targets go by their index."""

    def __init__(self, travel: Travel, payoff: Payoff, step: float, in_turns: bool) -> None:
        self.travel, self.payoff, self.step, self.in_turns = travel, payoff, step, in_turns
        instance, unheard = travel.instance, (payoff.undetected > 0).tolist()
        self._names = list(instance.vertex_index)
        rounded = np.ceil(travel.arc_time / step - 1e-9)
        self._rounds_well = rounded.sum() * step <= LITTLE_STRETCH * travel.arc_time.sum()
        self.deadlines = np.array(
            [steps_down(t, step) * own for t, own in zip(instance.targets, unheard, strict=True)]
        )
        self.checks = np.array(
            [steps_up(t.check_time, step) * own for t, own in zip(instance.targets, unheard, strict=True)]
        )
        self._is_seen = np.array(unheard) & (self.checks == 0)
        self._checked_at = np.full(len(self._names), -1)
        self._checked_at[travel.target_vertex[self.checks > 0]] = np.flatnonzero(self.checks)
        posts = np.isin(self._names, instance.candidate_posts or self._names)
        self.is_post = np.isin(travel.spot, travel.spot[posts])

    def meets(self, chain: Chain) -> Bools:
        """By state and target. A state meets the one it checks, and all on its spot that need no check."""
        on_spot = self.travel.spot[chain.vertex, None] == self.travel.target_spot
        return np.asarray(on_spot & self._is_seen | (chain.checks[:, None] == np.arange(len(self.checks))))

    def lags(self, chain: Chain) -> tuple[Ints, Ints]:
        """By move: the most steps left once the attacker has seen it, and those that delay a response."""
        ahead, spot = chain.steps - self.in_turns, self.travel.spot[chain.vertex]
        return ahead, ahead * (spot[chain.tail] != spot[chain.head])

    def to_visit(self, targets: Ints) -> Ints:
        """Of the targets on one spot that need no check, the most urgent stands for all."""
        seen = targets[self._is_seen[targets]]
        seen = seen[np.argsort(self.deadlines[seen], kind="stable")]
        urgent = seen[np.unique(self.travel.target_spot[seen], return_index=True)[1]]
        return targets[np.isin(targets, urgent) | ~self._is_seen[targets]]

    def steps(self, path: Sequence[int]) -> int:
        return steps_along(self.travel.instance, self.travel.names(path), self.step)

    def way(self, source: int, target: int) -> Path | None:
        """The shortest way from one target to another, if that is within the other's deadline."""
        travel = self.travel
        if not np.isfinite(travel.to_target[target, travel.target_vertex[source]]):
            return None
        path, goal = [self._names[travel.target_vertex[source]]], travel.instance.targets[target].id
        while path[-1] != goal:
            path.append(travel.next_vertex(path[-1], goal))
        return tuple(travel.vertices(path).tolist())

    def legs(self, way: Path, stops: set[int], least_leg: float = LEAST_LEG) -> list[Path]:
        """Part a way at the ``stops``, and at more vertices, which join them."""
        ends = [0]
        for place in range(1, len(way) - 1):
            onward = next(
                later for later in range(place, len(way)) if way[later] in stops or later == len(way) - 1
            )
            parts = (way[ends[-1] : place + 1], way[place : onward + 1])
            if onward == place or all(self._is_leg(part, least_leg) for part in parts):
                ends.append(place)
                stops.add(way[place])
        return [way[start : end + 1] for start, end in pairwise([*ends, len(way) - 1])]

    def _is_leg(self, path: Path, least_leg: float) -> bool:
        time = sum(self.travel.instance.arc_times[arc] for arc in pairwise(self.travel.names(path)))
        steps = self.steps(path)
        return time > 0 and (steps >= least_leg or steps * self.step <= LITTLE_STRETCH * time * (1 + 1e-9))

    def graph(self, targets: Ints, allowed: Bools) -> Chain:
        """Every move among the ``allowed`` vertices that a walk to these targets may need, equally likely."""
        travel, targets = self.travel, self.to_visit(targets)
        keys, spot = set(travel.target_vertex[targets].tolist()), travel.spot
        on_offer = self.to_visit(np.flatnonzero((self.payoff.undetected > 0) & allowed[travel.target_vertex]))
        if len(set(spot[allowed])) <= WHOLE_UP_TO and (self._rounds_well or len(keys) == len(on_offer) < 3):
            return self._chain(self._edges(keys, allowed), keys)
        # Rounded, so that ties fall alike in any unit of time.
        apart = (travel.between(targets) / self.step).round(6)
        stops, legs, key_spots = set(keys), list[Path](), set(travel.target_spot[targets].tolist())
        for place, source in enumerate(targets.tolist()):
            ways = filter(
                None,
                (
                    self.way(source, target)
                    for target in targets[np.argsort(apart[place])[: 8 * NEAREST_TARGETS]].tolist()
                    if target != source
                ),
            )
            direct = [
                way
                for way in ways
                if key_spots.isdisjoint(set(spot[list(way)]) - {spot[way[0]], spot[way[-1]]})
                and allowed[list(way)].all()
            ]
            for way in direct[:NEAREST_TARGETS]:
                own = self.legs(way, stops)
                legs += own + [leg[::-1] for leg in own if not travel.instance.directed]
        return self._chain(legs, keys)

    def _edges(self, keys: set[int], allowed: Bools) -> list[Path]:
        """Every edge, as a move between spots. A spot is stood on at its ``keys``, or else at one vertex."""
        travel, spot = self.travel, self.travel.spot.tolist()
        arcs = np.column_stack([travel.tails, travel.heads])
        is_open = allowed[arcs].all(axis=1)
        instant = nx.DiGraph(list(map(tuple, arcs[travel.arc_time == 0].tolist())))

        def to_stands(vertex: int, back: bool = False) -> list[Path]:
            stands = sorted(key for key in keys if spot[key] == spot[vertex]) or [spot[vertex]]
            ends = ((stand, vertex) if back else (vertex, stand) for stand in stands)
            return [(a,) if a == b else tuple(nx.shortest_path(instant, a, b)) for a, b in ends]

        legs = [way for key in sorted(keys) for way in to_stands(key) if len(way) > 1]
        for tail, head in arcs[is_open].tolist():
            if spot[tail] != spot[head]:
                legs += [out + on for out, on in product(to_stands(tail, back=True), to_stands(head))]
        return legs

    def _chain(self, legs: Sequence[Path], keys: set[int]) -> Chain:
        """A target with a check time gets a second state, which begins the check and stays for it."""
        paths = {(leg[0], leg[-1]): leg for leg in sorted(legs, key=self.steps, reverse=True)}
        states, moves, ways_in, ways_out = list[tuple[int, int]](), list[tuple[int, int, int]](), {}, {}
        for vertex in sorted(keys.union(*paths)):
            target, passing = int(self._checked_at[vertex]), len(states)
            check = int(self.checks[target]) if target >= 0 else 0
            states.append((vertex, -1))
            ways_in[vertex], ways_out[vertex] = [passing], passing
            if check and vertex in keys:
                states += [(vertex, target), *[(vertex, -1)] * (check - 1)]
                moves += [
                    (one, other, 1) for one, other in pairwise([*range(passing + 1, len(states)), passing])
                ]
                ways_in[vertex].append(passing + 1)
            if self.is_post[vertex] or vertex in keys:
                moves += [(passing, state, 1) for state in ways_in[vertex]]
        for (tail, head), path in paths.items():
            moves += [(ways_out[tail], state, self.steps(path)) for state in ways_in[head]]
        return Chain.of(states, moves, paths)

    def cycle(self, order: Sequence[int], least_leg: float | None) -> Chain | None:
        """Visit these targets in turn, for ever; with states along the ways, if there is a ``least_leg``."""
        states, lengths, paths = list[tuple[int, int]](), list[int](), dict[tuple[int, int], Path]()
        for source, target in pairwise([*order, order[0]]):
            if (way := self.way(source, target)) is None:
                return None
            states += [(way[0], int(self._checked_at[way[0]])), *[(way[0], -1)] * self.checks[source]]
            lengths += [1] * self.checks[source]
            for leg in self.legs(way, set(), least_leg) if least_leg else [way]:
                states.append((leg[-1], -1))
                lengths.append(self.steps(paths.setdefault((leg[0], leg[-1]), leg)))
            states.pop()
        return Chain.of(states, [(i, (i + 1) % len(states), steps) for i, steps in enumerate(lengths)], paths)
