"""A strategy for the defender, with its loss and what is proven about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from patrol_models.basics.frozen import FrozenDict, settle
from patrol_models.basics.json_file import check_format, read_json, write_json
from patrol_models.basics.records import plain, record_from
from patrol_models.basics.text import FilePath, naming

FORMAT = "patrol-result/1"

# A loss is optimal when it is this close to its bound, as a share of the largest value.
OPTIMAL_WITHIN = 1e-6


class Status(StrEnum):
    """``optimal`` if the bounds meet; otherwise why the run ended."""

    OPTIMAL = "optimal"
    GAP = "gap"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    HEURISTIC = "heuristic"


@dataclass(frozen=True)
class Route:
    """One patroller's walk: the targets it covers in order, when it reaches them, and every vertex."""

    targets: tuple[str, ...]
    arrivals: tuple[float, ...]
    path: tuple[str, ...]


@dataclass(frozen=True)
class Play:
    """One outcome of the draw that answers a signal: a route for each post, in order."""

    probability: float
    routes: tuple[Route, ...]


Responses = Mapping[str, tuple[Play, ...]]


@dataclass(frozen=True, repr=False)
class Result:
    """The answer of ``solve``. Its fields are those of the result file; see docs/formats.md."""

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

    def __post_init__(self) -> None:
        for name in ("responses", "attack", "coverage", "run"):
            settle(self, **{name: FrozenDict(getattr(self, name))})

    def __repr__(self) -> str:
        return (
            f"<Result {self.status}: wait at {', '.join(self.posts)}; "
            f"loss {self.loss:.6g}, bound {self.loss_bound:.6g}>"
        )

    def lotteries(self) -> list[tuple[tuple[str, ...], Responses]]:
        """The groups of posts that draw independently of each other, each with its responses."""
        if self.independent_responses is None:
            return [(self.posts, self.responses)]
        return [((post,), own) for post, own in zip(self.posts, self.independent_responses, strict=False)]

    def to_dict(self) -> dict[str, Any]:
        """The content of the result file, as plain lists and dictionaries."""
        content = {key: value for key, value in plain(self).items() if value is not None}
        if self.independent_responses is not None:
            # Left out, not empty, so that a reader of joint responses fails instead of finding none.
            del content["responses"]
        return {"format": FORMAT, **content}

    def save(self, path: FilePath) -> None:
        """Write the result file, atomically."""
        write_json(path, self.to_dict())

    @staticmethod
    def load(path: FilePath) -> "Result":
        """Read a result file."""
        with naming(path):
            document = read_json(path)
            check_format(document, FORMAT)
            return record_from(Result, document, "use a result as `patrol solve -o` writes it")
