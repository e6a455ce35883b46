"""The head of the page, in words for a reader who does not know the model."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from html import escape

from patrol_models.basics.errors import counted
from patrol_models.game.chances import LEAST_CHANCE
from patrol_models.game.instance import Instance
from patrol_models.game.landmarks import Landmarks
from patrol_models.game.place_names import name_and_position
from patrol_models.game.result import Result, Status
from patrol_models.game.scope import given_posts
from patrol_models.report.exposure import Exposure
from patrol_models.report.findings import (
    bound_text,
    gap_text,
    in_doubt,
    is_pure,
    outcome_text,
    ranked_posts,
    remarks,
    status_text,
)
from patrol_models.report.threats import has_two_attacks, loss_with_no_patrol
from patrol_models.report.wording import (
    chance_text,
    joined,
    loss_text,
    number,
    plan_scope_text,
    post_names,
    shown,
)

POSTS_COMPARED = 5
# More characters than this get smaller type.
LONG_FIGURE = 30


@dataclass(frozen=True)
class Card:
    title: str
    figure: str
    meaning: str
    tone: str = "plain"


def cards(instance: Instance, result: Result, rows: list[Exposure]) -> list[Card]:
    proof = _proof(instance, result)
    proof = replace(proof, meaning=f"{proof.meaning} {plan_scope_text(instance, result)}".rstrip())
    return [_posts(instance, result), _loss(instance, result), proof, _reach(result, rows)]


def notes(instance: Instance, result: Result) -> Iterator[tuple[str, str]]:
    if result.objective is not None:
        yield (
            "Objective",
            f"the plan is chosen for your own objective, {number(result.objective)}, and not for the loss",
        )
    yield from remarks(instance, result)
    if result.margin:
        slower = "the quickest arrivals" + " and the chances" * result.has_spread
        yield "Times", f"{slower} include the margin, and the routes' times are at normal speed"
    if ranked := ranked_posts(result):
        names = post_names(instance, [post for post, _ in ranked[:POSTS_COMPARED]])
        best = [
            f"{name}, {outcome_text(instance, own)}" for name, (_, own) in zip(names, ranked, strict=False)
        ]
        yield f"The best {len(best)} of {counted(len(ranked), 'post')}", "; ".join(best)


def _posts(instance: Instance, result: Result) -> Card:
    if len(result.posts) == 1:
        who = "The patroller waits here until an alarm sounds, then runs one of its routes."
    else:
        who = f"The {len(result.posts)} patrollers wait here until an alarm sounds."
    if result.time_away is not None:
        who += " An alarm may be false, so a plan may say to stay, and every route ends back here."
    landmarks, shared = Landmarks(instance), Counter(result.posts)
    places = [name_and_position(post, landmarks.description(post)) for post in shared]
    names = [
        shown(name) + f" ({count} patrollers)" * (count > 1)
        for (name, _), count in zip(places, shared.values(), strict=True)
    ]
    positions = "; ".join(position for _, position in places)
    where = f" Position{'s' * (len(places) > 1)}: {positions}." * all(position for _, position in places)
    return Card("Where to wait", joined(names), who + where)


def _loss(instance: Instance, result: Result) -> Card:
    picks = "the best one or two targets" if has_two_attacks(result) else "the best target"
    return Card(
        "Expected loss from " + ("two attacks" if has_two_attacks(result) else "an attack"),
        loss_text(instance, result.loss),
        f"The average value lost if the attacker knows this plan and picks {picks}"
        f"{' and decoy' * bool(result.decoys)}. "
        f"With no patrol it is {number(loss_with_no_patrol(instance, result))}.",
    )


def _proof(instance: Instance, result: Result) -> Card:
    title = "Could a plan do better?"
    rival, kept = (
        "plan" + " with fixed routes" * is_pure(result),
        " that keeps the rules" * bool(result.rules),
    )
    bound = bound_text(instance, result)
    does_better = "loses less" if result.objective is None else "does better"
    where = "any allowed post" if result.run.get("starts") == [] else _posts_noun(result)
    if 0 < (given := len(given_posts(result.run))) < len(result.posts):
        where = f"the given post{'s' * (given > 1)} and any allowed others"
    if in_doubt(result):
        return Card(title, "In doubt", "A second method disagrees with this result: see below.", "warning")
    if result.status == Status.OPTIMAL:
        own = " on your objective" * (result.objective is not None)
        figure = "Not with fixed routes" if is_pure(result) else "No: proven best"
        meaning = f"It is proven that no {rival} from {where}{kept} {does_better}{own}, so the gap is zero."
        return Card(title, figure, meaning, "good")
    gap = (
        loss_text(instance, result.loss - result.loss_bound)
        if result.objective is None
        else gap_text(instance, result)
    )
    return Card(
        title,
        f"Perhaps, by up to {gap}",
        f"{status_text(result).capitalize()}. No {rival} from {where}{kept} {does_better} than {bound}: "
        f"the gap is {gap_text(instance, result)}.",
        "warning",
    )


def _reach(result: Result, rows: list[Exposure]) -> Card:
    title, beyond = "Targets that cannot be protected", [row for row in rows if row.is_lost]
    if not beyond:
        meaning = f"A direct run from {_posts_noun(result)} reaches any one target before its deadline."
        if result.has_spread:
            hardest = min(rows, key=lambda row: row.best_chance)
            meaning = (
                f"A direct run from {_posts_noun(result)} has a chance at every target. "
                f"The least is {chance_text(hardest.best_chance)}, at {shown(hardest.target.id)}."
            )
        if doubtful := sum(row.is_doubtful for row in rows):
            return Card(title, f"None, but {doubtful:,} with a chance under half", meaning, "warning")
        return Card(title, "None", meaning, "good")
    aim = f"for a chance of {LEAST_CHANCE:.0%}" if result.has_spread else "to reach in time"
    causes = [f"too far from {_posts_noun(result)} {aim}"] * any(not row.reachable for row in beyond)
    causes += ["with no sensor"] * any(not row.target.detection for row in beyond)
    meaning = f"{', or '.join(causes).capitalize()}. "
    if any(row.worst for row in beyond) and has_two_attacks(result):
        meaning += f"{shown(beyond[0].target.id)} is in the attacker's best strike."
    elif any(row.worst for row in beyond):
        meaning += f"{shown(beyond[0].target.id)} alone sets the loss: no choice of routes can lower it."
    else:
        meaning += f"The most valuable is {shown(beyond[0].target.id)}, worth {number(beyond[0].loss)}."
    return Card(title, f"{len(beyond):,} of {len(rows):,}", meaning, "warning")


def _posts_noun(result: Result) -> str:
    return "this post" if len(result.posts) == 1 else "these posts"


def card_html(card: Card) -> str:
    size = " long" * (len(card.figure) > LONG_FIGURE)
    return (
        f'<section class="card {card.tone}{size}"><h2>{escape(card.title)}</h2>'
        f"<strong>{escape(card.figure)}</strong><p>{escape(card.meaning)}</p></section>"
    )
