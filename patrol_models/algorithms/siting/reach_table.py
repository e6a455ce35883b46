"""What one route can cover of a few targets, from anywhere."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from patrol_models.algorithms.pricing.relaxation import best_in_time
from patrol_models.algorithms.pricing.subsets import as_rows, byte_worths, set_layers, supersets
from patrol_models.algorithms.siting.areas import Areas, Places
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel
from patrol_models.kernels.unions import best_unions, maximal_sets_from

# An area with more maximal sets than this is taken to cover their union.
MOST_SETS_OF_AREA = 500
STEPS_PER_CALL, UNION_STEPS = 5_000_000, 20_000


@dataclass(eq=False)
class ReachTable:
    """Set ``masks[i]`` of the targets ``rows`` is covered by a route that is at ``first[i]`` in time.

    That is by ``window[i, 1]``; up to ``window[i, 0]``, a larger set is too.
    """

    rows: Ints
    masks: Ints
    first: Ints
    window: Floats

    def __post_init__(self) -> None:
        self._sets, self._spans = np.empty(0, dtype=np.int64), np.empty((0, 2), dtype=np.int64)

    @classmethod
    def of(cls, travel: Travel, rows: Ints, most_sets: float, stop: Stop) -> "ReachTable | None":
        """Routes grow backwards from their ends, in negative time. May raise ``Stopped``."""
        # Subtracting times rounds otherwise than adding them; erring on the late side keeps bounds true.
        opens = -travel.latest[rows] * (1 + 1e-13)
        leeway = 1e-13 * (travel.spared[rows].max() - opens.min())
        backwards, closes = np.ascontiguousarray(travel.between(rows).T), leeway + travel.spared[rows]
        if (layers := set_layers(opens, backwards, opens, closes, most_sets, stop)) is None:
            return None
        parts = []
        none_larger = (np.empty(0, dtype=np.int64), np.empty((len(rows), 0)))
        for (sets, finish), (following, theirs) in pairwise([*layers, none_larger]):
            larger = np.full(finish.shape, np.inf)
            for smaller, holding in supersets(sets, following, len(rows)):
                larger[:, smaller] = np.minimum(larger[:, smaller], theirs[:, holding])
            first, index = np.nonzero(finish < larger)
            window = leeway - np.column_stack([larger[first, index], finish[first, index]])
            parts.append((sets[index], first, window))
        return cls(rows, *map(np.concatenate, zip(*reversed(parts), strict=True)))

    def sets_from(self, areas: Areas, wanted: Ints, stop: Stop) -> tuple[Ints, Ints]:
        """The maximal sets found so far, and the span of those of each area. The ``wanted`` ones are in.

        May raise ``Stopped``.
        """
        if (lacking := len(areas) - len(self._spans)) > 0:
            self._spans = np.vstack([self._spans, np.full((lacking, 2), -1)])
        new = wanted[self._spans[wanted, 0] < 0]
        if len(new):
            times = areas.times[np.ix_(new, self.rows)]
            near = np.isfinite(times).any(axis=1)
            self._spans[new[~near]], new, times = 0, new[near], times[near]
        while len(new):
            stop.check()
            batch = times[: 1 + STEPS_PER_CALL // len(self.masks)]
            found = np.empty(20 * len(new) + 4 * MOST_SETS_OF_AREA, dtype=np.int64)
            ends = np.empty(len(new), np.int64)
            maximal_sets_from.affordable(len(batch) * len(self.masks), lambda: stop.remaining)
            done = maximal_sets_from(
                self.masks, self.first, self.window, batch, MOST_SETS_OF_AREA, found, ends
            )
            self._spans[new[:done]] = len(self._sets) + np.column_stack(
                [np.append(0, ends[: done - 1]), ends[:done]]
            )
            self._sets, new, times = np.append(self._sets, found[: ends[done - 1]]), new[done:], times[done:]
        return self._sets, self._spans


class Tabled:
    """What patrollers save of these prizes, exactly: by unions of the sets that each can cover."""

    def __init__(self, table: ReachTable, prizes: Floats) -> None:
        self.rows, self.prizes, self._table, self._worths = table.rows, prizes, table, byte_worths(prizes)

    def alone(self, times: Floats) -> Floats:
        table = self._table
        return best_in_time(
            table.first, table.window[:, 1], as_rows(table.masks, len(times)) @ self.prizes, times.T
        )

    def together(self, places: Places, teams: Ints, in_use: Ints, stop: Stop) -> Floats:
        assert isinstance(places, Areas)
        saved, chosen = np.empty(len(teams)), np.empty(teams.shape[1], dtype=np.int64)
        best_unions.affordable(200 * len(teams), lambda: stop.remaining)
        best_unions(
            self._worths, *self._table.sets_from(places, in_use, stop), teams, 0.0, UNION_STEPS, saved, chosen
        )
        return saved
