"""Posts, and areas of them that are halved on demand.

A patroller in an area may set out from any of its posts, whichever suits the route. So what is proven
against a team of areas holds against every team of posts within them.
"""

import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.travel import Travel
from patrol_models.models.payoff import Payoff

# In telling posts apart, a target out of reach counts as this many deadlines away.
OUT_OF_REACH = 1.2
MOST_FEATURES = 200
_FIRST_BIT = np.array([8 - byte.bit_length() for byte in range(256)])


class Places:
    """Where patrollers wait, by number: here at single vertices. ``times[p, t]`` leads to target t."""

    def __init__(self, travel: Travel) -> None:
        self._travel, self.times = travel, travel.to_target.T

    def holding(self, teams: Ints, target: int) -> Bools:
        return self._travel.guarding(teams, target)

    def times_back(self, places: Ints, rows: Ints) -> Floats:
        """To each place from each of these targets."""
        return self._travel.from_target[np.ix_(rows, places)].T


class Areas(Places):
    """``spread[a, t]`` is how far the posts of area a differ in their times to t, in deadlines.

    One post has ``width`` 0.
    """

    def __init__(self, travel: Travel, payoff: Payoff) -> None:
        self._travel, targets = travel, len(travel.latest)
        self.members: list[Ints] = []
        self._of_vertex = np.full(len(travel.instance.vertices), -1)
        self._halves: dict[int, tuple[int, int]] = {}
        # Bits for the targets that an area reaches, and for those that it holds, the most valuable first.
        self._orders = [np.argsort(-part, kind="stable") for part in (payoff.whole, payoff.undetected)]
        self._sorted_values = [payoff.whole[self._orders[0]], payoff.undetected[self._orders[1]]]
        self._bits = np.empty((0, 2, -(-targets // 8)), dtype=np.uint8)
        self.times, self.holds = np.empty((0, targets)), np.empty((0, targets), dtype=bool)
        self.spread, self.width = np.empty((0, targets), dtype=np.float32), np.empty(0)
        self._likeness: np.ndarray | None = None
        self._back: dict[int, Floats] = {}

    def __len__(self) -> int:
        return len(self.members)

    def holding(self, teams: Ints, target: int) -> Bools:
        return self.holds[teams, target]

    def times_back(self, places: Ints, rows: Ints) -> Floats:
        for area in (area for area in places.tolist() if area not in self._back):
            self._back[area] = self._travel.from_target[:, self.members[area]].min(axis=1)
        return np.array([self._back[area][rows] for area in places.tolist()]).reshape(len(places), len(rows))

    def of_posts(self, vertices: Ints) -> Ints:
        """The area of each single post, in an array of the same shape."""
        for vertex in np.unique(vertices[self._of_vertex[vertices] < 0]):
            self.add(np.array([vertex]))
        return self._of_vertex[vertices]

    def add(self, members: Ints) -> int:
        if len(members) == 1 and self._of_vertex[members[0]] >= 0:
            return int(self._of_vertex[members[0]])
        area = len(self)
        if area == len(self.width):
            arrays = (self.times, self.holds, self.spread, self.width, self._bits)
            grown = (np.resize(array, (area * 3 // 2 + 16, *array.shape[1:])) for array in arrays)
            self.times, self.holds, self.spread, self.width, self._bits = grown
        self.members.append(members)
        times = self._travel.to_target[:, members]
        self.times[area] = times.min(axis=1)
        near, far = (self._in_deadlines(each, slice(None)) for each in (self.times[area], times.max(axis=1)))
        self.spread[area] = far - near
        self.holds[area] = self._travel.guarded(members)
        flags = (np.isfinite(self.times[area]), self.holds[area])
        self._bits[area] = [np.packbits(own[order]) for own, order in zip(flags, self._orders, strict=True)]
        self.width[area] = 0 if len(members) == 1 else self.spread[area].sum() + 1e-9
        if len(members) == 1:
            self._of_vertex[members[0]] = area
        return area

    def halves(self, area: int, importance: Floats) -> tuple[int, int]:
        """Part an area across the line between two of its posts that differ most to the important targets."""
        if area not in self._halves:
            members = self.members[area]
            features = self._features(members, importance * self.spread[area])
            one = features[((features - features.mean(axis=0)) ** 2).sum(axis=1).argmax()]
            along = features @ (features[((features - one) ** 2).sum(axis=1).argmax()] - one)
            near = along <= (along.min() + along.max()) / 2
            if near.all():
                near = np.arange(len(members)) < len(members) // 2
            self._halves[area] = self.add(members[near]), self.add(members[~near])
        return self._halves[area]

    def nearest(self, post: int, candidates: Ints) -> Ints:
        """The places of the candidates, those most like the post first."""
        if self._likeness is None:
            everywhere = np.arange(len(self._of_vertex))
            self._likeness = self._features(everywhere, np.ones(len(self._travel.latest))).astype(np.float32)
        differences = self._likeness[candidates] - self._likeness[post]
        return np.argsort(np.einsum("ij,ij->i", differences, differences), kind="stable")

    def _features(self, members: Ints, importance: Floats) -> Floats:
        # Ties go by a scramble, since neighbours in the list of targets tend to be neighbours on the site.
        rows = np.lexsort((np.arange(len(importance)) * 0.618034 % 1, -importance))[:MOST_FEATURES]
        times = self._travel.to_target[np.ix_(rows, members)].T
        return self._in_deadlines(times, rows) * np.sqrt(importance[rows])

    def _in_deadlines(self, times: Floats, rows: Ints | slice) -> Floats:
        return np.minimum(np.maximum(times, 0) / np.maximum(self._travel.latest[rows], 1e-300), OUT_OF_REACH)

    def sure_losses(self, teams: Ints) -> Floats:
        """For each row of areas, the loss that no route can prevent."""
        losses = np.zeros(len(teams))
        for kind, values in enumerate(self._sorted_values):
            if values.any():
                missing = ~np.bitwise_or.reduce(self._bits[teams, kind], axis=1)
                byte = (missing > 0).argmax(axis=1)
                first = np.where(
                    missing.any(axis=1),
                    8 * byte + _FIRST_BIT[missing[np.arange(len(byte)), byte]],
                    len(values),
                )
                losses = np.maximum(losses, np.append(values, 0)[np.minimum(first, len(values))])
        return losses
