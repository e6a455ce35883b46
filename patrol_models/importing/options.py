"""The choices of an import. Each is a keyword of ``import_site`` and a flag of ``patrol import``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from patrol_models.basics.checks import as_choice, as_id, as_number
from patrol_models.basics.errors import InputError
from patrol_models.basics.frozen import settle
from patrol_models.importing.names import COLUMN_NAMES, METRES, unit_named


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """See docs/import.md for the meaning of each field."""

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
