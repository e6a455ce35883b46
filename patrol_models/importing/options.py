"""The choices of an import. Each is a keyword of ``import_site`` and a flag of ``patrol import``."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypedDict

from patrol_models.basics.checks import as_choice, as_count, as_id, as_number, as_share
from patrol_models.basics.errors import InputError, some_of
from patrol_models.basics.frozen import settle
from patrol_models.basics.text import FilePath
from patrol_models.game.chances import as_spread
from patrol_models.game.rates import read_rate
from patrol_models.importing.names import COLUMN_NAMES
from patrol_models.importing.scales import as_scale, as_scale_points
from patrol_models.importing.source_types import Source
from patrol_models.importing.units import METRES, METRES_A_SECOND, SECONDS, folded, unit_named

# The tables of a site, and what a sheet or layer that holds one may be called.
KINDS = {
    "walls": ("walls", "wall", "buildings", "building"),
    "network": ("network", "edges", "edge", "links", "link"),
    "nodes": ("nodes", "node", "vertices"),
    **{kind: (kind, kind[:-1]) for kind in ("targets", "signals", "sensors", "posts", "routes")},
    "stairs": ("stairs", "lifts", "stairs and lifts"),
    "doors": ("doors", "door"),
}
WALKING_TIMES = ("steps_speed", "escalator_speed", "lift_time", "floor_time")
WAYS = ("yes", "no", "reverse", "closed")


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """The choices of an import.

    Travel times:
        time_field, time_unit: The edges' field of times, and its unit, such as "s" or "min".
        speed: Metres a second; makes times in seconds from lengths, where ``time_field`` gives none.
        speed_field, speed_unit: The edges' field of speeds, and "m/s", "km/h", ...; ``speed`` fills its gaps.
        length_field, length_unit: The edges' field of lengths; "m", "ft", ..., or the metres in one unit.
        unit_times: Let every edge take 1.
        steps_speed, escalator_speed: Metres a second on the plan, for those of OpenStreetMap; else ``speed``.
        lift_time, floor_time: The seconds for a ride in one of its lifts, 30, and more for each floor, 5.
        travel_spread: The standard deviation of the pace of a response, as a share of it.

    The network:
        two_way: Allow one-way streets in both directions.
        directed: Make edges one-way where the file does not say.
        oneway_values: What the one-way field's values mean: "yes", "no", "reverse" or "closed" for each.
        mode: "walk" or "drive": use the ways of OpenStreetMap that are open to that.
        keys: The patroller can open OpenStreetMap's locked and closed gates and doors.
        where: Keep the lines that pass all these tests, such as "type=road,path" or "status!=planned".
        join: Where lines meet: at "crossings", at shared "points", or by the "ids" of their ends.
        crs, points_crs: The coordinate system of the network, and of targets and sensors if another.
        tolerance: Close gaps between lines of up to so many metres.
        posts: The candidate posts, each a vertex, a target or a position (x, y); by default every vertex.
        post_spacing: Add candidate posts along edges, at most so many metres apart.

    Reading a floor plan:
        scale: The metres in one pixel or drawing unit, a unit such as "mm", or for a PDF such as "1:100".
        scale_points: (x1, y1, x2, y2, metres): two points and the distance between them.
        page: The page of a PDF or TIFF file, counted from 1.
        threshold: The darkest grey that is floor, from 1 to 255; by default it follows the paper.
        invert: The picture has light lines on a dark ground.
        wall_layers: The layers of a DXF drawing that are walls; * stands for any text.

    Walking on a floor plan:
        clearance: The metres that a walker keeps from walls, 0.2.
        outside: The outside of the building may be walked.
        level, floors: The name of the first floor, and the file of each further one, such as {"1": "up.png"}.
        stairs, doors: The table of stairs and lifts, and that of doors to open or close.

    Targets and sensors:
        snap_to: "edge" or "vertex", the nearest of which a target moves to.
        snap_anywhere: Take the nearest, even if it is a bridge, a tunnel or a stray line.
        far_snap: Report targets that move more metres than this.
        value, deadline, radius, check_time, detection: For rows that have none, in their column's unit.
        deadline_spread: The standard deviation of deadlines that have none, as a share of each.
        view: The field of view in degrees, for sensors that have a bearing but none of their own.
        deadline_unit, check_time_unit: By default their header's, or that of the travel times.
        walls: A layer of buildings that sensors cannot see through, or "osm" for the extract's own.
        false_alarms: For signals or sensors that have no rate: such as "2/day", or per unit of time.
        overlap: "one" if a target raises one of the sensors in range, at random, or "all" if all fire.
        keep_unwatched: Put the targets that raise no signal under one more.
        expose_unwatched: Keep them with a detection of 0, so that the loss counts them.

    The files:
        columns: A column's name for each role, such as {"value": "Worth"}; "" for no column.
        layers: The layer or sheet of each table, such as {"network": "roads", "targets": "buildings"}.
        sheet: The sheet of the targets' workbook.
        encoding: The code page of files that are not Unicode.
        decimal: "point" or "comma", where 1.234 and 1,234 could be either.
        name: The instance's name; by default the network file's.
    """

    time_field: str | None = None
    time_unit: str | None = None
    speed: float | None = None
    length_field: str | None = None
    length_unit: str | float | None = None
    unit_times: bool = False
    two_way: bool = False
    directed: bool = False
    crs: str | None = None
    points_crs: str | None = None
    tolerance: float | None = None
    snap_to: str = "edge"
    far_snap: float | None = None
    value: float | None = None
    deadline: float | None = None
    radius: float | None = None
    keep_unwatched: bool = False
    posts: Sequence[str | tuple[float, float]] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    name: str | None = None
    speed_field: str | None = None
    speed_unit: str | None = None
    oneway_values: Mapping[str, str] = field(default_factory=dict)
    mode: str | None = None
    where: Sequence[str] = ()
    join: str | None = None
    post_spacing: float | None = None
    snap_anywhere: bool = False
    deadline_unit: str | None = None
    layers: Mapping[str, str] = field(default_factory=dict)
    check_time: float | None = None
    check_time_unit: str | None = None
    detection: float | str | None = None
    expose_unwatched: bool = False
    overlap: str = "one"
    scale: float | str | None = None
    scale_points: Sequence[float] | str | None = None
    page: int | None = None
    threshold: float | None = None
    invert: bool = False
    wall_layers: Sequence[str] = ()
    walls: Source | None = None
    keys: bool = False
    steps_speed: float | None = None
    escalator_speed: float | None = None
    lift_time: float | None = None
    floor_time: float | None = None
    view: float | None = None
    travel_spread: float | str | None = None
    deadline_spread: float | str | None = None
    false_alarms: float | str | None = None
    clearance: float | None = None
    outside: bool = False
    level: str | int | None = None
    floors: Mapping[Any, FilePath] = field(default_factory=dict)
    stairs: Source | None = None
    doors: Source | None = None

    def __post_init__(self) -> None:
        distances = ("radius", "tolerance", "far_snap", "post_spacing", "clearance")
        for name in ("speed", "value", "deadline", "check_time", "view", *distances, *WALKING_TIMES):
            if (given := getattr(self, name)) is not None:
                settle(self, **{name: as_number(given, f"--{name.replace('_', '-')}", 0)})
                if given == 0 and (name.endswith("speed") or name in ("value", "post_spacing")):
                    raise InputError(f"--{name.replace('_', '-')} is 0; use a positive number")
        if self.view is not None and not 0 < self.view <= 360:
            raise InputError(f"--view is {self.view:g}; give degrees above 0, up to 360")
        if self.detection is not None:
            settle(self, detection=as_share(self.detection, "--detection", 1))
        for name in ("travel_spread", "deadline_spread"):
            if (given := getattr(self, name)) is not None:
                settle(self, **{name: as_spread(given, f"--{name.replace('_', '-')}")})
        if self.false_alarms is not None:
            read_rate(self.false_alarms, "--false-alarms")
        self._refuse_conflicts()
        self._settle_plan_reading()
        as_choice(self.snap_to, "--snap-to", ("edge", "vertex"))
        as_choice(self.overlap, "--overlap", ("one", "all"))
        choices: dict[str, Iterable[str]] = {
            "decimal": ("point", "comma"),
            "mode": ("walk", "drive"),
            "join": ("crossings", "points", "ids"),
            "speed_unit": METRES_A_SECOND,
            "deadline_unit": SECONDS,
            "check_time_unit": SECONDS,
        }
        for name, allowed in choices.items():
            if (given := getattr(self, name)) is not None:
                settle(
                    self, **{name: as_choice(unit_named(str(given)), f"--{name.replace('_', '-')}", allowed)}
                )
        for way in self.oneway_values.values():
            as_choice(way, "meaning in --oneway-values", WAYS)
        for kind in self.layers:
            as_choice(kind, "table in --layer", KINDS)
        settle(self, where=(self.where,) if isinstance(self.where, str) else tuple(self.where))
        settle(self, columns={role.replace("_", "-"): name for role, name in self.columns.items()})
        for role in self.columns:
            as_choice(role, "column role", COLUMN_NAMES)
        posts = [self.posts] if isinstance(self.posts, str | int) else self.posts
        settle(self, posts=tuple(map(_post_text, posts)))
        self.metres_per_unit()

    def _settle_plan_reading(self) -> None:
        if self.scale is not None and self.scale_points is not None:
            raise InputError("--scale and --scale-points each set the scale; give one")
        layers = self.wall_layers
        settle(
            self,
            scale=None if self.scale is None else as_scale(self.scale),
            scale_points=None if self.scale_points is None else as_scale_points(self.scale_points),
            page=None if self.page is None else as_count(self.page, "--page", 1),
            threshold=None if self.threshold is None else as_number(self.threshold, "--threshold", 1, 255),
            wall_layers=tuple(
                as_id(name, "--wall-layer") for name in ([layers] if isinstance(layers, str) else layers)
            ),
        )

    def _refuse_conflicts(self) -> None:
        if self.unit_times and (self.time_field is not None or self.by_length):
            raise InputError("--unit-times sets every travel time; give one of it, --time-field and --speed")
        for name in ("length_field", *WALKING_TIMES):
            if getattr(self, name) is not None and not self.by_length:
                raise InputError(f"--{name.replace('_', '-')} needs a speed; add --speed, in metres a second")
        if self.speed_unit is not None and self.speed_field is None:
            raise InputError("--speed-unit is the unit of --speed-field; --speed is in metres a second")
        units = ("s",) if self.time_field is None else SECONDS
        if self.by_length and self.time_unit is not None and unit_named(self.time_unit) not in units:
            raise InputError("--speed gives times in seconds; leave --time-unit out")
        if self.keep_unwatched and self.expose_unwatched:
            raise InputError("--keep-unwatched and --expose-unwatched contradict each other; give one")
        if self.two_way and self.directed:
            raise InputError("--two-way and --directed contradict each other; give one")

    @property
    def by_length(self) -> bool:
        """Whether times, or those that a field lacks, come from lengths and speeds."""
        return self.speed is not None or self.speed_field is not None

    def parts_for(self, kind: str, names: Sequence[str], part: str) -> list[str]:
        """Those of a file's sheets or layers (``part``) that may hold this kind of table."""
        by_sheet = kind == "targets" and part == "sheet" and self.sheet is not None
        if (chosen := self.sheet if by_sheet else self.layers.get(kind)) is None:
            return [name for name in names if folded(name) in KINDS[kind]] or list(names)
        if found := [name for name in names if name.casefold() == chosen.casefold()]:
            return found
        flag = "--sheet" if by_sheet else "--layer"
        raise InputError(f"has no {part} {chosen!r} (it has {some_of(names, 20)}); correct {flag}")

    def metres_per_unit(self) -> float | None:
        """What ``length_unit`` says, as a number."""
        if self.length_unit is None:
            return None
        if (unit := unit_named(str(self.length_unit))) in METRES:
            return METRES[unit]
        try:
            if (metres := as_number(float(self.length_unit), "--length-unit")) > 0:
                return metres
        except ValueError:
            pass
        raise InputError(
            f"unknown --length-unit {self.length_unit!r}; "
            f"choose from {', '.join(METRES)}, or give the metres in one unit, such as 0.05"
        )


