"""A strategy for the defender, with its loss and what is proven about it."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from pkgutil import resolve_name
from typing import Any

from patrol_models.basics.errors import InputError
from patrol_models.basics.frozen import FrozenDict, settle
from patrol_models.basics.json_file import check_format, read_json, write_json
from patrol_models.basics.records import OPTIONAL, plain, record_from
from patrol_models.basics.text import FilePath, naming
from patrol_models.game.instance import Instance

FORMAT = "patrol-result/1"
# For a plan under rules or in a wider game, which a reader of the first format would take for a plain one.
SECOND_FORMAT = "patrol-result/2"


class Status(StrEnum):
    """``optimal`` if the bounds meet; otherwise why the run ended."""

    OPTIMAL = "optimal"
    GAP = "gap"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    HEURISTIC = "heuristic"


@dataclass(frozen=True)
class Route:
    """One patroller's walk: the targets it covers in order, when it reaches them, and every vertex.

    Under a spread the arrivals are the planned ones, and ``chances`` says how likely each is to be in time.
    """

    targets: tuple[str, ...]
    arrivals: tuple[float, ...]
    path: tuple[str, ...]
    chances: tuple[float, ...] | None = field(default=None, kw_only=True, repr=False, metadata=OPTIONAL)


class Stops(Route):
    """A route under route rules. Only its stops count, and not the targets that its path merely passes."""


@dataclass(frozen=True)
class Play:
    """One outcome of the draw that answers a signal: a route for each post, in order.

    If the signal has false alarms, ``duration`` is the time until the last patroller is back at the post.
    """

    probability: float
    routes: tuple[Route, ...]
    duration: float | None = field(default=None, kw_only=True, repr=False, metadata=OPTIONAL)


Responses = Mapping[str, tuple[Play, ...]]


@dataclass(frozen=True)
class JointResponse:
    """The plays that answer several signals which ring together."""

    signals: tuple[str, ...]
    plays: tuple[Play, ...]


@dataclass(frozen=True)
class Attack:
    """One choice of the attacker: the targets struck at once, and any signal set off as a decoy.

    In a mix of such choices, each has a ``probability``.
    """

    targets: tuple[str, ...]
    decoy: str | None = None
    probability: float | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True)
class Street:
    """An edge on some route, with its bends in longitude and latitude.

    On a floor plan it has ``moves`` instead, in metres to the right and up the plan, or joins two ``floors``.
    """

    tail: str
    head: str
    time: float
    label: str = ""
    shape: tuple[tuple[float, float], ...] = ()
    moves: tuple[tuple[float, float], ...] | None = field(default=None, repr=False, metadata=OPTIONAL)
    floors: tuple[str, str] | None = field(default=None, repr=False, metadata=OPTIONAL)


@dataclass(frozen=True)
class Guide:
    """What directions need of the instance. ``posts`` describes each post; ``positions`` are in degrees."""

    time_unit: str = ""
    posts: tuple[str, ...] = ()
    check_times: Mapping[str, float] = field(default_factory=dict)
    positions: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    streets: tuple[Street, ...] = ()


@dataclass(frozen=True)
class Cut:
    """An attack of whose prizes only these ``shares`` count, by signal and target; 1 where none is given."""

    attack: Mapping[str, float]
    shares: Mapping[str, Mapping[str, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Duals:
    """Prizes on the game model's ``covered``, by signal and target, and on its ``guarded``.

    With false alarms, ``duration`` has the price of a unit of time away after each signal.
    """

    covered: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    guarded: Mapping[str, float] = field(default_factory=dict)
    duration: Mapping[str, float] | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True)
class Certificate:
    """Against any allowed posts, one of these gains the bound, or else an attack on a single target does."""

    attacks: tuple[Mapping[str, float], ...] = ()
    cuts: tuple[Cut, ...] = ()
    duals: tuple[Duals, ...] = ()
    joint_attacks: tuple[tuple[Attack, ...], ...] | None = field(default=None, metadata=OPTIONAL)


def check_solved_for(instance: Instance, run: Mapping[str, Any]) -> None:
    if run.get("instance_hash", instance.fingerprint) != instance.fingerprint:
        raise InputError(
            "the result was solved for a different version of this game, so its bound may not hold; "
            "give the instance that it was solved for, or solve again"
        )


def likeliest_first(plays: Iterable[Play]) -> list[Play]:
    """The order in which every report numbers a signal's plays."""
    return sorted(plays, key=lambda play: -play.probability)


def joint_name(signals: Iterable[str], every: Collection[str]) -> str:
    """Such as "A + B". Where some of ``every`` signal's id has that sign, the name has a longer one."""
    sign = "+"
    while any(sign in name for name in every):
        sign += "+"
    return f" {sign} ".join(signals)


