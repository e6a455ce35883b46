"""The choices of an import. Each is a keyword of ``import_site`` and a flag of ``patrol import``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypedDict

from patrol_models.basics.checks import as_choice, as_id, as_number
from patrol_models.basics.errors import InputError
from patrol_models.basics.frozen import settle
from patrol_models.importing.names import COLUMN_NAMES, METRES, unit_named


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """The choices of an import.

    Travel times:
        time_field, time_unit: The edges' field of times, and its unit, such as "s" or "min".
        speed: Metres a second; makes times in seconds from lengths.
        length_field, length_unit: The edges' field of lengths; "m", "ft", ..., or the metres in one unit.
        unit_times: Let every edge take 1.

    The network:
        two_way: Allow one-way streets in both directions.
        directed: Make edges one-way where the file does not say.
        crs, points_crs: The coordinate system of the network, and of targets and sensors if another.
        tolerance: Close gaps between lines of up to so many metres.
        posts: The candidate posts; by default every vertex.

    Targets and sensors:
        snap_to: "edge" or "vertex", the nearest of which a target moves to.
        far_snap: Report targets that move more metres than this.
        value, deadline, radius: For the rows that have none.
        keep_unwatched: Put the targets that raise no signal under one more.

    The files:
        columns: A column's name for each role, such as {"value": "Worth"}.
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
    posts: Sequence[str] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        for name in ("speed", "value", "deadline", "radius", "tolerance", "far_snap"):
            if (given := getattr(self, name)) is not None:
                settle(self, **{name: as_number(given, f"--{name.replace('_', '-')}", 0)})
                if given == 0 and name in ("speed", "value"):
                    raise InputError(f"--{name} is 0; use a positive number")
        self._refuse_conflicts()
        as_choice(self.snap_to, "--snap-to", ("edge", "vertex"))
        if self.decimal is not None:
            as_choice(self.decimal, "--decimal", ("point", "comma"))
        for role in self.columns:
            as_choice(role, "column role", COLUMN_NAMES)
        posts = [self.posts] if isinstance(self.posts, str | int) else self.posts
        settle(self, posts=tuple(as_id(post, "--post") for post in posts))
        self.metres_per_unit()

    def _refuse_conflicts(self) -> None:
        if sum((self.time_field is not None, self.speed is not None, self.unit_times)) > 1:
            raise InputError("--time-field, --speed and --unit-times each set the travel times; give one")
        if self.length_field is not None and self.speed is None:
            raise InputError("--length-field needs a speed; add --speed, in metres a second")
        if self.speed is not None and self.time_unit is not None and unit_named(self.time_unit) != "s":
            raise InputError("--speed gives times in seconds; leave --time-unit out")
        if self.two_way and self.directed:
            raise InputError("--two-way and --directed contradict each other; give one")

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
    posts: Sequence[str]
    columns: Mapping[str, str]
    sheet: str | None
    encoding: str | None
    decimal: str | None
    name: str | None
