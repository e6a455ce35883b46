"""The page's verdicts: the plan against simpler ones, under other spreads, and without false alarms."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

from patrol_models.basics.errors import counted
from patrol_models.game.instance import Instance
from patrol_models.game.nuisance import Nuisance, nuisances
from patrol_models.game.precision import Precision
from patrol_models.game.result import Result
from patrol_models.game.slack import Slowdown
from patrol_models.report.findings import RIVAL_NAMES, rival_notes, slack_text
from patrol_models.report.spread_chart import chart_svg, loss_curve
from patrol_models.report.threats import (
    NOISY_SIGNALS,
    NUISANCE_HEADINGS,
    NUISANCE_NOTE,
    comparison_notes,
    loss_with_no_patrol,
    nuisance_cells,
)
from patrol_models.report.wording import joined, loss_text, post_names, shown, time_text

if TYPE_CHECKING:
    from patrol_models.questions.compare import Rival


def comparison_html(instance: Instance, result: Result, rivals: Sequence["Rival"]) -> str:
    lines, longest = [], max(rival.loss for rival in rivals) or 1.0
    for rival in rivals:
        notes = rival_notes(instance, rival, rivals[0])
        notes += [f"from {joined(post_names(instance, rival.posts))}"] * (rival.posts != result.posts)
        notes += ["best found"] * (not rival.proven)
        lines.append(
            f"<tr><td>{RIVAL_NAMES[rival.name]}</td><td>{loss_text(instance, rival.loss)}</td>"
            f'<td><svg viewBox="0 0 100 1" preserveAspectRatio="none" aria-hidden="true">'
            f'<rect width="{100 * rival.loss / longest:.1f}" height="1"/></svg></td>'
            f"<td>{escape(', '.join(notes))}</td></tr>"
        )
    lead = "The attacker's best expected gain against each" + (
        ", under this plan's spreads. Rules of thumb go first where they expect to be in time."
        if result.has_spread
        else ". Rules of thumb skip what they cannot reach in time."
    )
    lead += "".join(f" {note}" for note in comparison_notes(result))
    lead += " Only this plan is held to your rules." * bool(result.rules)
    return _box("comparison", "Does it beat simpler plans?", lead, f"<table>{''.join(lines)}</table>")


def spread_html(instance: Instance, result: Result) -> str:
    lead = "The loss of these same routes at each spread, which is a time's standard deviation over its mean."
    curve = loss_curve(instance, result)
    if not Precision.of(instance).meets(curve.losses[0], curve.losses[curve.planned]):
        lead += " Less spread costs more here, since stops planned after their deadlines lose their chance."
    lead += " The chart is for the normal mean speed, without the margin." * bool(result.margin)
    lead += "" if result.has_spread or result.is_wider else f" {_slack_text(instance, result)}"
    title = "What if times vary more, or less?" if result.has_spread else "What if times vary?"
    return _box("spread", title, lead, chart_svg(instance, curve, loss_with_no_patrol(instance, result)))


def nuisance_html(instance: Instance, result: Result) -> str:
    """Nothing if there are no false alarms."""
    if not (rows := nuisances(instance, result)):
        return ""

    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    def table(own: Sequence[Nuisance]) -> str:
        body = "".join(line("td", nuisance_cells(instance, row)) for row in own)
        return f"<table><thead>{line('th', NUISANCE_HEADINGS)}</thead><tbody>{body}</tbody></table>"

    markup = table(rows[:NOISY_SIGNALS])
    if rest := rows[NOISY_SIGNALS:]:
        markup += f"<details><summary>{counted(len(rest), 'more signal')}</summary>{table(rest)}</details>"
    lead = f"What each signal's false alarms cost, the costliest first. {NUISANCE_NOTE}"
    return _box("nuisance", "Which sensor should be mended first?", lead, markup)


def _slack_text(instance: Instance, result: Result) -> str:
    tightest = Slowdown(instance, result).tightest()
    text = f"With certain times, {slack_text(tightest.slack if tightest else None)}."
    if tightest:
        visit = tightest.visit
        spare = time_text(max(0.0, visit.target.deadline - visit.arrival), instance.time_unit)
        text += f" The tightest arrival is at {shown(visit.target.id)} under {shown(tightest.signal)}"
        text += f", with {spare} to spare."
    return text


def _box(name: str, title: str, lead: str, markup: str) -> str:
    head = f'<h2>{title}</h2><p class="soft">{escape(lead)}</p>'
    return f'<section class="box" id="{name}">{head}{markup}</section>'
