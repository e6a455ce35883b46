"""A page that shows a network as it was read, with the places where the import decided something."""

from html import escape
from pathlib import Path
from typing import Any

from patrol_models.basics.errors import InputError
from patrol_models.basics.text import FilePath, write_together
from patrol_models.game.instance import Instance
from patrol_models.importing.marks import Decision
from patrol_models.importing.summary import ImportSummary
from patrol_models.report.document import document
from patrol_models.report.drawing import drawing
from patrol_models.report.wording import shown

COLOURS = {
    Decision.JOINED: "#e66100",
    Decision.APART: "#1a85ff",
    Decision.GAP: "#c2187a",
    Decision.LEFT_OUT: "#a6761d",
    Decision.LENGTH: "#007a5a",
    Decision.BARRIER: "#b2182b",
    Decision.AREA: "#4d9221",
    Decision.LIFT: "#00838f",
    Decision.SNAP: "#6b7686",
    Decision.SHUT_IN: "#d7191c",
    Decision.IN_WALL: "#e08214",
    Decision.OUTSIDE: "#7b3294",
    Decision.NARROWEST: "#0571b0",
    Decision.MOVED: "#6a2c91",
    Decision.SHUT_IN: "#d1001f",
    Decision.IN_WALL: "#e66100",
    Decision.OUTSIDE: "#1a85ff",
    Decision.NARROWEST: "#c2187a",
}


def check_preview_name(path: FilePath) -> None:
    if Path(path).suffix.casefold() not in (".html", ".htm"):
        raise InputError(f"{path}: a preview is a web page; end its name in .html")


def write_preview(instance: Instance, summary: ImportSummary, path: FilePath) -> None:
    """Write the page of ``patrol import --preview``, from what ``import_site`` returned and summarised."""
    check_preview_name(path)
    write_together({path: preview_bytes(instance, summary)})


def preview_bytes(instance: Instance, summary: ImportSummary) -> bytes:
    points = [point for mark in summary.marks for point in mark.points]
    site = drawing(instance, points, [mark.level for mark in summary.marks for _ in mark.points])
    groups: dict[Decision, list[Any]] = {decision: [] for decision in COLOURS}
    row = len(site.courses.points)
    for mark in summary.marks if len(site.points) > row else ():
        if mark.points:
            groups[mark.decision].append([list(range(row, row := row + len(mark.points))), shown(mark.note)])
    index = instance.vertex_index
    data = {
        "targets": [
            {"vertex": index[t.id], "reachable": t.id not in summary.unreachable} for t in instance.targets
        ],
        "posts": [index[post] for post in instance.candidate_posts or ()],
        "groups": [
            {"name": name, "colour": COLOURS[name], "marks": own} for name, own in groups.items() if own
        ],
    }
    return document("preview.html", ["preview.js"], instance, site, data, summary=summary_rows(summary))


def summary_rows(summary: ImportSummary) -> str:
    return "\n".join(
        f"<tr><th>{escape(label)}</th><td>{escape(shown(text))}</td></tr>" for label, text in summary.lines()
    )
