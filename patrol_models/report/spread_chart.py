"""A small chart of what a plan's routes lose as the spread of times grows."""

from dataclasses import dataclass
from html import escape

from patrol_models.game.fragility import TRIAL_SPREAD
from patrol_models.game.instance import Instance
from patrol_models.game.result import Result
from patrol_models.game.valuation import loss_under
from patrol_models.game.variations import as_solved
from patrol_models.report.wording import loss_text, number, percent

SPREADS = (0.0, 0.01, 0.02, 0.05, TRIAL_SPREAD, 0.15, 0.2, 0.3, 0.4, 0.5, 0.75, 1.0)
# Each point copies the game and walks every path, so past this many edges, targets and steps there are fewer.
LARGE, FEW_SPREADS = 12_000, (0.0, 0.02, TRIAL_SPREAD, 0.3, 0.5, 1.0)
WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 400, 210, 14, 384, 22, 170


@dataclass(frozen=True)
class Curve:
    """The ``losses`` by spread, with what the spread is ``of`` and the one that was ``planned`` for."""

    of: str
    planned: float
    losses: dict[float, float]


def loss_curve(instance: Instance, result: Result) -> Curve:
    """Both spreads vary together if the plan has them alike. Otherwise one varies, and the other is held."""
    game = as_solved(instance, result)
    travel = game.travel_spread
    deadline = result.deadline_spread if any(target.deadline_sd for target in game.targets) else 0.0
    of_deadlines = deadline == travel or bool(deadline and not travel)
    of_travel = deadline == travel or not of_deadlines
    planned = travel if of_travel else deadline or 0.0
    steps = sum(len(row["path"]) for row in result.route_rows())
    spreads = SPREADS if len(game.edges) + len(game.targets) + steps <= LARGE else FEW_SPREADS
    last = min(spread for spread in spreads if spread >= max(0.5, min(1.0, 1.25 * planned)))
    losses = {
        spread: loss_under(game, result, spread * of_travel, spread if of_deadlines else deadline)
        for spread in sorted({planned, *spreads})
        if spread <= last
    }
    of = " and ".join(["travel times"] * of_travel + ["deadlines"] * of_deadlines)
    return Curve(of + ", with deadlines as planned" * (not of_deadlines and deadline != 0), planned, losses)


def chart_svg(instance: Instance, curve: Curve, top: float) -> str:
    """The loss runs from 0 to the ``top``, that of no patrol. Every point has its figures as a tooltip."""
    last = max(curve.losses)
    places = {
        spread: (
            round(LEFT + (RIGHT - LEFT) * spread / last, 1),
            round(BOTTOM - (BOTTOM - TOP) * loss / top, 1),
        )
        for spread, loss in curve.losses.items()
    }
    parts = [
        f'<path class="axis" d="M{LEFT} {TOP}H{RIGHT}M{LEFT} {BOTTOM}H{RIGHT}"/>',
        _text(RIGHT, TOP - 6, f"no patrol: {number(top)}", "end"),
        _text(RIGHT, BOTTOM - 5, "no loss", "end"),
        *(_text(LEFT + (RIGHT - LEFT) * n / 5, BOTTOM + 16, percent(last * n / 5)) for n in range(6)),
        _text(WIDTH / 2, HEIGHT - 6, f"Spread of {curve.of}"),
        f'<polyline points="{" ".join(f"{x},{y}" for x, y in places.values())}"/>',
    ]
    figures = {s: f"{percent(s)}: {loss_text(instance, loss)}" for s, loss in curve.losses.items()}
    for spread, (x, y) in places.items():
        kind = 'class="planned" r="5"' if spread == curve.planned else 'r="2.5"'
        parts.append(f'<circle {kind} cx="{x}" cy="{y}"><title>{figures[spread]}</title></circle>')
    # The planned point is labelled below the line and a second one above it, where there is room.
    x, y = places[curve.planned]
    anchor = "start" if x < WIDTH / 3 else "middle" if x < 2 * WIDTH / 3 else "end"
    y += 19 if y < BOTTOM - (24 if anchor == "start" else 38) else -10
    parts.append(_text(x, y, f"planned for {figures[curve.planned]}", anchor, "planned"))
    if not curve.planned:
        x, other = places[TRIAL_SPREAD]
        other += -8 if other > TOP + 16 else 16
        if abs(other - y) < 14:
            other = y - 14 if y > TOP + 34 else y + 14
        parts.append(_text(x, other, f"at {figures[TRIAL_SPREAD]}", kind="figure"))
    label = escape(f"Loss by spread of {curve.of}. {'; '.join(figures.values())}")
    return f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{label}">{"".join(parts)}</svg>'


def _text(x: float, y: float, text: str, anchor: str = "middle", kind: str = "") -> str:
    return f'<text class="{kind}" x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'
