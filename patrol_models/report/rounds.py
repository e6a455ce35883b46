"""A walk for people: where it goes, how often, and what it gains over standing."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from html import escape
from typing import Any

from rich.console import RenderableType
from rich.text import Text

from patrol_models.basics.errors import counted
from patrol_models.game.courses import Courses
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Signal
from patrol_models.game.precision import Precision
from patrol_models.game.result import Status
from patrol_models.game.round_loss import exposures, step_shares
from patrol_models.game.rounds import AT_ANY_MOMENT, Rounds, places
from patrol_models.game.variations import as_planned
from patrol_models.report.directions import Directions
from patrol_models.report.document import document
from patrol_models.report.drawing import PROTECTION, protection_class
from patrol_models.report.itinerary import options
from patrol_models.report.page import option_data
from patrol_models.report.response import plan_at
from patrol_models.report.summary import Card, card_html
from patrol_models.report.terminal import plain_table, print_parts
from patrol_models.report.wording import (
    SECONDS_IN,
    loss_text,
    number,
    percent,
    post_names,
    scope_text,
    shown,
    time_text,
)
from patrol_models.report.zones import drawing_with_sensors, sensor_marks

SHOWN_ROWS = 10
SCRIPTS = ("lettering.js", "zones.js", "duty.js", "rounds.js")
COLUMNS = ("Target", "Value", "Visited, on average", "Protection", "Expected loss")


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

    def at(self, instance: Instance, vertex: str) -> tuple[float, float]:
        """The arrivals at a vertex's spot from elsewhere, and the steps that are spent on it."""
        spot = instance.guarded_from([vertex])
        inside = (
            sum(rate for path, rate in self.ways.items() if spot.issuperset(path)) if len(spot) > 1 else 0
        )
        stays = sum(self.stays[name] for name in spot)
        return sum(self.arrivals[name] for name in spot) - max(0, inside - stays), max(inside, stays)


def _is_standing(rounds: Rounds) -> bool:
    return len(places(rounds)) == 1


def _every(instance: Instance, time: float) -> str:
    return f"every {time_text(float(f'{time:.3g}'), instance.time_unit)}"


def _cards(instance: Instance, rounds: Rounds) -> list[Card]:
    is_fixed = all(len(state.next) == 1 for state in rounds.states)
    plan = Card(
        "The plan",
        "A fixed cycle" if is_fixed else "A random walk",
        f"Through {counted(len(places(rounds)), 'place')}, with {counted(len(rounds.states), 'state')}, "
        f"in steps of {time_text(rounds.step, instance.time_unit)}.",
    )
    if _is_standing(rounds):
        (post,) = post_names(instance, list(places(rounds)))
        plan = Card("The plan", f"Stand at {post}", "No walk that was found does better.")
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
            f"At the attacker's best target and {'turn' if rounds.in_turns else 'moment'}.",
        ),
        Card(
            "Gain over standing",
            percent(gain),
            f"Standing still loses {loss_text(instance, rounds.standing_loss)}.",
        ),
        bound,
    ]


def _notes(instance: Instance, rounds: Rounds) -> list[str]:
    """Which game was solved, and what else the figures rest on."""
    game = "An attack may begin at any moment."
    if rounds.in_turns:
        exposed = exposures(instance, replace(rounds, timing=AT_ANY_MOMENT))
        loss = float((exposed * [target.value for target in instance.targets]).max())
        game = (
            "The game is in turns: an attack begins only at a whole step. "
            f"If it may begin at any moment, this plan loses {loss_text(instance, loss)}."
        )
    scope = scope_text(margin=rounds.margin, closed=rounds.closed, miss_rate=rounds.miss_rate)
    return list(filter(None, [game, scope]))


def _target_rows(instance: Instance, rounds: Rounds, traffic: Traffic) -> list[tuple[str, ...]]:
    """Those that lose most come first."""
    rows, planned = [], as_planned(instance, None, rounds.closed)
    for target, exposure in zip(instance.targets, exposures(instance, rounds).tolist(), strict=True):
        arrivals, stays = traffic.at(planned, target.id)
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
    yield headline
    yield from map(Text, _notes(instance, rounds))
    yield from ("", targets)
    if len(rows) > SHOWN_ROWS:
        yield f"and {len(rows) - SHOWN_ROWS:,} more, which `patrol report` lists"


def rounds_page_bytes(instance: Instance, rounds: Rounds, signal: Signal | None) -> bytes:
    """The page opens on the ``signal``. Every move must have its ``steps``."""
    site, traffic, index = drawing_with_sensors(instance), Traffic.of(rounds), instance.vertex_index
    losses = exposures(instance, rounds) * [target.value for target in instance.targets]
    ways = {path: rate for path, rate in traffic.ways.items() if len(path) > 1 and rate > 0}
    planned = as_planned(instance, None, rounds.closed)
    data = _duty(instance, rounds, site.courses) | {
        "firstSignal": None if signal is None else instance.signals.index(signal),
        "posts": [index[rounds.states[0].vertex]] * _is_standing(rounds),
        "sensors": sensor_marks(instance, site),
        "protection": PROTECTION,
        "targets": [
            {
                "vertex": index[target.id],
                "size": target.value / instance.largest_value,
                "level": protection_class(1 - loss / target.value),
                "worst": bool(rounds.loss and Precision.of(instance).meets(rounds.loss, loss)),
                "visited": traffic.at(planned, target.id)[0] > 0,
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
        "".join(
            f'<td data-label="{label}">{escape(cell)}</td>' for label, cell in zip(COLUMNS, row, strict=True)
        )
        for row in _target_rows(instance, rounds, traffic)
    )
    markup = {
        "cards": "\n".join(map(card_html, _cards(instance, rounds))),
        "notes": "\n".join(f"<p>{escape(note)}</p>" for note in _notes(instance, rounds)),
        "columns": "".join(f"<th>{label}</th>" for label in COLUMNS),
        "rows": "\n".join(f"<tr>{row}</tr>" for row in rows),
    }
    return document("rounds.html", SCRIPTS, instance, site, data, **markup)


def _duty(instance: Instance, rounds: Rounds, courses: Courses) -> dict[str, Any]:
    """What the page needs to answer an alarm and to draw a tour."""
    directions, vertices = Directions(rounds.guide), list(places(rounds))
    answers = {state.vertex for state in rounds.states if state.response is not None}

    def responses(vertex: str) -> list[list[dict[str, Any]]]:
        plan = plan_at(rounds, vertex)
        return [
            [option_data(instance, option, courses, directions) for option in options(instance, plan, signal)]
            for signal in instance.signals
        ]

    def way(path: tuple[str, ...]) -> str:
        return directions.way(path) if len(path) > 2 - directions.has_streets else ""

    return {
        "signals": [shown(signal.id) for signal in instance.signals] if answers else [],
        "places": [
            {
                "vertex": instance.vertex_index[vertex],
                "name": name,
                "responses": responses(vertex) if vertex in answers else None,
            }
            for vertex, name in zip(vertices, post_names(instance, vertices), strict=True)
        ],
        "states": [
            {
                "place": vertices.index(state.vertex),
                "chance": [share],
                "next": [
                    {"state": move.state, "chance": [move.probability], "steps": move.steps}
                    | {"stays": len(path := rounds.path(state, move)) == 1, "way": way(path)}
                    for move in state.next
                ],
            }
            for state, share in zip(rounds.states, step_shares(rounds).tolist(), strict=True)
        ],
        "step": rounds.step,
        "unit": shown(instance.time_unit),
        "seconds": SECONDS_IN.get(instance.time_unit.casefold()),
    }
