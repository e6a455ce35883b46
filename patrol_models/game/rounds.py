"""A walk between alarms, with a response from wherever an alarm finds it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Final, Literal

from patrol_models.basics.json_file import check_format, read_json, write_json
from patrol_models.basics.records import plain, record_from
from patrol_models.basics.text import FilePath, naming
from patrol_models.game.result import Guide, Responses, Result, Status

FORMAT = "patrol-rounds/1"
# For attacks at any moment, a margin or closed edges, which a reader of the first format would ignore.
SECOND_FORMAT = "patrol-rounds/2"
IN_TURNS: Final = "in turns"
AT_ANY_MOMENT: Final = "at any moment"


@dataclass(frozen=True)
class Move:
    """To the ``state`` of this index, in so many ``steps``. It has a ``path`` if it takes several edges."""

    state: int
    probability: float
    steps: int | None = None
    path: tuple[str, ...] | None = None


@dataclass(frozen=True)
class State:
    """``response`` is an index into the responses, or None if no attack is ever detected."""

    vertex: str
    next: tuple[Move, ...]
    response: int | None = None


@dataclass(frozen=True, repr=False)
class Rounds:
    """A Markov chain for one patroller. Its fields are those of the rounds file.

    status: "optimal" if the loss meets its bound, "interrupted" after Ctrl-C, and otherwise "heuristic".
    loss: The attacker's best expected gain, at the best moment.
    loss_bound: No walk loses less, nor does standing at a candidate post.
    standing_loss: The loss of the best plan that stands still.
    step: The time of one step. Moves and checks are rounded up to whole steps.
    states: Where the walk can be, and where it goes next. Several may share a vertex, which is memory.
    responses: For each signal, the plays to draw from, as in a ``Result``.
    timing: When an attack may begin: "at any moment", or "in turns", at whole steps. None is in turns.
    margin, closed: As in a ``Result``. The steps of a move allow for the margin.
    """

    status: Status
    loss: float
    loss_bound: float
    standing_loss: float
    step: float
    states: tuple[State, ...]
    responses: tuple[Responses, ...] = ()
    miss_rate: float = 0.0
    run: Mapping[str, Any] = field(default_factory=dict)
    guide: Guide | None = None
    timing: Literal["in turns", "at any moment"] | None = None
    margin: float | None = None
    closed: tuple[tuple[str, str], ...] | None = None

    def __repr__(self) -> str:
        return (
            f"<Rounds {self.status}: {len(self.states)} states; loss {self.loss:.6g}, "
            f"bound {self.loss_bound:.6g}, standing {self.standing_loss:.6g}>"
        )

    @property
    def in_turns(self) -> bool:
        """Whether the loss and its bound are those of attacks that begin at whole steps only."""
        return self.timing != AT_ANY_MOMENT

    def path(self, state: State, move: Move) -> tuple[str, ...]:
        """Every vertex of a move from this state; one alone if it stays."""
        return move.path or tuple(dict.fromkeys([state.vertex, self.states[move.state].vertex]))

    def to_dict(self) -> dict[str, Any]:
        """The content of the rounds file, as plain lists and dictionaries."""
        content = {key: value for key, value in plain(self).items() if value is not None}
        for state in content["states"]:
            state["next"] = [
                {key: value for key, value in move.items() if value is not None} for move in state["next"]
            ]
        is_first = self.in_turns and not self.margin and not self.closed
        return {"format": FORMAT if is_first else SECOND_FORMAT, **content}

    def save(self, path: FilePath) -> None:
        """Write the rounds file, atomically."""
        write_json(path, self.to_dict())

    @staticmethod
    def load(path: FilePath) -> "Rounds":
        """Read a rounds file."""
        with naming(path):
            document = read_json(path)
            check_format(document, FORMAT, SECOND_FORMAT)
            if document.get("format") == SECOND_FORMAT:
                document = {"timing": AT_ANY_MOMENT, **document}
            return record_from(Rounds, document, "use a file as `patrol rounds -o` writes it")


def load_plan(path: FilePath) -> Result | Rounds:
    """Read whichever of the two a file holds."""
    with naming(path):
        document = read_json(path)
    is_rounds = isinstance(document, dict) and str(document.get("format")).startswith(
        FORMAT.partition("/")[0]
    )
    return Rounds.load(path) if is_rounds else Result.load(path)


def places(rounds: Rounds) -> dict[str, str]:
    """The vertices of the states, in order, each with its description if the guide has one."""
    vertices = dict.fromkeys((state.vertex for state in rounds.states), "")
    return vertices | dict(zip(vertices, rounds.guide.posts if rounds.guide else (), strict=False))


def chain_faults(rounds: Rounds) -> list[str]:
    """What is wrong with the chain itself, whatever the instance."""
    faults = ["there are no states"] * (not rounds.states) + [f"the step is {rounds.step:g}"] * (
        not rounds.step > 0
    )
    if not (rounds.margin or 0) >= 0:
        faults.append(f"the margin {rounds.margin:g} is negative")
    for number, state in enumerate(rounds.states):
        chances = [move.probability for move in state.next]
        if not abs(sum(chances) - 1) <= 1e-6 or min(chances) < 0:
            faults.append(f"the probabilities of state {number} are negative or do not sum to 1")
        if not all(0 <= move.state < len(rounds.states) for move in state.next):
            faults.append(f"state {number} leads to a state that is not listed")
        if state.response is not None and not 0 <= state.response < len(rounds.responses):
            faults.append(f"state {number} has a response that is not listed")
    return faults
