"""The head of the page, in words for a reader who does not know the model."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

from patrol_models.basics.errors import counted
from patrol_models.game.instance import Instance
from patrol_models.game.landmarks import Landmarks
from patrol_models.game.result import Result, Status
from patrol_models.report.exposure import Exposure
from patrol_models.report.wording import (
    bound_text,
    gap_text,
    in_doubt,
    is_pure,
    loss_text,
    number,
    outcome_text,
    ranked_posts,
    remarks,
    shown,
    status_text,
)

POSTS_COMPARED = 5


@dataclass(frozen=True)
class Card:
    title: str
    figure: str
    meaning: str
    tone: str = "plain"


def cards(instance: Instance, result: Result, rows: list[Exposure]) -> list[Card]:
    return [_posts(instance, result), _loss(instance, result), _proof(instance, result), _reach(result, rows)]


def notes(instance: Instance, result: Result) -> Iterator[tuple[str, str]]:
    yield from remarks(instance, result)
    if ranked := ranked_posts(result):
        best = [
            f"{shown(post)}, {outcome_text(instance, record)}" for post, record in ranked[:POSTS_COMPARED]
        ]
        yield f"The best {len(best)} of {counted(len(ranked), 'post')}", "; ".join(best)


def _posts(instance: Instance, result: Result) -> Card:
    if len(result.posts) == 1:
        who = "The patroller waits here until an alarm sounds, then runs one of its routes."
    else:
        who = f"The {len(result.posts)} patrollers wait here until an alarm sounds."
    shared = Counter(map(shown, result.posts))
    names = [post if count == 1 else f"{post} ({count} patrollers)" for post, count in shared.items()]
    landmarks = Landmarks(instance)
    places = {
        shown(post): place for post in dict.fromkeys(result.posts) if (place := landmarks.description(post))
    }
    where = "".join(
        f"{post}: " * (len(shared) > 1) + f"{shown(place[0].upper() + place[1:])}. "
        for post, place in places.items()
    )
    return Card("Where to wait", ", ".join(names), where + who)


def _loss(instance: Instance, result: Result) -> Card:
    return Card(
        "Expected loss from an attack",
        loss_text(instance, result.loss, 4),
        "The average value lost if the attacker knows this plan and picks the best target. "
        f"With no patrol it is {number(instance.largest_value, 4)}.",
    )


def _proof(instance: Instance, result: Result) -> Card:
    title = "Could a plan do better?"
    rival = (
        "plan with fixed routes" if is_pure(result) else "plan" + " that keeps the rules" * bool(result.rules)
    )
    bound = bound_text(instance, result, 4)
    does_better = "loses less" if result.objective is None else "does better"
    where = "any allowed post" if result.run.get("starts") == [] else _posts_noun(result)
    if in_doubt(result):
        return Card(title, "In doubt", "A second method disagrees with this result: see below.", "warning")
    if result.status == Status.OPTIMAL:
        figure = "Not with fixed routes" if is_pure(result) else "No: proven best"
        meaning = f"It is proven that no {rival} from {where} {does_better}, so the gap is zero."
        return Card(title, figure, meaning, "good")
    gap = (
        loss_text(instance, result.loss - result.loss_bound, 4)
        if result.objective is None
        else gap_text(instance, result)
    )
    return Card(
        title,
        f"Perhaps, by up to {gap}",
        f"{status_text(result).capitalize()}. No {rival} from {where} {does_better} than {bound}: "
        f"the gap is {gap_text(instance, result)}.",
        "warning",
    )


def _reach(result: Result, rows: list[Exposure]) -> Card:
    title, beyond = "Targets that cannot be protected", [row for row in rows if row.is_lost]
    if not beyond:
        meaning = f"A direct run from {_posts_noun(result)} reaches any one target before its deadline."
        return Card(title, "None", meaning, "good")
    causes = [f"too far from {_posts_noun(result)} to reach in time"] * any(
        not row.reachable for row in beyond
    )
    causes += ["with no sensor"] * any(not row.target.detection for row in beyond)
    meaning = f"{', or '.join(causes).capitalize()}. "
    if any(row.worst for row in beyond):
        meaning += f"{shown(beyond[0].target.id)} alone sets the loss: no choice of routes can lower it."
    else:
        meaning += f"The most valuable is {shown(beyond[0].target.id)}, worth {number(beyond[0].loss, 4)}."
    return Card(title, f"{len(beyond):,} of {len(rows):,}", meaning, "warning")


def _posts_noun(result: Result) -> str:
    return "this post" if len(result.posts) == 1 else "these posts"


def card_html(card: Card) -> str:
    return (
        f'<section class="card {card.tone}"><h2>{escape(card.title)}</h2>'
        f"<strong>{escape(card.figure)}</strong><p>{escape(card.meaning)}</p></section>"
    )
