"""A walk for people: where it goes, how often, and what it gains over standing."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

from rich.console import RenderableType

from patrol_models.basics.errors import counted
from patrol_models.game.instance import Instance
from patrol_models.game.precision import Precision
from patrol_models.game.result import Status
from patrol_models.game.round_loss import exposures, step_shares
from patrol_models.game.rounds import Rounds
from patrol_models.report.document import document
from patrol_models.report.drawing import PROTECTION, drawing, protection_class
from patrol_models.report.summary import Card, card_html
from patrol_models.report.terminal import plain_table, print_parts
from patrol_models.report.wording import loss_text, number, percent, shown, time_text

SHOWN_ROWS = 10


@dataclass(frozen=True)
class Traffic:
    """In the long run and per step: the stays and arrivals at each vertex, and the uses of each way."""

    stays: dict[str, float]
    arrivals: dict[str, float]
    ways: dict[tuple[str, ...], float]

    @classmethod
    def of(cls, rounds: Rounds) -> "Traffic":
        traffic = cls(defaultdict(float), defaultdict(float), defaultdict(float))
        for state, share in zip(rounds.states, step_shares(rounds).tolist(), strict=True):
            for move in state.next:
                path, rate = rounds.path(state, move), share * move.probability
                (traffic.arrivals if len(path) > 1 else traffic.stays)[path[-1]] += rate
                traffic.ways[path[::-1] if path[::-1] in traffic.ways else path] += rate
        return traffic


def _is_standing(rounds: Rounds) -> bool:
    return len({state.vertex for state in rounds.states}) == 1


def _every(instance: Instance, time: float) -> str:
    return f"every {time_text(float(f'{time:.3g}'), instance.time_unit)}"


def _cards(instance: Instance, rounds: Rounds) -> list[Card]:
    places = counted(len({state.vertex for state in rounds.states}), "place")
    is_fixed, step = (
        all(len(state.next) == 1 for state in rounds.states),
        f"{number(rounds.step)} {shown(instance.time_unit)}".strip(),
    )
    plan = Card(
        "The plan",
        "A fixed cycle" if is_fixed else "A random walk",
        f"Through {places}, with {counted(len(rounds.states), 'state')}, in steps of {step}.",
    )
    if _is_standing(rounds):
        plan = Card(
            "The plan", f"Stand at {shown(rounds.states[0].vertex)}", "No walk that was found does better."
        )
    gain = 1 - rounds.loss / rounds.standing_loss if rounds.standing_loss else 0
    bound = Card("Could a walk do better?", "No: proven best", "The loss meets a proven bound.", "good")
    if rounds.status != Status.OPTIMAL:
        ending = " The search was interrupted." * (rounds.status == Status.INTERRUPTED)
        bound = Card(
            bound.title,
            "Perhaps",
            f"None loses less than {loss_text(instance, rounds.loss_bound)}.{ending}",
            "warning",
        )
    return [
        plan,
        Card(
            "Expected loss from an attack",
            loss_text(instance, rounds.loss),
            "At the attacker's best target and moment.",
        ),
        Card(
            "Gain over standing",
            percent(gain),
            f"Standing still loses {loss_text(instance, rounds.standing_loss)}.",
        ),
        bound,
    ]


def _target_rows(instance: Instance, rounds: Rounds, traffic: Traffic) -> list[tuple[str, ...]]:
    """Those that lose most come first."""
    rows = []
    for target, exposure in zip(instance.targets, exposures(instance, rounds).tolist(), strict=True):
        arrivals, stays = traffic.arrivals[target.id], traffic.stays[target.id]
        often = "always there" if stays > 1 - 1e-9 else "never"
        if arrivals > 1e-9:
            often = _every(instance, rounds.step / arrivals)
        loss = Precision.of(instance).rounded(target.value * exposure)
        cells = (shown(target.id), number(target.value), often, percent(1 - exposure), number(loss))
        rows.append((-float(f"{loss:.6g}"), -target.value, cells))
    return [cells for *_, cells in sorted(rows)]


def print_rounds(instance: Instance, rounds: Rounds) -> None:
    print_parts(list(_parts(instance, rounds)))


def _parts(instance: Instance, rounds: Rounds) -> Iterator[RenderableType]:
    headline = plain_table(show_header=False, Label="left", Figure="left", Meaning="left")
    for card in _cards(instance, rounds):
        headline.add_row(card.title, card.figure, card.meaning)
    rows = _target_rows(instance, rounds, Traffic.of(rounds))
    targets = plain_table(Target="left", Value="right", Visited="left", Protection="right", Loss="right")
    for row in rows[:SHOWN_ROWS]:
        targets.add_row(*row)
    yield from (headline, "", targets)
    if len(rows) > SHOWN_ROWS:
        yield f"and {len(rows) - SHOWN_ROWS:,} more, which `patrol report` lists"


def rounds_page_bytes(instance: Instance, rounds: Rounds) -> bytes:
    site, traffic, index = drawing(instance), Traffic.of(rounds), instance.vertex_index
    losses = exposures(instance, rounds) * [target.value for target in instance.targets]
    ways = {path: rate for path, rate in traffic.ways.items() if len(path) > 1 and rate > 0}
    data = {
        "posts": [index[rounds.states[0].vertex]] * _is_standing(rounds),
        "protection": PROTECTION,
        "targets": [
            {
                "vertex": index[target.id],
                "size": target.value / instance.largest_value,
                "level": protection_class(1 - loss / target.value),
                "worst": bool(rounds.loss and Precision.of(instance).meets(rounds.loss, loss)),
                "visited": traffic.arrivals[target.id] > 0,
            }
            for target, loss in zip(instance.targets, losses.tolist(), strict=True)
        ],
        "ways": [
            {
                "line": site.courses.along(path),
                "share": rate / max(ways.values()),
                "text": f"walked {_every(instance, rounds.step / rate)}",
            }
            for path, rate in ways.items()
        ],
    }
    rows = (
        "".join(f"<td>{escape(cell)}</td>" for cell in row) for row in _target_rows(instance, rounds, traffic)
    )
    markup = {
        "cards": "\n".join(map(card_html, _cards(instance, rounds))),
        "rows": "\n".join(f"<tr>{row}</tr>" for row in rows),
    }
    return document("rounds.html", ["lettering.js", "rounds.js"], instance, site, data, **markup)
