"""The page's two figures of merit: the plan against simpler ones, and its loss as the patroller slows."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

from patrol_models.game.instance import Instance
from patrol_models.game.result import Result
from patrol_models.game.slack import Slowdown
from patrol_models.report.findings import RIVAL_NAMES, slack_text
from patrol_models.report.wording import excess_text, joined, loss_text, percent, post_names, shown, time_text

if TYPE_CHECKING:
    from patrol_models.questions.compare import Rival

SLOWDOWNS = (0.0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)


def comparison_html(instance: Instance, result: Result, rivals: Sequence["Rival"]) -> str:
    rows = []
    for rival in rivals:
        notes = [excess_text(instance, rival.loss, rivals[0].loss)] * (rival is not rivals[0])
        notes += [f"from {joined(post_names(instance, rival.posts))}"] * (rival.posts != result.posts)
        notes += ["best found"] * (not rival.proven)
        rows.append((RIVAL_NAMES[rival.name], rival.loss, ", ".join(notes)))
    lead = (
        "The attacker's best expected gain against each. Rules of thumb skip what they cannot reach in time."
    )
    lead += " Only this plan is held to your rules." * bool(result.rules)
    return _bars(instance, "comparison", "Does it beat simpler plans?", lead, rows)


def slowdown_html(instance: Instance, result: Result) -> str:
    slowdown = Slowdown(instance, result)
    tightest = slowdown.tightest()
    lead = f"{slack_text(tightest.slack if tightest else None).capitalize()}."
    if tightest:
        visit = tightest.visit
        spare = time_text(max(0.0, visit.target.deadline - visit.arrival), instance.time_unit)
        lead += f" The tightest arrival is at {shown(visit.target.id)} under {shown(tightest.signal)}"
        lead += f", with {spare} to spare."
    losses = {share: slowdown.loss(share) for share in SLOWDOWNS}
    rows = [
        (f"{percent(share)} slower", loss, excess_text(instance, loss, losses[0]))
        if share
        else ("As planned", loss, "")
        for share, loss in losses.items()
    ]
    return _bars(instance, "slowdown", "What if the patroller is slower?", lead, rows)


def _bars(
    instance: Instance, name: str, title: str, lead: str, rows: Sequence[tuple[str, float, str]]
) -> str:
    longest = max(loss for _, loss, _ in rows) or 1.0
    lines = (
        f"<tr><td>{escape(label)}</td><td>{loss_text(instance, loss)}</td>"
        f'<td><svg viewBox="0 0 100 1" preserveAspectRatio="none" aria-hidden="true">'
        f'<rect width="{100 * loss / longest:.1f}" height="1"/></svg></td><td>{escape(note)}</td></tr>'
        for label, loss, note in rows
    )
    return (
        f'<section class="box" id="{name}"><h2>{title}</h2><p class="soft">{escape(lead)}</p>'
        f"<table>{''.join(lines)}</table></section>"
    )
