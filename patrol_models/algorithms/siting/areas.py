"""Posts, and areas of them that are halved on demand.

A patroller in an area may set out from any of its posts, whichever suits the route. So what is proven
against a team of areas holds against every team of posts within them.
"""

import numpy as np

from patrol_models.algorithms.response.post_game import Values
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.travel import Travel

# In telling posts apart, a target out of reach counts as this many deadlines away.
OUT_OF_REACH = 1.2
MOST_FEATURES = 200
_FIRST_BIT = np.array([8 - byte.bit_length() for byte in range(256)])


class Areas:
    """Areas go by number. ``times[a, t]`` leads from area a to target t. One post has ``width`` 0."""

    def __init__(self, travel: Travel, values: Values) -> None:
        self._travel, targets = travel, len(travel.latest)
        self.members: list[Ints] = []
        self._of_vertex = np.full(len(travel.instance.vertices), -1)
        self._halves: dict[int, tuple[int, int]] = {}
        self._telling = np.argsort(-values.whole, kind="stable")[:MOST_FEATURES]
        # Bits for the targets that an area reaches, and for those that it holds, the most valuable first.
        self._orders = [np.argsort(-part, kind="stable") for part in (values.whole, values.undetected)]
        self._sorted_values = [values.whole[self._orders[0]], values.undetected[self._orders[1]]]
        self._bits = np.empty((0, 2, -(-targets // 8)), dtype=np.uint8)
        self.times, self.holds = np.empty((0, targets)), np.empty((0, targets), dtype=bool)
        self.width = np.empty(0)
        self._all_features: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.members)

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
            grown = (np.resize(a, (area * 3 // 2 + 16, *a.shape[1:])) for a in self._arrays)
            self.times, self.holds, self.width, self._bits = grown
        self.members.append(members)
        self.times[area] = self._travel.to_target[:, members].min(axis=1)
        self.holds[area] = np.isin(self._travel.target_vertex, members)
        flags = (np.isfinite(self.times[area]), self.holds[area])
        self._bits[area] = [np.packbits(own[order]) for own, order in zip(flags, self._orders, strict=True)]
        self.width[area] = 0 if len(members) == 1 else np.ptp(self._features(members), axis=0).sum() + 1e-9
        if len(members) == 1:
            self._of_vertex[members[0]] = area
        return area

    @property
    def _arrays(self) -> tuple[np.ndarray, ...]:
        return self.times, self.holds, self.width, self._bits

    def halves(self, area: int) -> tuple[int, int]:
        """Part an area across the line between two of its posts that lie far apart."""
        if area not in self._halves:
            members = self.members[area]
            features = self._features(members)
            one = features[((features - features.mean(axis=0)) ** 2).sum(axis=1).argmax()]
            along = features @ (features[((features - one) ** 2).sum(axis=1).argmax()] - one)
            near = along <= (along.min() + along.max()) / 2
            if near.all():
                near = np.arange(len(members)) < len(members) // 2
            self._halves[area] = self.add(members[near]), self.add(members[~near])
        return self._halves[area]

    def nearest(self, post: int, candidates: Ints) -> Ints:
        """The places of the candidates, those most like the post first."""
        if self._all_features is None:
            self._all_features = self._features(np.arange(len(self._of_vertex))).astype(np.float32)
        differences = self._all_features[candidates] - self._all_features[post]
        return np.argsort(np.einsum("ij,ij->i", differences, differences), kind="stable")

    def _features(self, members: Ints) -> Floats:
        times = self._travel.to_target[np.ix_(self._telling, members)].T
        return np.minimum(times / np.maximum(self._travel.latest[self._telling], 1e-300), OUT_OF_REACH)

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
