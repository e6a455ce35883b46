"""Figures for papers: the protection of every target, or a panel for each option of a signal and floor."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.game.instance import Instance
from patrol_models.game.result import Result
from patrol_models.game.threat import Ringing
from patrol_models.report.directions import legs
from patrol_models.report.drawing import PATROLLER_COLOURS, PROTECTION, drawing, protection_class
from patrol_models.report.exposure import exposures
from patrol_models.report.findings import bound_text, status_text
from patrol_models.report.floor_panels import SIGN_POINTS, ZONE_COLOUR, floor_panels
from patrol_models.report.itinerary import Option, options
from patrol_models.report.lettering import Label, write_labels
from patrol_models.report.threats import threat_remarks, worst_label
from patrol_models.report.wording import (
    SLIM_CHANCE,
    chance_text,
    likely_stops,
    loss_text,
    number,
    percent,
    plan_scope_text,
    post_labels,
    posts_text,
    shown,
    time_text,
)
from patrol_models.report.zones import drawing_with_sensors

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

WIDTH_INCHES = 9.0
TITLE_WIDTH = 110
MOST_PANELS = 12
MOST_LABELS = 25
# As a share of the site's size.
SAME_SPOT = 0.01
INK = "#1c2430"
# Ids are never read as mathematics, stay text in an SVG, and the same plan gives the same file.
SETTINGS: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "patrol",
    "font.size": 9,
}
DISC: dict[str, Any] = {"edgecolors": "#4a5360", "linewidths": 0.4}
RING: dict[str, Any] = {"marker": "o", "facecolors": "none", "edgecolors": INK, "linewidths": 1.1}
CROSS: dict[str, Any] = {"marker": "x", "color": INK, "linewidths": 0.9}
STAR: dict[str, Any] = {"marker": "*", "color": INK, "edgecolors": "white", "linewidths": 0.6}


def png_bytes(instance: Instance, result: Result, signal: Ringing | None) -> bytes:
    return _rendered(instance, result, signal, format="png", dpi=200)


def svg_bytes(instance: Instance, result: Result, signal: Ringing | None) -> bytes:
    return _rendered(instance, result, signal, format="svg", dpi=200, metadata={"Date": None})


def pdf_bytes(instance: Instance, result: Result, signal: Ringing | None) -> bytes:
    return _rendered(instance, result, signal, format="pdf", dpi=200, metadata={"CreationDate": None})


def plotting() -> Any:
    try:
        import matplotlib
    except ImportError:
        raise InputError(
            "a figure needs matplotlib (the 'plot' extra); run: pip install matplotlib"
        ) from None
    return matplotlib


def _rendered(instance: Instance, result: Result, signal: Ringing | None, **how: Any) -> bytes:
    content = io.BytesIO()
    with plotting().rc_context(SETTINGS), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        _Painter(instance, result, signal).figure().savefig(content, **how)
    missing = []
    for each in caught:
        if glyph := re.match(r"Glyph (\d+) ", str(each.message)):
            missing.append(chr(int(glyph[1])))
        elif "currently does not support" not in str(each.message):
            warnings.warn(each.message, stacklevel=2)
    # An SVG keeps its text as text, for the viewer's own fonts.
    if missing and how["format"] != "svg":
        warn(
            f"the figure's font lacks {some_of(dict.fromkeys(missing))}, so they show as boxes; "
            f"an .svg or .html report shows them"
        )
    return content.getvalue()


class _Painter:
    def __init__(self, instance: Instance, result: Result, signal: Ringing | None) -> None:
        self.instance, self.result, self.signal = instance, result, signal
        self.drawing = drawing_with_sensors(instance) if instance.backdrops else drawing(instance)
        self.segments = [self.drawing.points[rows] for rows, _ in self.drawing.links()]
        self.rows = [
            row for row in exposures(instance, result) if not signal or row.target.id in signal.targets
        ]
        self.every_option = list(options(instance, result, signal)) if signal else []
        likeliest = sorted(self.every_option, key=lambda option: option.number)[:MOST_PANELS]
        kept = likeliest[: max(1, MOST_PANELS // len(floor_panels(self.drawing, self._involved(likeliest))))]
        self.options = [option for option in self.every_option if option in kept]
        self.floors = floor_panels(self.drawing, self._involved(self.options))
        self.floor = self.floors[0]

    def _involved(self, chosen: Sequence[Option]) -> list[int]:
        """The rows of a signal's walks and targets; none if the figure is of the whole site."""
        if not (self.signal and self.signal.targets):
            return []
        paths = [walk.path for option in chosen for walk in option.walks if len(walk.path) > 1]
        walked = [row for path in paths for row in self.drawing.courses.along(path)]
        return walked + [self.instance.vertex_index[name] for name in self.signal.targets]

    def at(self, names: Sequence[str]) -> Floats:
        return self.floor.points[[self.instance.vertex_index[name] for name in names]]

    def figure(self) -> "Figure":
        from matplotlib.figure import Figure

        low, high = self._frame()
        shape = (high - low)[1] / (high - low)[0]
        panels = (len(self.options) or 1) * len(self.floors)
        columns = min(panels, 1 if shape < 0.25 else 2 if shape < 0.7 or panels == 4 else 3)
        if len(self.floors) > 1 and self.options:
            # A row then has the floors of one option.
            columns = min(len(self.floors), 4)
        rows = math.ceil(panels / columns)
        title = self._title()
        height = rows * (min(WIDTH_INCHES / columns * shape, 6.5) + 0.3) + 0.7 + 0.18 * len(title)
        figure = Figure((WIDTH_INCHES, height), layout="constrained")
        figure.suptitle("\n".join(title), fontsize=10)
        lettering = []
        for place in range(panels):
            axes = figure.add_subplot(rows, columns, place + 1, aspect="equal", xticks=[], yticks=[])
            axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), frame_on=panels > 1)
            option, floor = divmod(place, len(self.floors))
            self.floor = self.floors[floor]
            self.floor.paint(axes, self.instance, self.signal)
            labels, symbols, radii = self._site(axes, 1 / columns)
            routed = self._option(axes, self.options[option]) if self.options else []
            labels += routed
            if self.drawing.floors:
                # The sign of a change of floor is a symbol too.
                symbols = np.vstack([symbols, *(label.point for label in routed)])
                radii = np.append(radii, [SIGN_POINTS / 2 + 1] * len(routed))
            axes.set_title(", ".join(filter(None, [axes.get_title(), self.floor.title])), fontsize=9)
            here = ~np.isnan(symbols[:, 0])
            labels = [label for label in labels if not np.isnan(label.point[0])]
            lettering.append((axes, labels, symbols[here], radii[here]))
        self._legend(figure)
        # Labels are placed in points, which are known only once the panels are laid out.
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        for arguments in lettering:
            write_labels(*arguments)
        return figure

    def _frame(self) -> tuple[Floats, Floats]:
        points = self.drawing.points
        if involved := self._involved(self.options):
            points = points[involved]
        elif self.drawing.floors:
            points = np.vstack([points, (0, 0), *(floor.size for floor in self.drawing.floors)])
            return points.min(axis=0) - 0.01, points.max(axis=0) + 0.01
        # Some of the rooms around a short route tell where it is.
        margin = 0.06 * (1.0 if self.drawing.floors else np.ptp(points, axis=0).max() or 1.0)
        return points.min(axis=0) - margin, points.max(axis=0) + margin

    def _title(self) -> list[str]:
        instance, result = self.instance, self.result
        status = status_text(result)
        if result.status != "optimal":
            status += f" (bound {bound_text(instance, result)})"
        figures = f"loss {loss_text(instance, result.loss)}"
        if result.objective is not None:
            figures += f", objective {number(result.objective)}"
        lines = [f"Wait at {posts_text(result, instance)}: {figures}, {status}"]
        if len(lines[0]) > TITLE_WIDTH:
            # The figures get a line of their own, so that no list of posts crowds them out.
            lines = [f"Wait at {posts_text(result, instance)}:", f"{figures}, {status}"]
        lines += textwrap.wrap(plan_scope_text(instance, result), TITLE_WIDTH)
        own = (remark for remark in threat_remarks(instance, result) if remark[0] != "Game")
        lines += [f"{label}: {text}." for label, text in own]
        if self.signal:
            some = f": the likeliest {len(self.options)} of {len(self.every_option)} options"
            noun = "Signals" if len(self.signal.signals) > 1 else "Signal"
            lines.append(f"{noun} {shown(self.signal.id)}{some * (self.options != self.every_option)}")
            if result.has_spread:
                lines.append(
                    "A stop has its chance of being in time, unless that is over 99%. "
                    f"Last stops under {SLIM_CHANCE:.0%} have no label."
                )
        return [
            part
            for line in [*lines, self.drawing.caveat]
            for part in textwrap.wrap(line, TITLE_WIDTH, max_lines=3)
        ]

    def _site(self, axes: "Axes", room: float) -> tuple[list[Label], Floats, Floats]:
        """Return the labels that it needs, and the places and radii of its symbols."""
        from matplotlib.collections import LineCollection

        axes.add_collection(LineCollection(self.segments, colors="#c3c9d1", linewidths=0.6, zorder=1))
        largest = min(200, max(14, 9000 * room / max(1, len(self.rows)))) * math.sqrt(room)
        rows = sorted(self.rows, key=lambda row: -row.target.value)
        points = self.at([row.target.id for row in rows])
        sizes = np.array([largest * max(0.1, row.target.value / self.instance.largest_value) for row in rows])
        colours = [PROTECTION[protection_class(row.coverage)][1] for row in rows]
        _mark(axes, points, s=sizes, c=colours, zorder=3, **DISC)
        worst = np.array([row.worst for row in rows], dtype=bool)
        beyond = np.array([not row.reachable for row in rows], dtype=bool)
        _mark(axes, points[worst], s=(np.sqrt(sizes[worst]) + 4) ** 2, zorder=4, **RING)
        _mark(axes, points[beyond], s=0.5 * sizes[beyond], zorder=4, **CROSS)
        named = [row.target.id for row in rows] if len(rows) <= MOST_LABELS * room else []
        posts = self.result.posts
        # A star lies under the targets, and is large enough to show around one on its spot.
        reach = np.sqrt(sizes) / 2 + 2.5 * worst
        apart = np.linalg.norm(self.at(posts)[:, None] - points, axis=2)
        stars = np.maximum(7.5, 2 * np.where(apart < SAME_SPOT, reach + 1, 0).max(axis=1, initial=0))
        _mark(axes, self.at(posts), s=(2 * stars) ** 2, zorder=2.8, **STAR)
        texts = {name: shown(name) for name in [*posts, *named]}
        texts |= zip(posts, post_labels(self.instance, posts), strict=True)
        labels = [Label(self.at([name])[0], text, INK, name in posts) for name, text in texts.items()]
        radii = np.append(reach, stars)
        return labels, np.vstack([points, self.at(posts)]), radii

    def _option(self, axes: "Axes", option: Option) -> list[Label]:
        who = "Option" if option.drawn_by is None else f"Patroller {option.drawn_by}, option"
        still = " (stay)" * all(len(walk.path) == 1 for walk in option.walks)
        still += f", away {time_text(option.duration, self.instance.time_unit)}" if option.duration else ""
        axes.set_title(f"{who} {option.number}: {percent(option.probability)}{still}", fontsize=9)
        labels = []
        for place, walk in enumerate(option.walks):
            colour = _colour(walk.patroller)
            # Later patrollers are thinner, so that a shared edge shows them all.
            width = 1.6 + 1.2 * min(3, len(option.walks) - 1 - place)
            line = self.drawing.courses.along(walk.path)
            axes.plot(
                *self.floor.points[line].T, color=colour, linewidth=width, zorder=2, solid_capstyle="round"
            )
            labels += self.floor.changes(axes, line, colour)
            for n, leg in enumerate(islice(legs(walk.route), likely_stops(walk.route)), 1):
                text = (
                    str(n) if leg.chance is None or leg.chance > 0.99 else f"{n}: {chance_text(leg.chance)}"
                )
                labels.append(Label(self.at([leg.stop])[0], text, colour, True))
        return labels

    def _legend(self, figure: "Figure") -> None:
        axes = figure.axes[0]
        for name, colour in PROTECTION:
            axes.scatter([], [], s=45, color=colour, label=name, **DISC)
        axes.scatter([], [], s=110, label="post", **STAR)
        if any(row.worst for row in self.rows):
            axes.scatter([], [], s=70, label=worst_label(self.result), **RING)
        if not all(row.reachable for row in self.rows):
            axes.scatter([], [], s=30, label="out of reach", **CROSS)
        if self.drawing.floors and self.instance.sensors:
            axes.scatter([], [], s=25, marker="^", color=ZONE_COLOUR, label="sensor")
        if self.options and len(self.result.posts) > 1:
            for patroller in range(1, len(self.result.posts) + 1):
                axes.plot([], [], color=_colour(patroller), label=f"patroller {patroller}")
        entries = len(axes.get_legend_handles_labels()[1])
        meaning = "Chance that a target is reached in time"
        if self.result.is_wider:
            meaning = "Chance that an attack is stopped" + ", at worst" * bool(self.result.attacks)
        figure.legend(
            loc="outside lower center",
            ncols=math.ceil(entries / math.ceil(entries / 8)),
            frameon=False,
            handletextpad=0.3,
            columnspacing=1.0,
            fontsize=8,
            title=f"{meaning} (area shows its value)",
        )


def _colour(patroller: int) -> str:
    return PATROLLER_COLOURS[(patroller - 1) % len(PATROLLER_COLOURS)]


def _mark(axes: "Axes", points: Floats, **style: Any) -> None:
    axes.scatter(points[:, 0], points[:, 1], **style)
