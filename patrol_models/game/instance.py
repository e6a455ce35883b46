"""A patrolling game: a graph, its targets and an alarm system."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypedDict, TypeVar, Unpack

from patrol_models.basics.checks import as_id
from patrol_models.basics.errors import InputError, suggestion
from patrol_models.basics.frozen import FrozenDict, settle
from patrol_models.basics.json_file import write_json
from patrol_models.basics.records import plain
from patrol_models.basics.text import FilePath
from patrol_models.game.alarm import checked_signals
from patrol_models.game.chances import LEAST_Z, arrival_at, as_spread, chance_missed
from patrol_models.game.conversion import matrix_parts, networkx_parts
from patrol_models.game.parts import Edge, Sensor, Signal, Target, Vertex
from patrol_models.game.scenery import Backdrop, Wall

if TYPE_CHECKING:
    import networkx as nx

FORMAT = "patrol-instance/1"
# For check times and detection, which a reader of the first format would ignore.
SECOND_FORMAT = "patrol-instance/2"
# For floors on protection, random times and false alarms.
THIRD_FORMAT = "patrol-instance/3"

MAX_VERTICES = 1_000_000
MAX_EDGES = 5_000_000
MAX_TARGETS = 20_000

Part = TypeVar("Part")


class Details(TypedDict, total=False):
    """The keywords of ``Instance`` that its other constructors pass on."""

    candidate_posts: Sequence[str] | None
    name: str
    time_unit: str
    crs: str
    travel_spread: float


class GraphDetails(Details, total=False):
    directed: bool


@dataclass(frozen=True, repr=False)
class Instance:
    """An immutable game, validated on construction.

    Afterwards ``vertices`` holds every vertex, and ``signals`` has explicit probabilities.
    ``crs`` names the coordinate system of the vertices, such as "EPSG:4326", if it is known.
    ``sensors`` are only drawn on maps; the game knows them through its signals.
    ``travel_spread`` is the standard deviation of the pace of a response, as a share of the planned pace.
    ``backdrops`` are pictures of the floors for maps, and ``walls`` block the sight of candidate sensors.
    """

    edges: Sequence[Edge]
    targets: Sequence[Target]
    signals: Sequence[Signal] = ()
    _: KW_ONLY
    vertices: Sequence[Vertex] = ()
    candidate_posts: Sequence[str] | None = None
    directed: bool = False
    name: str = ""
    time_unit: str = ""
    crs: str = ""
    sensors: Sequence[Sensor] = ()
    travel_spread: float = 0.0
    backdrops: Sequence[Backdrop] = ()
    walls: Sequence[Wall] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.directed, bool):
            raise InputError(f"'directed' is {self.directed!r}; write true or false")
        for label in ("name", "time_unit", "crs"):
            if getattr(self, label) != "":
                settle(self, **{label: as_id(getattr(self, label), repr(label))})
        settle(
            self,
            edges=_parts(self.edges, Edge, "edges", MAX_EDGES),
            targets=_parts(self.targets, Target, "targets", MAX_TARGETS),
            signals=_parts(self.signals, Signal, "signals", MAX_VERTICES),
            vertices=_parts(self.vertices, Vertex, "vertices", MAX_VERTICES),
            sensors=_parts(self.sensors, Sensor, "sensors", MAX_VERTICES),
            backdrops=_parts(self.backdrops, Backdrop, "backdrops", MAX_TARGETS),
            walls=_parts(self.walls, Wall, "walls", MAX_VERTICES),
            travel_spread=as_spread(self.travel_spread, "the travel_spread"),
        )
        if not self.targets:
            raise InputError("the game has no targets; add at least one")
        for kind, parts in (("vertex", self.vertices), ("target", self.targets), ("signal", self.signals)):
            _refuse_duplicates(kind, (part.id for part in parts))
        _refuse_duplicates("backdrop", (backdrop.level for backdrop in self.backdrops))
        settle(self, vertices=_parts(self._all_vertices(), Vertex, "vertices", MAX_VERTICES))
        for target in self.targets:
            self.checked_vertex(target.id, "target")
        settle(self, signals=checked_signals(self.signals, self.targets))
        if self.candidate_posts is not None:
            settle(self, candidate_posts=self._checked_posts(self.candidate_posts))

    def __repr__(self) -> str:
        return (
            f"<Instance {self.name!r}: {len(self.vertices)} vertices, {len(self.edges)} edges, "
            f"{len(self.targets)} targets, {len(self.signals)} signals>"
        )

    @classmethod
    def from_networkx(
        cls,
        graph: "nx.Graph",
        targets: Sequence[Target] | None = None,
        signals: Sequence[Signal] = (),
        *,
        time: str | None = "time",
        **details: Unpack[GraphDetails],
    ) -> "Instance":
        """Make a game on a networkx graph of any kind; ``details`` go to the constructor.

        ``time`` names the edge attribute that holds travel times (None: every edge takes 1).
        Without ``targets``, they are the nodes with ``value`` and ``deadline`` attributes.
        """
        vertices, edges, marked = networkx_parts(graph, time, read_targets=targets is None)
        details = {"name": str(graph.name), "directed": graph.is_directed(), **details}
        return cls(edges, marked if targets is None else targets, signals, vertices=vertices, **details)

    @classmethod
    def from_matrix(
        cls,
        times: Any,
        targets: Sequence[Target],
        signals: Sequence[Signal] = (),
        *,
        ids: Sequence[str] | None = None,
        **details: Unpack[Details],
    ) -> "Instance":
        """Make a game from a square matrix of travel times, row to column; ``inf`` or None is no way.

        Vertices are named by ``ids``, or "0", "1", and so on. ``details`` go to the constructor.
        """
        vertices, edges, directed = matrix_parts(times, ids)
        return cls(edges, targets, signals, vertices=vertices, directed=directed, **details)

    def to_dict(self) -> dict[str, Any]:
        """The content of the instance file, as plain lists and dictionaries."""
        needed = SECOND_FORMAT if any(map(Target.extras, self.targets)) else FORMAT
        is_wider = self.floors or self.has_spread or self.has_false_alarms or self.walls
        document: dict[str, Any] = {"format": THIRD_FORMAT if is_wider else needed}
        document |= {key: getattr(self, key) for key in ("name", "time_unit", "crs") if getattr(self, key)}
        document |= _filled(travel_spread=self.travel_spread) | {
            "directed": self.directed,
            "vertices": [
                ({"id": v.id} if v.x is None else {"id": v.id, "x": _short(v.x), "y": _short(v.y)})
                | _filled(label=v.label, level=v.level)
                for v in self.vertices
            ],
            "edges": [
                {"from": e.tail, "to": e.head, "time": _short(e.time)}
                | _filled(label=e.label, shape=[list(bend) for bend in e.shape])
                for e in self.edges
            ],
            "targets": [
                {"id": t.id, "value": _short(t.value), "deadline": _short(t.deadline)}
                | {name: _short(value) for name, value in t.extras().items()}
                for t in self.targets
            ],
            "signals": [
                {"id": s.id, "targets": dict(s.targets)} | _filled(false_alarm_rate=s.false_alarm_rate)
                for s in self.signals
            ],
        }
        if self.candidate_posts is not None:
            document["candidate_posts"] = list(self.candidate_posts)
        document |= _filled(backdrops=plain(self.backdrops))
        sensors = [
            {"id": s.id, "targets": list(s.targets), "cost": _short(s.cost)}
            | _filled(
                fixed=s.fixed, position=list(s.position or ()), outline=[list(bend) for bend in s.outline]
            )
            for s in self.sensors
        ]
        walls = [
            {"points": [[_short(x), _short(y)] for x, y in wall.points]}
            | _filled(level=wall.level, building=wall.building)
            for wall in self.walls
        ]
        return document | _filled(sensors=sensors, walls=walls)

    def save(self, path: FilePath) -> None:
        """Write the instance file, atomically."""
        write_json(path, self.to_dict())

    @cached_property
    def largest_value(self) -> float:
        return max(target.value for target in self.targets)

    @cached_property
    def smallest_value(self) -> float:
        return min(target.value for target in self.targets)

    @cached_property
    def floors(self) -> Mapping[str, float]:
        """The ``min_protection`` of each target that has one."""
        return FrozenDict({t.id: t.min_protection for t in self.targets if t.min_protection})

    @cached_property
    def has_spread(self) -> bool:
        """Whether times are random: the pace of a response, or some deadline."""
        return bool(self.travel_spread or any(target.deadline_sd for target in self.targets))

    @cached_property
    def has_false_alarms(self) -> bool:
        return any(signal.false_alarm_rate for signal in self.signals)

    def chance_missed(self, target: str, arrival: float) -> float:
        """The chance that a patroller who plans to arrive at this time is too late."""
        return chance_missed(self.targets[self.target_index[target]], self.travel_spread, arrival)

    @cached_property
    def latest_arrivals(self) -> Mapping[str, float]:
        """For each target, the time after which a stop has no chance. It is finite, whatever the spread."""
        if not self.has_spread:
            return FrozenDict({target.id: target.latest_arrival for target in self.targets})
        # No route of shortest paths takes longer than this.
        longest = len(self.targets) * sum(e.time for e in self.edges) + sum(
            t.check_time for t in self.targets
        )
        # It errs on the late side, so that no bound can lose a stop to rounding.
        last = {t.id: arrival_at(t, self.travel_spread, LEAST_Z) * (1 + 1e-12) for t in self.targets}
        return FrozenDict({t.id: min(last[t.id], 2 * longest + t.latest_arrival) for t in self.targets})

    @cached_property
    def vertex_index(self) -> Mapping[str, int]:
        return FrozenDict({vertex.id: index for index, vertex in enumerate(self.vertices)})

    @cached_property
    def target_index(self) -> Mapping[str, int]:
        return FrozenDict({target.id: index for index, target in enumerate(self.targets)})

    @cached_property
    def arc_times(self) -> Mapping[tuple[str, str], float]:
        """The quickest edge for each way one can step from one vertex to another."""
        times: dict[tuple[str, str], float] = {}
        for edge in self.edges:
            forward = (edge.tail, edge.head)
            for arc in (forward,) if self.directed else (forward, (edge.head, edge.tail)):
                if edge.tail != edge.head and edge.time < times.get(arc, float("inf")):
                    times[arc] = edge.time
        return FrozenDict(times)

    @cached_property
    def _spots(self) -> Mapping[str, frozenset[str]]:
        """For each vertex that has company, all those that are no time away from it, there and back."""
        if not (instant := [arc for arc, time in self.arc_times.items() if time == 0]):
            return {}
        import networkx as nx

        parts = map(frozenset, nx.strongly_connected_components(nx.DiGraph(instant)))
        return {vertex: part for part in parts if len(part) > 1 for vertex in part}

    def guarded_from(self, posts: Iterable[str]) -> frozenset[str]:
        """The posts, and every vertex on their spots: no time away from one of them, there and back."""
        return frozenset().union(*(self._spots.get(post) or (post,) for post in posts))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the game, blind to names, coordinates and the order of its lists."""
        content: list[object] = [
            sorted(self.vertex_index),
            sorted(self.arc_times.items()),
            sorted((target.id, target.value, target.deadline) for target in self.targets),
            sorted((signal.id, sorted(signal.targets.items())) for signal in self.signals),
            sorted(self.candidate_posts or ()),
        ]
        if extras := sorted(
            (t.id, t.check_time, t.detection) for t in self.targets if t.check_time or t.detection < 1
        ):
            content.append(extras)
        if self.floors:
            content.append({"min_protection": sorted(self.floors.items())})
        if self.has_spread:
            spreads = sorted((t.id, t.deadline_sd) for t in self.targets if t.deadline_sd)
            content.append({"travel_spread": self.travel_spread, "deadline_sd": spreads})
        if rates := sorted((s.id, s.false_alarm_rate) for s in self.signals if s.false_alarm_rate):
            content.append({"false_alarm_rate": rates})
        return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]

    def checked_vertex(self, raw: object, role: str) -> str:
        """Return the id of a vertex of this game, or say that the ``role`` (such as "start") is none."""
        name = as_id(raw, f"the {role}")
        if name not in self.vertex_index:
            raise InputError(
                f"{role} {name!r} is not a vertex of the graph{suggestion(name, self.vertex_index)}; "
                "use an id from the edges or the vertices"
            )
        return name

    def utility(self, loss: float) -> float:
        """The defender's utility at this loss."""
        return 1 - loss / max(1.0, self.largest_value)

    def _all_vertices(self) -> list[Vertex]:
        listed = {vertex.id for vertex in self.vertices}
        named = [end for edge in self.edges for end in (edge.tail, edge.head)]
        if not named and not listed:
            named = [target.id for target in self.targets]
        return [*self.vertices, *(Vertex(name) for name in dict.fromkeys(named) if name not in listed)]

    def _checked_posts(self, posts: Iterable[str]) -> tuple[str, ...]:
        if isinstance(posts, str | Mapping) or not isinstance(posts, Iterable):
            raise InputError(f"'candidate_posts' is {posts!r}; give a list of vertex ids")
        checked = tuple(dict.fromkeys(self.checked_vertex(post, "candidate post") for post in posts))
        if not checked:
            raise InputError("'candidate_posts' is empty; name a vertex, or leave it out to allow them all")
        return checked


def _filled(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value}


def _short(number: float | None) -> float | None:
    return int(number) if number is not None and number.is_integer() and abs(number) < 1e15 else number


def _parts(given: Iterable[Part], kind: type[Part], label: str, most: int) -> tuple[Part, ...]:
    if not isinstance(given, Iterable):
        raise InputError(f"{label} is {given!r}; give a list of {kind.__name__} objects")
    parts = tuple(given)
    if len(parts) > most:
        raise InputError(f"the game has {len(parts):,} {label}, over the limit of {most:,}; split the site")
    for part in parts:
        if not isinstance(part, kind):
            raise InputError(f"{label} holds {part!r}; give a list of {kind.__name__} objects")
    return parts


def _refuse_duplicates(kind: str, ids: Iterable[str]) -> None:
    for name, count in Counter(ids).items():
        if count > 1:
            raise InputError(f"duplicate {kind} id {name!r} appears {count} times; keep one or rename them")