def _post_text(post: object) -> str:
    if isinstance(post, tuple | list) and len(post) == 2:
        return ",".join(as_id(as_number(part, "a post's coordinate"), "") for part in post)
    return as_id(post, "--post")


class ImportKeywords(TypedDict, total=False):
    """The fields of ``ImportOptions`` again, in the one form that type checkers accept for keywords."""

    time_field: str | None
    time_unit: str | None
    speed: float | None
    length_field: str | None
    length_unit: str | float | None
    unit_times: bool
    two_way: bool
    directed: bool
    crs: str | None
    points_crs: str | None
    tolerance: float | None
    snap_to: str
    far_snap: float | None
    value: float | None
    deadline: float | None
    radius: float | None
    keep_unwatched: bool
    posts: Sequence[str | tuple[float, float]]
    columns: Mapping[str, str]
    sheet: str | None
    encoding: str | None
    decimal: str | None
    name: str | None
    speed_field: str | None
    speed_unit: str | None
    oneway_values: Mapping[str, str]
    mode: str | None
    where: Sequence[str]
    join: str | None
    post_spacing: float | None
    snap_anywhere: bool
    deadline_unit: str | None
    layers: Mapping[str, str]
    check_time: float | None
    check_time_unit: str | None
    detection: float | str | None
    expose_unwatched: bool
    overlap: str
    scale: float | str | None
    scale_points: Sequence[float] | str | None
    page: int | None
    threshold: float | None
    invert: bool
    wall_layers: Sequence[str]
    walls: Source | None
    keys: bool
    steps_speed: float | None
    escalator_speed: float | None
    lift_time: float | None
    floor_time: float | None
    view: float | None
    travel_spread: float | str | None
    deadline_spread: float | str | None
    false_alarms: float | str | None
    clearance: float | None
    outside: bool
    level: str | int | None
    floors: Mapping[Any, FilePath]
    stairs: Source | None
    doors: Source | None
