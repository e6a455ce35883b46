"""A sensor design for people: its sensors, its rival, and its loss against the budget."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path

from rich.console import RenderableType
from rich.text import Text

from patrol_models.basics.errors import InputError, counted, some_of
from patrol_models.basics.text import FilePath, check_writable
from patrol_models.game.landmarks import Landmarks
from patrol_models.game.precision import Precision
from patrol_models.game.result import Status
from patrol_models.game.sensor_design import Layout, SensorDesign
from patrol_models.report.figure import INK, SETTINGS, plotting
from patrol_models.report.sheet import as_text
from patrol_models.report.terminal import plain_table, print_parts
from patrol_models.report.wording import (
    excess_text,
    joined,
    loss_text,
    number,
    percent,
    post_labels,
    post_names,
    recorded_game,
    scope_text,
    shown,
)

CURVE_FORMATS = (".png", ".svg", ".pdf", ".csv")
BAR_WIDTH = 30
ENDINGS = {
    Status.OPTIMAL: "proven optimal",
    Status.GAP: "within the gap asked for",
    Status.TIME_LIMIT: "not proven: the time ran out",
    Status.INTERRUPTED: "not proven: interrupted",
    Status.HEURISTIC: "not proven: the search stalled; a time limit makes it go on",
}


def print_design(design: SensorDesign) -> None:
    plan, given = design.result, design.certificate.starts if design.certificate else ()
    scope = scope_text(
        given=post_names(design.instance, given),
        chosen=len(design.posts) - len(given),
        margin=plan.margin,
        closed=plan.closed,
        miss_rate=plan.miss_rate,
        spreads=recorded_game(plan),
    )
    print_parts(
        [
            *_headline(design),
            *_sensors(design),
            "",
            *_rival(design),
            *_curve(design),
            *["", scope] * bool(scope),
        ]
    )


def _headline(design: SensorDesign) -> Iterator[RenderableType]:
    game, table = design.instance, plain_table(show_header=False, Label="left", Value="left")
    is_proven = Precision.of(game).meets(design.loss, design.loss_bound)
    ending = ENDINGS[design.status]
    if design.status == Status.HEURISTIC and design.certificate and design.certificate.shortlist:
        ending = "not proven: the posts come from a shortlist"
    table.add_row("Design", f"{counted(len(design.sensors), 'sensor')}, {ending}")
    table.add_row(
        "Loss",
        loss_text(game, design.loss)
        + f"; no design loses under {loss_text(game, design.loss_bound)}" * (not is_proven),
    )
    if (avoidable := design.avoidable_loss) is not None:
        bound = design.avoidable_bound or 0.0
        is_proven &= Precision.of(game).meets(avoidable, bound)
        table.add_row("Lost", f"{shown(some_of(design.lost))}: no sensor can help, and that sets the loss")
        doubt = f"; perhaps as low as {loss_text(game, bound)}" * (not is_proven)
        table.add_row("Avoidable", f"{loss_text(game, avoidable)} (the worst loss among the others{doubt})")
    is_dear = design.cost_bound < design.cost * (1 - 1e-5)
    cheaper = f"; as little as {number(design.cost_bound)} may do" * (is_proven and is_dear)
    table.add_row("Cost", f"{number(design.cost)} of {number(design.budget)}{cheaper}")
    table.add_row("Wait at", "\n".join(post_names(game, design.posts)))
    yield table


def _sensors(design: SensorDesign) -> Iterator[RenderableType]:
    game, worth = design.instance, design.avoidable_without or design.loss_without
    least = _loss_of(design)
    table = plain_table(
        Sensor="left", Cost="right", Targets="right", Loss_without_it="right", _="left", Where="left"
    )
    if design.lost:
        table.columns[3].header = "Avoidable without it"
    chosen = [sensor for sensor in game.sensors if sensor.id in worth]
    landmarks = Landmarks(game)
    for sensor in sorted(chosen, key=lambda sensor: -(worth[sensor.id] or 0)):
        loss = worth[sensor.id]
        notes = [
            "no time" if loss is None else excess_text(game, loss, least) * bool(least),
            *["fixed"] * sensor.fixed,
        ]
        table.add_row(
            shown(sensor.id),
            number(sensor.cost),
            str(len(sensor.targets)),
            "?" if loss is None else loss_text(game, loss),
            ", ".join(filter(None, notes)),
            shown(landmarks.description_at(sensor.position)) if sensor.position else "",
        )
    if not any(table.columns[-1].cells):
        table.columns.pop()
    if chosen:
        yield from (Text(), table)


def _loss_of(design: SensorDesign | Layout) -> float:
    """The loss that sensors can change."""
    return design.loss if design.avoidable_loss is None else design.avoidable_loss


def _rival(design: SensorDesign) -> Iterator[RenderableType]:
    game, rival = design.instance, design.most_coverage
    total = sum(target.value for target in game.targets)
    table = plain_table(
        Design="left", Cost="right", Value_seen="right", Loss="right", Post="left", Sensors="left"
    )
    rows: list[tuple[str, SensorDesign | Layout]] = [("this one", design), ("most coverage", rival)]
    for name, own in rows:
        seen, sensors = percent(min(1, own.seen_value / total)), own.sensors if own is rival else ["above"]
        names = joined(post_labels(game, own.posts)), ", ".join(map(shown, sensors))
        table.add_row(name, number(own.cost), seen, loss_text(game, _loss_of(own)), *names)
    if design.lost:
        table.columns[3].header = "Avoidable"
    yield table


def _curve(design: SensorDesign) -> Iterator[RenderableType]:
    if not design.curve:
        return
    game, table = (
        design.instance,
        plain_table(Budget="right", Sensors="right", Loss="right", Bound="right", _="left"),
    )
    for point in design.curve:
        bar = "#" * round(BAR_WIDTH * point.loss / (design.curve[0].loss or 1))
        losses = (loss_text(game, loss) for loss in (point.loss, point.loss_bound))
        table.add_row(number(point.budget), str(len(point.sensors)), *losses, Text(bar, "blue"))
    yield from (Text(), table)


def check_curve_file(path: FilePath) -> None:
    if (suffix := Path(path).suffix.lower()) not in CURVE_FORMATS:
        raise InputError(f"{path}: is no kind of curve; end the name in one of {', '.join(CURVE_FORMATS)}")
    check_writable(path)
    if suffix != ".csv":
        plotting()


def curve_bytes(design: SensorDesign, path: FilePath) -> bytes:
    """A table or a plot, as the name of the file says."""
    if (suffix := Path(path).suffix.lower()) == ".csv":
        writer = csv.writer(text := io.StringIO())
        writer.writerow(["budget", "cost", "loss", "loss_bound", "posts", "sensors"])
        for point in design.curve:
            names = (as_text("; ".join(ids)) for ids in (point.posts, point.sensors))
            writer.writerow([point.budget, point.cost, point.loss, point.loss_bound, *names])
        return text.getvalue().encode("utf-8-sig")
    with plotting().rc_context(SETTINGS):
        from matplotlib.figure import Figure

        axes = (figure := Figure(figsize=(6, 3.8), layout="constrained")).subplots()
        budgets, losses, bounds = (
            [getattr(p, name) for p in design.curve] for name in ("budget", "loss", "loss_bound")
        )
        axes.plot(
            budgets, losses, "o-", drawstyle="steps-post", color="#2166ac", label="best design", clip_on=False
        )
        if not all(map(Precision.of(design.instance).meets, losses, bounds)):
            axes.plot(budgets, bounds, "_", color=INK, markersize=12, label="no design does better")
        axes.plot(
            design.budget,
            design.most_coverage.loss,
            "x",
            color="#b2182b",
            label="most coverage",
            clip_on=False,
        )
        axes.set(xlabel="Budget", ylabel="Loss", ylim=(0, None))
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False)
        figure.savefig(content := io.BytesIO(), format=suffix[1:], dpi=200)
    return content.getvalue()
