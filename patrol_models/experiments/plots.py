"""The plots of a study folder. Importing this module needs matplotlib."""

import io
import math
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from patrol_models.basics.errors import warn
from patrol_models.basics.text import write_together
from patrol_models.experiments.rows import COUNTS, FAILURES, PER_DAY, Row, as_text
from patrol_models.experiments.settings import QUESTION_OPTIONS
from patrol_models.experiments.study import Plot
from patrol_models.game.precision import OF_LARGEST_VALUE
from patrol_models.questions.options import SPREADS

MAX_PANELS = 12
MAX_LINES = 30
# The options that may go along the axis of a standard plot.
SWEPT = (*SPREADS, "false_alarms", PER_DAY, "attacks", "decoys")
LOGARITHMIC = ("seconds", *COUNTS)
# Okabe and Ito's colours, which colour-blind readers tell apart. Five markers make 35 distinct pairs.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv"
AXIS_LABELS = {
    "ratio": "utility / optimal utility",
    "ratio_bound": "utility / upper bound on it",
    "time_away": "share of time away",
}


def draw_plots(folder: Path, rows: list[Row], asked: list[Plot]) -> list[Path]:
    """Draw the standard plots that have something to show, and those asked for."""
    # A dollar sign in a user's name is no mathematics, and a letter that the font lacks is no fault.
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figures = _standard_figures(rows)
        for plot in asked:
            figures[plot.name] = curves(
                rows, plot.x, plot.y, [plot.lines], [plot.panels] if plot.panels else []
            )
            if figures[plot.name] is None:
                warn(
                    f"the plot {plot.name!r} is left out: it needs runs with numbers in {plot.x!r} and "
                    f"{plot.y!r}, and at most {MAX_LINES} lines and {MAX_PANELS} panels"
                )
        drawn = []
        for name, figure in figures.items():
            path = folder / f"{name}.png"
            if figure is None:
                # One from before the study file was changed would mislead.
                path.unlink(missing_ok=True)
                continue
            figure.savefig(content := io.BytesIO(), format=path.suffix[1:], dpi=130)
            write_together({path: content.getvalue()})
            drawn.append(path)
    return drawn


def _standard_figures(rows: list[Row]) -> dict[str, Figure | None]:
    def varying(columns: Iterable[str]) -> list[str]:
        return [name for name in columns if len({as_text(row[name]) for row in rows}) > 1]

    parameters = varying(name for name in rows[0] if name.startswith("family_") and name != "family_seed")
    numeric = [name for name in parameters if all(_is_number(row[name]) for row in rows)]
    is_daily = all(row[PER_DAY] is not None or row["false_alarms"] is None for row in rows)
    questions = varying(PER_DAY if is_daily and own == "false_alarms" else own for own in QUESTION_OPTIONS)
    swept = [name for name in questions if name in SWEPT and all(_is_number(row[name]) for row in rows)]
    x = (
        "targets"
        if "family_targets" in parameters
        else [*numeric, *varying(["targets", "patrollers"]), *swept, "targets"][0]
    )
    panels = [*varying(["family"]), *(name for name in parameters if name not in (x, "family_targets"))]
    lines = ["algorithm", *(name for name in questions if name != x)]
    if len(_groups(rows, panels)) > MAX_PANELS:
        panels = []
    short = any(row["ratio"] is not None and row["ratio"] < 1 - OF_LARGEST_VALUE for row in rows)
    return {
        "scaling": curves(rows, x, "seconds", lines, panels),
        "ratios": curves(rows, x, "ratio", lines, panels) if short else None,
        "profile": _profile_figure(rows),
    }


def curves(rows: list[Row], x: str, y: str, lines: list[str], panels: list[str]) -> Figure | None:
    """The mean of ``y`` against ``x``. A point is hollow if a run behind it was cut short or lacks ``y``."""
    rows = [row for row in rows if _is_number(row[x])]
    usable = [row for row in rows if _has(row, y)]
    # A method that never reports y, as column generation does not count states, leaves no gap.
    reporting = {row["algorithm"] for row in usable}
    rows = [row for row in rows if row["algorithm"] in reporting or row["status"] in FAILURES]
    names, titles = list(_groups(usable, lines)), list(_groups(usable, panels))
    if not usable or len(names) > MAX_LINES or len(titles) > MAX_PANELS:
        return None
    figure, grid = _figure(len(titles), len(names))
    by_panel, any_hollow = _groups(rows, panels), False
    for axes, title in zip(grid, titles, strict=True):
        by_line = _groups(by_panel[title], lines)
        for number, name in enumerate(names):
            points, style = _points(by_line.get(name, []), x, y), _style(number)
            axes.plot([point[0] for point in points], [point[1] for point in points], **style)
            if hollow := [point[:2] for point in points if not point[2]]:
                axes.plot(*zip(*hollow, strict=True), **style, linestyle="", markerfacecolor="white")
                any_hollow = True
        axes.set_title(title, fontsize="medium", wrap=True)
        axes.set(xlabel=_axis_label(x), ylabel=f"mean {_axis_label(y)}")
        axes.tick_params(labelleft=True)
        if all(isinstance(row[x], int) for row in rows):
            axes.xaxis.set_major_locator(
                MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
            )
        if y in LOGARITHMIC and all(row[y] > 0 for row in usable):
            axes.set_yscale("log")
            _plain_log_ticks(axes.yaxis, [row[y] for row in usable])
        else:
            axes.ticklabel_format(axis="y", useOffset=False)
    _legend(figure, names, any_hollow)
    return figure


