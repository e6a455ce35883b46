"""A result as a notebook shows it."""

from html import escape

from patrol_models.game.instance import Instance
from patrol_models.game.nuisance import nuisances
from patrol_models.game.result import Result
from patrol_models.game.scope import given_posts
from patrol_models.report.exposure import exposures
from patrol_models.report.findings import status_text
from patrol_models.report.page import page_bytes
from patrol_models.report.summary import cards, notes
from patrol_models.report.threats import nuisance_cells
from patrol_models.report.wording import number, posts_text, recorded_game, scope_text
from patrol_models.report.writer import checked_result

MAP_HEIGHT_PIXELS = 640


def result_html(instance: Instance | None, result: Result) -> str:
    """The summary is a plain table, which also survives where a viewer strips frames and scripts."""
    if instance is None:
        bound = result.loss_bound if result.objective_bound is None else result.objective_bound
        given = given_posts(result.run)
        scope = scope_text(
            given=given,
            chosen=len(result.posts) - len(given),
            margin=result.margin,
            closed=result.closed,
            miss_rate=result.miss_rate,
            spreads=recorded_game(result),
        )
        own = " on the objective" * (result.objective_bound is not None)
        return _table(
            [
                ("Where to wait", posts_text(result), ""),
                (
                    "Loss",
                    number(result.loss),
                    f"{status_text(result)}; bound {number(bound)}{own}. {scope}".rstrip(),
                ),
                ("Map", "", "result.of(instance) shows it."),
            ]
        )
    result = checked_result(instance, result)
    rows = [(c.title, c.figure, c.meaning) for c in cards(instance, result, exposures(instance, result))]
    rows += [(label, "", text) for label, text in notes(instance, result)]
    for row in nuisances(instance, result)[:1]:
        name, rate, _, away, saving = nuisance_cells(instance, row)
        cost = f"{rate}, and {away} of the time away. Without them this plan's loss falls by {saving}."
        rows += [("Costliest false alarms", name, cost)] * (row.time_away > 0)
    page = escape(page_bytes(instance, result, None, None).decode())
    style = f"width:100%;height:{MAP_HEIGHT_PIXELS}px;border:0"
    frame = f'<iframe title="Map" sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'
    return _table(rows) + frame


def _table(rows: list[tuple[str, str, str]]) -> str:
    left = 'style="text-align:left"'
    lines = (
        f"<tr><th {left}>{escape(title)}</th><td {left}><b>{escape(figure)}</b></td>"
        f"<td {left}>{escape(meaning)}</td></tr>"
        for title, figure, meaning in rows
    )
    # The classes keep MathJax from reading ids between dollar signs as formulas.
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>'
