"""The parts of a game. Each checks its own fields; ``Instance`` checks how they fit together."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from patrol_models.basics.checks import as_id, as_number
from patrol_models.basics.errors import InputError
from patrol_models.basics.frozen import FrozenDict, settle

DEADLINE_SLACK = 1e-9
# Keeps every sum of times or values finite.
LARGEST_NUMBER = 1e100
# A deadline that spreads by more than so many times itself is a slip of the unit.
MOST_DEADLINES_OF_SPREAD = 10


@dataclass(frozen=True)
class Vertex:
    """A place. Its coordinates, ``label`` and ``level`` (its floor) are only for people."""

    id: str
    x: float | None = None
    y: float | None = None
    label: str = field(default="", kw_only=True, repr=False)
    level: str = field(default="", kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if (
            _is_plain(self.id)
            and self.label == self.level == ""
            and _is_finite(self.x)
            and _is_finite(self.y)
        ):
            return
        settle(self, id=as_id(self.id, "a vertex's id"))
        if self.label != "" or self.level != "":
            settle(
                self,
                **{
                    name: as_text(getattr(self, name), f"the {name} of vertex {self.id!r}")
                    for name in ("label", "level")
                },
            )
        if (self.x is None) != (self.y is None):
            raise InputError(f"vertex {self.id!r} has only one of x and y; give both or neither")
        if self.x is not None:
            settle(
                self,
                x=as_number(self.x, f"x of vertex {self.id!r}"),
                y=as_number(self.y, f"y of vertex {self.id!r}"),
            )


@dataclass(frozen=True)
class Edge:
    """A way from ``tail`` to ``head``, and back unless the game is directed.

    ``label`` names its street, and ``shape`` has the (x, y) of its bends from the tail on.
    Both are only for people.
    """

    tail: str
    head: str
    time: float = 1.0
    label: str = field(default="", kw_only=True, repr=False)
    shape: Sequence[tuple[float, float]] = field(default=(), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        is_plain = (
            _is_plain(self.tail) and _is_plain(self.head) and (self.label == "" or _is_plain(self.label))
        )
        if (
            is_plain
            and _is_finite(self.time)
            and self.time >= 0
            and type(self.shape) is tuple
            and not self.shape
        ):
            return
        tail, head = as_id(self.tail, "an edge's 'from'"), as_id(self.head, "an edge's 'to'")
        time = as_number(self.time, f"the time of edge {tail!r} to {head!r}", 0, LARGEST_NUMBER)
        settle(self, tail=tail, head=head, time=time)
        if self.label != "" or not isinstance(self.shape, tuple) or self.shape:
            what = f"of edge {tail!r} to {head!r}"
            settle(
                self,
                label=as_text(self.label, f"the label {what}"),
                shape=as_points(self.shape, f"the shape {what}"),
            )


def _is_plain(raw: object) -> bool:
    """A large map has millions of ids and numbers, nearly all of which need no mending and no message."""
    return type(raw) is str and raw.isascii() and raw.strip() != ""


def _is_finite(raw: object) -> bool:
    return type(raw) is float and -LARGEST_NUMBER <= raw <= LARGEST_NUMBER


def as_text(raw: object, what: str) -> str:
    return "" if raw is None or (isinstance(raw, str) and not raw.strip()) else as_id(raw, what)


def as_points(raw: Any, what: str) -> tuple[tuple[float, float], ...]:
    try:
        pairs = [(x, y) for x, y in (() if raw is None else raw)]
    except (TypeError, ValueError):
        raise InputError(f"{what} is not a list of points; write it as [[x, y], ...]") from None
    return tuple((as_number(x, f"an x in {what}"), as_number(y, f"a y in {what}")) for x, y in pairs)


@dataclass(frozen=True)
class Target:
    """A vertex that loses ``value`` unless a patroller reaches it within ``deadline`` of the alarm.

    A patroller who stops there spends ``check_time`` before going on, and passing by is not enough unless
    that is 0. ``detection`` is the chance that an attack there raises a signal. A plan must stop such
    an attack, heard or not, with a chance of at least ``min_protection``. With a ``deadline_sd`` the
    deadline is the mean of a normal law with that standard deviation.
    """

    id: str
    value: float
    deadline: float
    check_time: float = field(default=0.0, kw_only=True)
    detection: float = field(default=1.0, kw_only=True)
    min_protection: float = field(default=0.0, kw_only=True)
    deadline_sd: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        name = as_id(self.id, "a target's id")
        value = as_number(self.value, f"the value of target {name!r}", most=LARGEST_NUMBER)
        if value <= 0:
            raise InputError(
                f"the value of target {name!r} is {value:g}; make it positive, or remove the target"
            )
        deadline = as_number(self.deadline, f"the deadline of target {name!r}", 0, LARGEST_NUMBER)
        check_time = as_number(self.check_time, f"the check time of target {name!r}", 0, LARGEST_NUMBER)
        detection = as_number(self.detection, f"the detection of target {name!r}", 0, 1)
        settle(self, id=name, value=value, deadline=deadline, check_time=check_time, detection=detection)
        settle(
            self,
            min_protection=as_number(self.min_protection, f"the min_protection of target {name!r}", 0, 1),
            deadline_sd=as_number(self.deadline_sd, f"the deadline_sd of target {name!r}", 0, LARGEST_NUMBER),
        )
        if self.deadline_sd > MOST_DEADLINES_OF_SPREAD * deadline > 0:
            raise InputError(
                f"the deadline_sd of target {name!r} is {self.deadline_sd:g}, over "
                f"{MOST_DEADLINES_OF_SPREAD} times its deadline of {deadline:g}; give both in one unit"
            )

    def __repr__(self) -> str:
        fields = {"id": self.id, "value": self.value, "deadline": self.deadline, **self.extras()}
        return f"Target({', '.join(f'{name}={value!r}' for name, value in fields.items())})"

    def extras(self) -> dict[str, float]:
        """The optional fields, where they are not the defaults."""
        defaults = {"check_time": 0, "detection": 1, "min_protection": 0, "deadline_sd": 0}
        return {name: value for name in defaults if (value := getattr(self, name)) != defaults[name]}

    def exposure(self, missed: float, miss_rate: float = 0.0) -> float:
        """The chance that an attack succeeds, if the routes miss this share of those that raise a signal."""
        unanswered = miss_rate + (1 - miss_rate) * (1 - self.detection)
        return min(1.0, unanswered + (1 - miss_rate) * self.detection * missed)

    @property
    def latest_arrival(self) -> float:
        """The deadline, with the slack that forgives rounding in sums of times."""
        return self.deadline * (1 + DEADLINE_SLACK)


@dataclass(frozen=True, init=False)
class Signal:
    """An alarm signal; ``targets`` maps each target that may raise it to p(signal | target).

    Given a plain list, the probabilities are left to the ``Instance``: a target in k lists gets 1/k.
    ``false_alarm_rate`` is how often it rings with no attack, in one unit of time.
    """

    id: str
    targets: Mapping[str, float]
    false_alarm_rate: float = field(default=0.0, kw_only=True)

    def __init__(
        self, id: str, targets: Mapping[str, float] | Collection[str], *, false_alarm_rate: float = 0.0
    ) -> None:
        name = as_id(id, "a signal's id")
        rate = as_number(false_alarm_rate, f"the false_alarm_rate of signal {name!r}", 0, LARGEST_NUMBER)
        if isinstance(targets, str | bytes) or not isinstance(targets, Collection):
            raise InputError(
                f"the targets of signal {name!r} are {targets!r}; "
                "give a list of ids, or a map from id to probability"
            )
        chances: dict[str, float] = {}
        for raw in targets:
            target = as_id(raw, f"a target of signal {name!r}")
            if target in chances:
                raise InputError(f"signal {name!r} names target {target!r} twice; remove one")
            chance = targets[raw] if isinstance(targets, Mapping) else 1
            what = f"the probability of signal {name!r} for target {target!r}"
            chances[target] = as_number(chance, what, 0)
        settle(self, id=name, targets=FrozenDict(chances), _is_list=not isinstance(targets, Mapping))
        settle(self, false_alarm_rate=rate)

    def __repr__(self) -> str:
        rate = f", false_alarm_rate={self.false_alarm_rate!r}" if self.false_alarm_rate else ""
        return f"Signal(id={self.id!r}, targets={self.targets!r}{rate})"

    @property
    def is_list(self) -> bool:
        """Whether the targets came without probabilities."""
        return bool(vars(self)["_is_list"])


@dataclass(frozen=True)
class Sensor:
    """It fires at an attack on any of its ``targets``. A ``fixed`` one is part of every design.

    Its ``position`` and the ``outline`` of its zone, as (x, y), are only for people.
    """

    id: str
    targets: Collection[str]
    cost: float = 1.0
    fixed: bool = False
    position: tuple[float, float] | None = field(default=None, kw_only=True, repr=False)
    outline: Sequence[tuple[float, float]] = field(default=(), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        what = f"sensor {(name := as_id(self.id, 'the id of a sensor'))!r}"
        if isinstance(self.targets, str | bytes) or not isinstance(self.targets, Collection):
            raise InputError(f"the targets of {what} are {self.targets!r}; give a list of ids")
        if self.fixed not in (True, False):
            raise InputError(f"'fixed' of {what} is {self.fixed!r}; write true or false")
        settle(
            self,
            id=name,
            targets=tuple(dict.fromkeys(as_id(raw, f"a target of {what}") for raw in self.targets)),
            cost=as_number(self.cost, f"the cost of {what}", 0, LARGEST_NUMBER),
            fixed=bool(self.fixed),
            position=None
            if self.position is None
            else as_points([self.position], f"the position of {what}")[0],
            outline=as_points(self.outline, f"the outline of {what}"),
        )