def _as_stops(plays: Iterable[Play]) -> tuple[Play, ...]:
    return tuple(replace(play, routes=tuple(Stops(**vars(own)) for own in play.routes)) for play in plays)


@dataclass(frozen=True, repr=False)
class Result:
    """A plan for the patrollers, with what is proven about it. Its fields are those of the result file.

    status: ``optimal``, or else why the run ended.
    posts: Where each patroller waits.
    loss: The attacker's best expected gain against this plan, in the unit of the values.
    loss_bound: No plan loses less. ``gap`` is the difference, as a share of the largest value.
    defender_utility: 1 - loss / max(1, largest value).
    responses: For each signal, the plays to draw from. ``route_rows()`` gives them as a table.
    attack, coverage: For each target, the chance that it is attacked, and that an attack there is stopped.
        ``target_rows()`` gives them as a table.
    avoidable_loss: If a target out of reach sets the loss, the worst loss among those within reach.
    slack: The share by which every edge's time can grow before the loss rises; None if there is no limit.
    margin, closed: The loss and its bound are for edges that take this share longer, and without these.
        Arrivals are at normal speed.
    travel_spread, deadline_spread: If times are random, the spread of the pace; and the share of each
        deadline that took the place of the targets' own ``deadline_sd``, if one did.
    false_alarms: The rate that took the place of every signal's own, if one did.
    time_away: With false alarms, the share of the time that they keep the patrollers from their posts.
    attacks, decoys, best_attack: If the attacker has several means, their numbers and its best choice.
        ``coverage`` then holds whatever else it does, and ``attack`` sums its mix by target.
    joint_responses: The plays for each set of several signals that can ring.
    certificate: What ``verify_proof`` needs to re-derive the bound.
    guide: The names and positions along the routes, from which ``patrol respond`` gives directions.
    rules: If there are any: which were ``given``, a ``hash`` of their rows, and whether ``only_stops_count``.
        The status and the bounds then speak of the plans that keep them.
    objective, objective_bound: If the rules set an objective, its value and a bound that no plan beats.
        The status and the gap then speak of these, and ``loss_bound`` is 0.
    run: The options, counts, times and versions of the run. ``proved_by`` says who gave the closing proof.
    """

    # The instance that it was solved for is no field, so it is never compared, saved or pickled.
    __slots__ = ("__dict__", "__weakref__", "_instance")

    status: Status
    posts: tuple[str, ...]
    loss: float
    loss_bound: float
    defender_utility: float
    responses: Responses = field(default_factory=dict)
    attack: Mapping[str, float] = field(default_factory=dict)
    coverage: Mapping[str, float] = field(default_factory=dict)
    run: Mapping[str, Any] = field(default_factory=dict)
    gap: float | None = None
    miss_rate: float = 0.0
    # For a team without coordination, in place of `responses`: each post's own, with one route a play.
    independent_responses: tuple[Responses, ...] | None = None
    # Answers to optional questions; None when not asked.
    coordinated: Mapping[str, Any] | None = None
    at_least: Mapping[str, Any] | None = None
    post_values: Mapping[str, Mapping[str, Any]] | None = None
    cross_check: Mapping[str, Any] | None = None
    avoidable_loss: float | None = None
    slack: float | None = None
    margin: float | None = None
    closed: tuple[tuple[str, str], ...] | None = None
    guide: Guide | None = None
    certificate: Certificate | None = None
    rules: Mapping[str, Any] | None = None
    objective: float | None = None
    objective_bound: float | None = None
    travel_spread: float | None = None
    deadline_spread: float | None = None
    false_alarms: float | None = None
    time_away: float | None = None
    attacks: int | None = None
    decoys: int | None = None
    best_attack: Attack | None = None
    joint_responses: tuple[JointResponse, ...] | None = None

    def __post_init__(self) -> None:
        for name in ("responses", "attack", "coverage", "run"):
            settle(self, **{name: FrozenDict(getattr(self, name))})
        if self.rules and self.rules.get("only_stops_count"):
            responses = {signal: _as_stops(plays) for signal, plays in self.responses.items()}
            joint = self.joint_responses and tuple(
                replace(own, plays=_as_stops(own.plays)) for own in self.joint_responses
            )
            settle(self, responses=FrozenDict(responses), joint_responses=joint)

    def __repr__(self) -> str:
        figures = f"loss {self.loss:.6g}, bound {self.loss_bound:.6g}"
        if self.objective is not None and self.objective_bound is not None:
            figures = (
                f"objective {self.objective:.6g}, bound {self.objective_bound:.6g}, loss {self.loss:.6g}"
            )
        return f"<Result {self.status}: wait at {', '.join(self.posts)}; {figures}>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def _repr_html_(self) -> str:
        """In a notebook: the summary and, if the instance is known, the map."""
        # Reports are built on results, so the view is looked up as a plug-in would be.
        view: Callable[..., str] = resolve_name("patrol_models.report.notebook:result_html")
        return view(getattr(self, "_instance", None), self)

    @property
    def needs_rules(self) -> bool:
        """Whether its bound rests on rules that the instance does not hold."""
        return bool(self.rules) and (self.rules or {}).get("given") != ["min_protection"]

    @property
    def has_spread(self) -> bool:
        """Whether it was planned for random times, so that its routes have chances and it has no slack."""
        return any(
            play.routes[0].chances is not None
            for own in self.responses.values()
            for play in own[:1]
            if play.routes
        )

    @property
    def is_wider(self) -> bool:
        """Whether it was planned for false alarms, several attacks or a decoy, and so has no slack."""
        return self.time_away is not None or self.attacks is not None

    def of(self, instance: Instance) -> "Result":
        """This result, knowing its instance. One that was loaded from a file needs that to show its map."""
        check_solved_for(instance, self.run)
        known = replace(self)
        settle(known, _instance=instance)
        return known

    def route_rows(self) -> list[dict[str, Any]]:
        """A row for each route, as ``pandas.DataFrame`` takes them. Plays and patrollers count from 1.

        Joint responses come last. A plan that has them lists each row's ``signals`` too.
        """
        draws: list[tuple[int, tuple[str, ...], tuple[Play, ...]]] = [
            (first, (signal,), plays)
            for first, (_, responses) in enumerate(self.lotteries(), 1)
            for signal, plays in responses.items()
        ]
        draws += [(1, own.signals, own.plays) for own in self.joint_responses or ()]
        return [
            {"signal": joint_name(signals, self.responses), "play": number, "probability": play.probability}
            | {"patroller": patroller}
            | {"post": route.path[0], **{name: own for name, own in vars(route).items() if own is not None}}
            | ({"signals": signals} if self.joint_responses else {})
            | ({} if self.time_away is None else {"duration": play.duration})
            for first, signals, plays in draws
            for number, play in enumerate(likeliest_first(plays), 1)
            for patroller, route in enumerate(play.routes, first)
        ]

    def target_rows(self) -> list[dict[str, Any]]:
        """A row for each target. Its value, deadline and loss are None unless the instance is known."""
        instance: Instance | None = getattr(self, "_instance", None)
        targets = {target.id: target for target in instance.targets} if instance else {}
        rows = []
        for name, coverage in self.coverage.items():
            row: dict[str, Any] = {"target": name, "value": None, "deadline": None, "coverage": coverage}
            row |= {"loss": None, "attack": self.attack.get(name, 0.0)}
            if target := targets.get(name):
                row |= {
                    "value": target.value,
                    "deadline": target.deadline,
                    "loss": target.value * (1 - coverage),
                }
            rows.append(row)
        return rows

    def lotteries(self) -> list[tuple[tuple[str, ...], Responses]]:
        """The groups of posts that draw independently of each other, each with its responses."""
        if self.independent_responses is None:
            return [(self.posts, self.responses)]
        return [((post,), own) for post, own in zip(self.posts, self.independent_responses, strict=False)]

    def to_dict(self) -> dict[str, Any]:
        """The content of the result file, as plain lists and dictionaries."""
        content = {key: value for key, value in plain(self).items() if value is not None}
        # Runs that know no margin did not measure the slack either, and null would say that it is unlimited.
        if isinstance(options := self.run.get("options"), Mapping) and "margin" in options:
            content |= {} if self.has_spread or self.is_wider else {"slack": self.slack}
        if self.independent_responses is not None:
            # Left out, not empty, so that a reader of joint responses fails instead of finding none.
            del content["responses"]
        if self.certificate and not self.certificate.duals:
            del content["certificate"]["duals"]
        overrides = (self.travel_spread, self.false_alarms) != (None, None)
        return {"format": SECOND_FORMAT if self.rules or overrides or self.is_wider else FORMAT, **content}

    def save(self, path: FilePath) -> None:
        """Write the result file, atomically."""
        write_json(path, self.to_dict())

    @staticmethod
    def load(path: FilePath) -> "Result":
        """Read a result file."""
        with naming(path):
            document = read_json(path)
            check_format(document, FORMAT, SECOND_FORMAT)
            return record_from(Result, document, "use a result as `patrol solve -o` writes it")
