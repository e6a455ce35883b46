"""The search over true routes that finishes what the relaxation leaves open."""

import numpy as np

from patrol_models.algorithms.pricing.network import Network, as_bits
from patrol_models.algorithms.pricing.relaxation import STEPS_PER_CALL, Labels, Relaxation
from patrol_models.basics.arrays import Floats
from patrol_models.game.stopping import Stop
from patrol_models.kernels.depth_first import search_routes
from patrol_models.kernels.labels import BITS
from patrol_models.kernels.runtime import INTERPRETED_STEPS

MOST_BUCKETS = 256
MOST_TABLE_CELLS = 1_500_000
MOST_SEEN_STATES = 1 << 20


class ExactSearch:
    """Depth-first search, with the labels of a plain and of a penalised pass to bound what is to come."""

    def __init__(self, relaxation: Relaxation, plain: Labels | None, penalised: Labels | None) -> None:
        self._relaxation = relaxation
        self._network = network = relaxation.network
        n, self._items = len(network.item), len(relaxation.prizes)
        self._buckets = min(MOST_BUCKETS, 4 * n)
        self._per_time = self._buckets / (float(network.closes.max()) or 1.0)
        bits = min(int(np.log2(max(1, MOST_TABLE_CELLS / n / self._buckets))), self._items // 3)
        self._neighbours = np.ascontiguousarray(relaxation.neighbours[network.item, :bits])
        # Without labels, penalties as large as the prizes still bound what is to come: all that is in reach.
        self._penalties = penalised.penalties if penalised else relaxation.prizes
        self._to_come = np.zeros((n, self._buckets, 1 << self._neighbours.shape[1], 2), dtype=np.float32)
        self._to_come[..., 0] = self._table(plain) if plain else np.inf
        self._to_come[..., 1] = self._table(penalised) if penalised else 0
        last_chance = np.full((self._items, n), -np.inf)
        np.maximum.at(last_chance, network.item, (network.closes - network.times).T)
        begins = (np.arange(self._buckets) - 1e-6) / self._per_time
        self._reachable = np.array([as_bits(begins[:, None] <= row) for row in last_chance.T])

    @property
    def bytes(self) -> int:
        return self._to_come.nbytes

    def _table(self, found: Labels) -> Floats:
        """The most prize after each node and time, for each subset of its neighbours visited before."""
        prizes = self._relaxation.prizes - found.penalties
        pattern = np.zeros(len(found.node), dtype=np.int64)
        for bit, items in enumerate(self._neighbours.T):
            word, place = np.divmod(items[found.node], BITS)
            pattern |= (found.memory[np.arange(len(word)), word] >> place & 1) << bit
        bucket = np.clip(found.latest * self._per_time + 1e-6, 0, self._buckets - 1).astype(np.int64)
        table = np.full(self._to_come.shape[:3], -np.inf)
        table[:, :, 0] = 0
        np.maximum.at(
            table, (found.node, bucket, pattern), found.worth - prizes[self._network.item[found.node]]
        )
        table = np.maximum.accumulate(table[:, ::-1], axis=1)[:, ::-1].copy()
        # So far a pattern says what a label collects; if that is visited already, its prize comes off.
        for bit, items in enumerate(self._neighbours.T):
            without, with_it = np.moveaxis(table.reshape(len(table), -1, 2, 1 << bit), 2, 0)
            without[:], with_it[:] = (
                np.maximum(without, with_it),
                np.maximum(without, with_it - prizes[items, None, None]),
            )
        # Single precision halves the memory; the factor outweighs its rounding, so these stay bounds.
        return table * (1 + 1e-7)

    def better_than(
        self, network: Network, floor: float, most_steps: float, stop: Stop
    ) -> tuple[list[list[int]], bool]:
        """Ever better paths worth more than ``floor``, and whether the search was complete.

        The network may differ from the relaxation's in that its nodes open later.
        """
        items, words = self._items, self._reachable.shape[2]
        prizes = self._relaxation.prizes[network.item]
        problem = (network.rooted_times, network.opens, network.closes, prizes, network.item)
        bounds = (self._to_come, self._neighbours, self._penalties, self._reachable, self._per_time)
        best, best_path = np.array([float(floor)]), np.full(items, -1)
        path, totals = np.zeros((items + 2, 2), dtype=np.int64), np.zeros((items + 2, 3))
        path[0, 0], totals[0, 2] = len(prizes), self._penalties.sum()
        stack = (path, totals, np.zeros((items + 2, words), dtype=np.int64), np.zeros(words, dtype=np.int64))
        depth, steps, taken, slots = 0, INTERPRETED_STEPS // 10, 0, 0
        paths: list[list[int]] = []
        while depth >= 0 and taken < most_steps and not stop.due:
            # The table of seen states starts small, and is made anew as the search proves long.
            if slots < (needed := min(MOST_SEEN_STATES // words, steps // 10)):
                slots = needed
                seen = (np.full((slots, words + 1), -1), np.empty((slots, 2)))
            allowed = search_routes.affordable(steps, lambda: stop.remaining)
            depth = search_routes(
                *problem, *network.on_the_way, *bounds, best, best_path, depth, *stack, *seen, allowed
            )
            taken, steps = taken + allowed, min(2 * steps, STEPS_PER_CALL)
            if best_path[0] >= 0:
                paths.append(best_path[best_path >= 0].tolist())
                best_path[0] = -1
        return paths, depth < 0