def _points(rows: list[Row], x: str, y: str) -> list[tuple[float, float, bool]]:
    by_x: dict[float, list[Row]] = defaultdict(list)
    for row in rows:
        by_x[row[x]].append(row)
    points = []
    for position, runs in sorted(by_x.items()):
        if values := [run[y] for run in runs if _has(run, y)]:
            whole = len(values) == len(runs) and all(run["status"] != "time_limit" for run in runs)
            points.append((position, fmean(values), whole))
    return points


def performance_ratios(rows: list[Row]) -> dict[str, list[float]]:
    """For each algorithm and each of its questions, its time to a proof over the quickest; inf for none."""
    ratios: dict[str, list[float]] = defaultdict(list)
    for runs in _groups(rows, ["instance", "start", *QUESTION_OPTIONS]).values():
        times = [run["seconds"] if run["status"] == "optimal" else math.inf for run in runs]
        for run, seconds in zip(runs, times, strict=True):
            ratios[run["algorithm"]].append(seconds / min(times) if seconds < math.inf else math.inf)
    return {name: sorted(own) for name, own in ratios.items()}


def _profile_figure(rows: list[Row]) -> Figure | None:
    """Dolan and Moré's performance profile."""
    ratios = {name: own for name, own in performance_ratios(rows).items() if own[0] < math.inf}
    if not 2 <= len(ratios) <= MAX_LINES:
        return None
    figure, (axes,) = _figure(1, len(ratios))
    end = 1.5 * max(ratio for own in ratios.values() for ratio in own if ratio < math.inf)
    for number, own in enumerate(ratios.values()):
        proven = [ratio for ratio in own if ratio < math.inf]
        shares = [count / len(own) for count in (*range(len(proven) + 1), len(proven))]
        axes.step([1, *proven, end], shares, where="post", markevery=0.2, **_style(number))
    axes.set(xscale="log", xlim=(1, end), ylim=(0, 1.03))
    axes.set(xlabel="time / time of the quickest proof", ylabel="share of runs proven optimal")
    _plain_log_ticks(axes.xaxis, [1, end])
    _legend(figure, list(ratios), hollow=False)
    return figure


def _figure(panels: int, lines: int) -> tuple[Figure, list[Axes]]:
    across = 2 if panels == 4 else min(panels, 3)
    down = math.ceil(panels / across)
    size = (max(7.5, 3.9 * across), (4.2 if panels == 1 else 3.2 * down) + 0.25 * math.ceil(lines / 3))
    figure = Figure(figsize=size, layout="constrained")
    grid: list[Axes] = []
    for number in range(1, panels + 1):
        first = grid[0] if grid else None
        grid.append(figure.add_subplot(down, across, number, sharex=first, sharey=first))
        grid[-1].grid(alpha=0.25)
    return figure, grid


def _legend(figure: Figure, names: list[str], hollow: bool) -> None:
    handles = [Line2D([], [], **_style(number)) for number in range(len(names))]
    if hollow:
        handles.append(Line2D([], [], color="grey", marker="o", markerfacecolor="white", linestyle=""))
        names = [*names, "some runs cut short or missing"]
    across = max(1, int(figure.get_figwidth() * 11 / (max(map(len, names)) + 6)))
    figure.legend(handles, names, loc="outside lower center", ncols=across, frameon=False)


def _plain_log_ticks(axis: Any, values: Sequence[float]) -> None:
    axis.set_major_locator(LogLocator(subs=(1,) if max(values) > 100 * min(values) else (1, 2, 5)))
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter(NullFormatter())


def _groups(rows: list[Row], columns: list[str]) -> dict[str, list[Row]]:
    """The rows by a label that gives their values in these columns."""
    groups: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        groups[", ".join(_named(name, row[name]) for name in columns if row.get(name) is not None)].append(
            row
        )
    return groups


def _named(column: str, value: Any) -> str:
    speaks_for_itself = column in ("algorithm", "family", "instance", "method")
    return as_text(value) if speaks_for_itself else f"{_axis_label(column)} {as_text(value)}"


def _axis_label(column: str) -> str:
    return AXIS_LABELS.get(column, column.removeprefix("family_").replace("_", " "))


def _style(number: int) -> dict[str, Any]:
    return {
        "color": COLOURS[number % len(COLOURS)],
        "marker": MARKERS[number % len(MARKERS)],
        "markersize": 5,
    }


def _has(row: Row, column: str) -> bool:
    return _is_number(row[column]) and row["status"] not in FAILURES


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float)
