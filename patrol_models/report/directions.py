"""A route in words that a patroller can follow."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise, repeat

from patrol_models.basics.compass import compass
from patrol_models.game.place_names import name_and_position
from patrol_models.game.result import Guide, Route, Street
from patrol_models.report.plan_ways import way_on_plan
from patrol_models.report.wording import chance_text, route_text, shown, start_text, time_text, walk_text

UNNAMED = "an unnamed way"
# A stretch with no name between two of one street is not mentioned if it takes under this share of the leg.
MINOR_SHARE = 0.05


@dataclass(frozen=True)
class Leg:
    """The ``path`` to one stop, which has a ``chance`` of being in time if times are random."""

    stop: str
    arrival: float
    path: Sequence[str]
    chance: float | None = None


def legs(route: Route) -> Iterator[Leg]:
    here = 0
    for name, arrival, chance in zip(
        route.targets, route.arrivals, route.chances or repeat(None), strict=False
    ):
        there = route.path.index(name, here) if name in route.path[here:] else here
        yield Leg(name, arrival, route.path[here : there + 1], chance)
        here = there


class Directions:
    def __init__(self, guide: Guide | None) -> None:
        self.guide = guide or Guide()
        self._streets = {(s.head, s.tail): s for s in self.guide.streets} | {
            (s.tail, s.head): s for s in self.guide.streets
        }
        self._is_plan = any(street.moves or street.floors for street in self.guide.streets)
        self.has_streets = self._is_plan or any(street.label for street in self.guide.streets)

    def time(self, time: float) -> str:
        return time_text(time, self.guide.time_unit)

    def when(self, leg: Leg) -> str:
        """Such as "at 39 s", or "at 39 s (85% in time)"."""
        chance = "" if leg.chance is None else f" ({chance_text(leg.chance)} in time)"
        return f"at {self.time(leg.arrival)}{chance}"

    def post(self, patroller: int) -> str:
        """Where a post is, or "". Patrollers count from 0."""
        return shown(self.guide.posts[patroller]) if patroller < len(self.guide.posts) else ""

    def lines(self, route: Route, patroller: int) -> list[str]:
        name, position = name_and_position(shown(route.path[0]), self.post(patroller))
        has_legs = bool(self.has_streets or self.guide.positions or self.guide.check_times)
        lines = [route_text(route, time=self.time, start=start_text(route.path[0], name), brief=has_legs)]
        lines += [f"post: {', '.join(filter(None, [name, position]))}"] * bool(self.post(patroller))
        own = [leg for leg in legs(route) if len(leg.path) > 1]
        if not has_legs:
            return lines + [f"walk: {walk_text(route.path)}"] * (len(route.path) > 1)
        for number, leg in enumerate(own, 1):
            check = self.guide.check_times.get(leg.stop)
            stay = f", check for {self.time(check)}" if check else ""
            lines.append(f"{number}. {shown(leg.stop)} {self.when(leg)}{stay}: {self.way(leg.path)}")
        return lines

    def way(self, path: Sequence[str]) -> str:
        """The streets in order with the time on each, or the vertices where streets have no names."""
        if not self.has_streets:
            return walk_text(path)
        if self._is_plan:
            known = (step for step in pairwise(path) if step in self._streets)
            return way_on_plan((step, self._streets[step]) for step in known)
        steps = [
            (step, street) for step in pairwise(path) if (street := self._streets.get(step)) and street.time
        ]
        least = MINOR_SHARE * sum(street.time for _, street in steps)
        runs = [(name, list(group)) for name, group in groupby(steps, key=lambda pair: pair[1].label)]
        for place, ((before, _), (name, own), (after, _)) in enumerate(
            zip(runs, runs[1:], runs[2:], strict=False), 1
        ):
            if not name and before == after and sum(street.time for _, street in own) < least:
                runs[place] = before, own
        parts = []
        for name, group in groupby(runs, key=lambda run: run[0]):
            own = [pair for _, pairs in group for pair in pairs]
            time = self.time(sum(street.time for _, street in own))
            parts.append(f"{self._heading(own[0][0][0], own[-1][0][1])}{shown(name) or UNNAMED} ({time})")
        return ", then ".join(parts) or "right here"

    def _heading(self, start: str, end: str) -> str:
        positions = self.guide.positions
        if start not in positions or end not in positions or positions[start] == positions[end]:
            return ""
        (lon, lat), (end_lon, end_lat) = positions[start], positions[end]
        return (
            f"{compass(((end_lon - lon + 180) % 360 - 180) * math.cos(math.radians(lat)), end_lat - lat)} on "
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
