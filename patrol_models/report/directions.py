"""A route in words that a patroller can follow."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from patrol_models.game.result import Guide, Route, Street
from patrol_models.report.wording import route_text, shown, time_text, walk_text

UNNAMED = "an unnamed way"
# A stretch with no name between two of one street is not mentioned if it takes under this share of the leg.
MINOR_SHARE = 0.05


@dataclass(frozen=True)
class Leg:
    """The ``path`` to one stop."""

    stop: str
    arrival: float
    path: Sequence[str]


def legs(route: Route) -> Iterator[Leg]:
    here = 0
    for name, arrival in zip(route.targets, route.arrivals, strict=False):
        there = route.path.index(name, here) if name in route.path[here:] else here
        yield Leg(name, arrival, route.path[here : there + 1])
        here = there


class Directions:
    def __init__(self, guide: Guide | None) -> None:
        self.guide = guide or Guide()
        self._streets = {(s.head, s.tail): s for s in self.guide.streets} | {
            (s.tail, s.head): s for s in self.guide.streets
        }
        self.has_streets = any(street.label for street in self.guide.streets)

    def time(self, time: float) -> str:
        return time_text(time, self.guide.time_unit)

    def post(self, patroller: int) -> str:
        """Where a post is, or "". Patrollers count from 0."""
        return shown(self.guide.posts[patroller]) if patroller < len(self.guide.posts) else ""

    def lines(self, route: Route, patroller: int) -> list[str]:
        lines = [route_text(route, time=self.time)]
        lines += [f"post: {place}" for place in filter(None, [self.post(patroller)])]
        own = [leg for leg in legs(route) if len(leg.path) > 1]
        if not (self.has_streets or self.guide.positions or self.guide.check_times):
            return lines + [f"walk: {walk_text(route.path)}"] * (len(route.path) > 1)
        for number, leg in enumerate(own, 1):
            check = self.guide.check_times.get(leg.stop)
            stay = f", check for {self.time(check)}" if check else ""
            lines.append(
                f"{number}. {shown(leg.stop)} at {self.time(leg.arrival)}{stay}: {self.way(leg.path)}"
            )
        return lines

    def way(self, path: Sequence[str]) -> str:
        """The streets in order with the time on each, or the vertices where streets have no names."""
        steps = [street for step in pairwise(path) if (street := self._streets.get(step)) and street.time]
        if not self.has_streets:
            return walk_text(path)
        least = MINOR_SHARE * sum(street.time for street in steps)
        runs = [(name, sum(s.time for s in group)) for name, group in groupby(steps, key=lambda s: s.label)]
        for place in range(1, len(runs) - 1):
            if not runs[place][0] and runs[place][1] < least and runs[place - 1][0] == runs[place + 1][0]:
                runs[place] = runs[place - 1][0], runs[place][1]
        merged = (
            (name, sum(time for _, time in group)) for name, group in groupby(runs, key=lambda run: run[0])
        )
        return (
            ", then ".join(f"{shown(name) or UNNAMED} ({self.time(time)})" for name, time in merged)
            or "right here"
        )

    def course(self, path: Sequence[str]) -> list[tuple[float, float]]:
        """Longitudes and latitudes along a path, as far as they are known."""
        positions = self.guide.positions
        points = [positions[name] for name in path[:1] if name in positions]
        for tail, head in pairwise(path):
            street = self._streets.get((tail, head)) or Street(tail, head, 0)
            points += street.shape if street.tail == tail else street.shape[::-1]
            points += [positions[head]] if head in positions else []
        return [point for point, _ in groupby(points)]
