"""One pass of label setting over a network of time windows."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from patrol_models.game.arrays import Bools, Floats, Ints
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop
from patrol_models.kernels import labels
from patrol_models.kernels.runtime import INTERPRETED_STEPS

MAX_LABEL_BYTES = 400_000_000
STEPS_PER_CALL = 50_000_000
MOST_BETWEEN = 8
BUCKETS = 1024


@dataclass(frozen=True, eq=False)
class Network:
    """A node is one patroller's visit to one target, its ``item``; one may wait until it ``opens``.

    A team's routes are laid end to end in time, so that they form one path.
    """

    times: Floats
    opens: Floats
    closes: Floats
    item: Ints
    patroller: Ints

    @classmethod
    def of(cls, routing: Routing) -> "Network":
        patroller, item = np.nonzero(np.isfinite(routing.from_post))
        deadlines = np.minimum(routing.deadlines, routing.longest_route * (1 + 1e-9))
        shift = patroller * (2 * deadlines.max() or 1.0)
        later = np.where(patroller[:, None] < patroller, 0.0, np.inf)
        times = np.where(patroller[:, None] == patroller, routing.between[np.ix_(item, item)], later)
        # Shifted times lose their last digits; erring on the late side keeps the bound true.
        closes = shift * (1 + 1e-14) + deadlines[item]
        return cls(times, shift + routing.from_post[patroller, item], closes, item.copy(), patroller)

    def reversed(self) -> "Network":
        """The same paths, walked from their end in negative time."""
        return Network(
            np.ascontiguousarray(self.times.T), -self.closes, -self.opens, self.item, self.patroller
        )

    @cached_property
    def on_the_way(self) -> tuple[Ints, Ints]:
        """For each pair of nodes, a few that lie strictly between them on a quickest way."""
        times, n = self.times, len(self.item)
        apart = np.where(times > 0, times, np.inf)
        near = np.argsort(apart.T, axis=1, kind="stable")[:, : 4 * MOST_BETWEEN]
        last_leg = np.take_along_axis(apart.T, near, axis=1)
        counts, nodes = [], []
        for tail in range(n):
            via = apart[tail][near] + last_leg
            passed = np.isfinite(via) & (via <= times[tail][:, None] * (1 + 1e-14))
            passed &= passed.cumsum(axis=1) <= MOST_BETWEEN
            counts.append(passed.sum(axis=1))
            nodes.append(near[passed])
        return np.concatenate([[0], np.concatenate(counts).cumsum()]), np.concatenate(nodes)

    def bucket(self, times: Floats) -> Ints:
        return np.clip((times - self.opens.min()) * self.buckets_per_time, 0, BUCKETS - 1).astype(np.int64)

    @property
    def buckets_per_time(self) -> float:
        return BUCKETS / (float(self.closes.max() - self.opens.min()) or 1.0)


@dataclass(frozen=True, eq=False)
class Labels:
    """The labels of a pass. Unless ``complete``, it was cut short by a cycle, and bounds nothing."""

    node: Ints
    time: Floats
    worth: Floats
    parent: Ints
    complete: bool

    def path(self, label: int) -> list[int]:
        nodes = []
        while label >= 0:
            nodes.append(int(self.node[label]))
            label = self.parent[label]
        return nodes[::-1]

    def best(self, count: int) -> Ints:
        top = np.argpartition(-self.worth, min(count, len(self.worth)) - 1)[:count]
        return top[np.argsort(-self.worth[top], kind="stable")]


def search(
    network: Network,
    prizes: Floats,
    remembers: Bools,
    stop: Stop,
    to_come: Floats | None = None,
    floor: float = -math.inf,
) -> Labels:
    """Find the paths worth more than ``floor``. At item i, a label keeps only ``remembers[i]`` in memory.

    Raises ``Stopped`` when time runs out, and ``MemoryError`` at the cap on labels.
    """
    n, item = len(network.item), network.item
    remembered = _bits(remembers)[item]
    words = remembered.shape[1]
    problem = (
        network.times,
        network.opens,
        network.closes,
        prizes[item],
        item,
        remembered,
        *network.on_the_way,
    )
    pruning = (
        np.full((n, 1), np.inf) if to_come is None else to_come,
        float(network.opens.min()),
        network.buckets_per_time,
        floor,
        # No true route is worth this much, and tiny times could let a cycle go on for ever.
        3 * float(prizes.sum()),
    )
    count = np.array([n, n, 0])
    pool = [
        np.arange(n),
        network.opens.copy(),
        prizes[item],
        np.full(n, -1),
        _bits(np.eye(len(prizes), dtype=bool))[item],
        np.argsort(network.opens, kind="stable"),
    ]
    front = [np.empty((n, 16)), np.empty((n, 16, words), dtype=np.int64)]
    front_size, steps = np.zeros(n, dtype=np.int64), INTERPRETED_STEPS // 10
    while True:
        stop.check()
        allowed = labels.extend_labels.affordable(steps, lambda: stop.remaining)
        answer = labels.extend_labels(*problem, *pruning, count, *pool, front_size, *front, allowed)
        if answer == labels.FINISHED:
            made = count[labels.LABELS]
            return Labels(
                pool[0][:made], pool[1][:made], pool[2][:made], pool[3][:made], not count[labels.QUEUED]
            )
        if answer == labels.PAUSED:
            steps = min(4 * steps, STEPS_PER_CALL)
        elif 2 * sum(array.nbytes for array in pool + front) > MAX_LABEL_BYTES:
            raise MemoryError
        elif answer == labels.LABELS_FULL:
            pool = [np.concatenate([array, np.empty_like(array)]) for array in pool]
        else:
            front = [np.concatenate([array, np.empty_like(array)], axis=1) for array in front]


def _bits(sets: Bools) -> Ints:
    """Each row as words of bits."""
    words = -(-sets.shape[1] // labels.BITS)
    padded = np.zeros((len(sets), words * labels.BITS), dtype=np.int64)
    padded[:, : sets.shape[1]] = sets
    return padded.reshape(len(sets), words, labels.BITS) @ (1 << np.arange(labels.BITS))
