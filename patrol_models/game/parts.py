"""The parts of a game. Each checks its own fields; ``Instance`` checks how they fit together."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from patrol_models.basics.checks import as_id, as_number
from patrol_models.basics.errors import InputError
from patrol_models.basics.frozen import FrozenDict, settle

DEADLINE_SLACK = 1e-9
# Keeps every sum of times or values finite.
LARGEST_NUMBER = 1e100


@dataclass(frozen=True)
class Vertex:
    """A place. Coordinates are only for drawing."""

    id: str
    x: float | None = None
    y: float | None = None

    def __post_init__(self) -> None:
        settle(self, id=as_id(self.id, "a vertex's id"))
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
    """A way from ``tail`` to ``head``, and back unless the game is directed."""

    tail: str
    head: str
    time: float = 1.0

    def __post_init__(self) -> None:
        tail, head = as_id(self.tail, "an edge's 'from'"), as_id(self.head, "an edge's 'to'")
        time = as_number(self.time, f"the time of edge {tail!r} to {head!r}", 0, LARGEST_NUMBER)
        settle(self, tail=tail, head=head, time=time)


@dataclass(frozen=True)
class Target:
    """A vertex that loses ``value`` unless a patroller reaches it within ``deadline`` of the alarm."""

    id: str
    value: float
    deadline: float

    def __post_init__(self) -> None:
        name = as_id(self.id, "a target's id")
        value = as_number(self.value, f"the value of target {name!r}", most=LARGEST_NUMBER)
        if value <= 0:
            raise InputError(
                f"the value of target {name!r} is {value:g}; make it positive, or remove the target"
            )
        deadline = as_number(self.deadline, f"the deadline of target {name!r}", 0, LARGEST_NUMBER)
        settle(self, id=name, value=value, deadline=deadline)

    @property
    def latest_arrival(self) -> float:
        """The deadline, with the slack that forgives rounding in sums of times."""
        return self.deadline * (1 + DEADLINE_SLACK)


@dataclass(frozen=True, init=False)
class Signal:
    """An alarm signal; ``targets`` maps each target that may raise it to p(signal | target).

    Given a plain list, the probabilities are left to the ``Instance``: a target in k lists gets 1/k.
    """

    id: str
    targets: Mapping[str, float]

    def __init__(self, id: str, targets: Mapping[str, float] | Collection[str]) -> None:
        name = as_id(id, "a signal's id")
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

    @property
    def is_list(self) -> bool:
        """Whether the targets came without probabilities."""
        return bool(vars(self)["_is_list"])
