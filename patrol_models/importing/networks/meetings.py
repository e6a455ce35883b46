"""Whether two lines that touch on the map meet on the ground."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from patrol_models.basics.errors import some_of, warn
from patrol_models.importing.geometry.segments import Segments
from patrol_models.importing.networks.levels import ground_floor
from patrol_models.importing.networks.network import GROUND, Link

# Less than a storey, and more than a kerb or the error of a terrain model.
HEADROOM_METRES = 2.0
# Heights that are all whole numbers up to this count levels.
MOST_COUNTED_LEVELS = 5
# Beside lines that are all higher than this, a height of 0 is a missing one.
ABOVE_THE_SEA = 30

# A segment, and a fraction of the way along it.
Cut = tuple[int, float]
Contact = tuple[Cut, Cut]


class Meetings:
    """The rules for ids, heights, floors and layers. ``at_points``: lines meet only where both have a point.

    With ``twins_meet``, lines between the same two ids meet along their way too.
    """

    def __init__(
        self, lines: Sequence[Link], segments: Segments, noise: float, at_points: bool, twins_meet: bool
    ) -> None:
        self.lines, self.segments, self.noise = lines, segments, noise
        self.at_points, self.twins_meet = at_points, twins_meet
        self.line_of, self.first = segments.line.tolist(), segments.first.tolist()
        self.lengths, self.before = segments.lengths.tolist(), segments.before.tolist()
        self.line_lengths = segments.line_lengths.tolist()
        self.numbered = {id(line.row) for line in lines if line.tail or line.head}
        self.ground_floor = ground_floor(floor for line in lines for floor in line.level.floors)
        self.heights, self.headroom = self._heights()
        self.end_floors: dict[tuple[int, int], str] = {}
        # Two plain lines meet wherever they touch.
        self.plain = [
            not (at_points or heights or id(line.row) in self.numbered) and line.level == GROUND
            for line, heights in zip(lines, self.heights, strict=True)
        ]

    def _heights(self) -> tuple[list[Sequence[float] | None], float]:
        heights = [line.heights for line in self.lines]
        found = np.abs([height for own in heights for height in own or ()])
        if not found.any():
            return [None] * len(heights), 1.0
        if found[found > 0].min() > ABOVE_THE_SEA:
            heights = [own if own and all(own) else None for own in heights]
        counted = found.max() <= MOST_COUNTED_LEVELS and not (found % 1).any()
        return heights, 0.5 if counted else HEADROOM_METRES / self.segments.ground.metres_per_height

    def line(self, cut: Cut) -> Link:
        return self.lines[self.line_of[cut[0]]]

    def end(self, cut: Cut) -> int | None:
        """0 at the tail of its line, -1 at the head, and None between."""
        length = self.line_lengths[self.line_of[cut[0]]]
        if not length:
            return -round(cut[1])
        along = self.before[cut[0]] + cut[1] * self.lengths[cut[0]]
        return 0 if along <= self.noise else -1 if length - along <= self.noise else None

    def is_drawn(self, cut: Cut) -> bool:
        return min(cut[1], 1 - cut[1]) * self.lengths[cut[0]] <= self.noise

    def node(self, cut: Cut) -> str:
        line = self.line(cut)
        return (
            ""
            if not (line.tail or line.head) or (end := self.end(cut)) is None
            else (line.tail, line.head)[end]
        )

    def height(self, cut: Cut) -> float | None:
        if (heights := self.heights[index := self.line_of[cut[0]]]) is None:
            return None
        place = cut[0] - self.first[index]
        return (
            heights[place + 1]
            if cut[1] == 1
            else heights[place] + cut[1] * (heights[place + 1] - heights[place])
        )

    def floor(self, cut: Cut) -> str | None:
        """Empty if the file does not say, and None on the way between two floors."""
        floors = self.line(cut).level.floors
        if len(floors) < 2:
            return floors[0] if floors else ""
        end = self.end(cut)
        return None if end is None else self.end_floors.get((self.line_of[cut[0]], end), floors[end])

    def tier(self, cut: Cut) -> Hashable:
        """Cuts at one point are one vertex if this is equal. Others are if they meet."""
        if self.plain[self.line_of[cut[0]]]:
            return None
        if node := self.node(cut):
            return node
        height, floor = self.height(cut), self.floor(cut)
        storey = None if height is None else round(height / self.headroom)
        return self.line(cut).level.layer, self.line_of[cut[0]] if floor is None else floor, storey

    def meet(self, one: Cut, other: Cut) -> bool:
        """Whether they meet whatever else is there."""
        if self.plain[self.line_of[one[0]]] and self.plain[self.line_of[other[0]]]:
            return True
        if self.at_points and not (self.is_drawn(one) and self.is_drawn(other)):
            return False
        told = self._told(one, other)
        return self._stack(one) == self._stack(other) if told is None else told

    def _told(self, one: Cut, other: Cut) -> bool | None:
        """What ids, heights and floors say, if they settle it."""
        a, b = self.line(one), self.line(other)
        if id(a.row) in self.numbered and id(b.row) in self.numbered and a.row is not b.row:
            if (
                self.twins_meet
                and {a.tail, a.head} == {b.tail, b.head}
                and self.end(one) is self.end(other) is None
            ):
                return self.is_drawn(one) and self.is_drawn(other)
            return self.node(one) == self.node(other) != ""
        low, high = self.height(one), self.height(other)
        if low is not None and high is not None and abs(low - high) > self.headroom:
            return False
        floors = self.floor(one), self.floor(other)
        if None in floors:
            return low is not None and high is not None
        if all(floors) and floors[0] != floors[1]:
            return False
        return (
            True
            if a.level.ordered and b.level.ordered and None not in (self.end(one), self.end(other))
            else None
        )

    def _stack(self, cut: Cut) -> tuple[float, str]:
        return self.line(cut).level.layer, self.floor(cut) or self.ground_floor

    def at_ends(self, touches: Sequence[Contact], closing_gaps: bool) -> list[bool]:
        """Whether each end meets the line that it touches, or nearly does."""
        around = defaultdict(list)
        for end, cut in touches:
            around[end].append(cut)
        self._place_stairs(around)
        at_points, self.at_points = self.at_points, self.at_points and not closing_gaps
        met = {(end, cut) for end, cuts in around.items() for cut in self._met(end, cuts)}
        self.at_points = at_points
        return [touch in met for touch in touches]

    def _met(self, end: Cut, cuts: Sequence[Cut]) -> list[Cut]:
        """An end that goes on at its own level stays there. Otherwise it comes down, or up, to the next."""
        met = [cut for cut in cuts if self.meet(end, cut)]
        if len(met) == len(cuts) or any(not self.are_twins(end, cut) for cut in met):
            return met
        layer = self._stack(end)[0]
        landings = [
            cut
            for cut in cuts
            if cut not in met
            and self._told(end, cut) is None
            and (self.is_drawn(cut) or (not self.at_points and abs(self._stack(cut)[0]) <= abs(layer)))
        ]
        stacks = {self._stack(cut) for cut in landings}
        nearest = min(
            stacks, key=lambda s: (abs(s[0] - layer), abs(s[0]), s[1] != self.ground_floor, s), default=None
        )
        return met + [cut for cut in landings if self._stack(cut) == nearest]

    def are_twins(self, end: Cut, cut: Cut) -> bool:
        """Whether they are on two lines with one course."""
        one, other = list(self.line(end).shape or ()), list(self.line(cut).shape or ())
        return self.line(end) is not self.line(cut) and one in (other, other[::-1])

    def _place_stairs(self, around: dict[Cut, list[Cut]]) -> None:
        """A stair lists its floors, but not which end is on which. The lines at its ends tell."""
        doubts = []
        for index, line in enumerate(self.lines):
            floors = line.level.floors
            if len(floors) < 2 or line.level.ordered:
                continue
            ends = (self.first[index], 0.0), (self.first[index] + len(line.shape or ()) - 2, 1.0)
            at_tail, at_head = (
                {
                    self.floor(cut) or self.ground_floor
                    for cut in around.get(end, ())
                    if self._is_beside(end, cut)
                }
                for end in ends
            )
            pairs = [(a, b) for a in floors for b in floors if a != b]
            score = {(a, b): (a in at_tail) + (b in at_head) for a, b in pairs}
            best = [pair for pair in pairs if score[pair] == max(score.values())]
            tail, head = (floors[0], floors[-1]) if (floors[0], floors[-1]) in best else best[0]
            self.end_floors |= {(index, 0): tail, (index, -1): head}
            if len(best) > 1 and score[tail, head] == 2 and line.row and self.line_lengths[index]:
                doubts.append(line.row.where)
        if doubts:
            warn(
                f"{some_of(doubts)} of the network could join its floors either way round, "
                f"and is read as starting "
                "on the first that it lists; give heights, or the fields from_level and to_level"
            )

    def _is_beside(self, end: Cut, cut: Cut) -> bool:
        low, high = self.height(end), self.height(cut)
        level = low is None or high is None or abs(low - high) <= self.headroom
        return level and len(self.line(cut).level.floors) < 2
