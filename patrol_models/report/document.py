"""An HTML page as one file that loads nothing. Its markup, style and scripts are in ``assets``."""

import base64
import hashlib
import json
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from patrol_models.basics.version import VERSION
from patrol_models.game.instance import Instance
from patrol_models.report.drawing import Drawing
from patrol_models.report.wording import shown

MAP_SCRIPTS = ("elements.js", "floors.js", "viewport.js", "streets.js")


def document(
    template: str,
    scripts: Sequence[str],
    instance: Instance,
    site: Drawing,
    data: Mapping[str, Any],
    **markup: str,
) -> bytes:
    """The scripts get the ``data`` with the map of the site. The ``markup`` must be escaped already."""
    streets = {
        "names": [shown(name) for name in instance.vertex_index],
        "points": site.points.round(7).tolist(),
        "metres": site.metres,
        "caveat": site.caveat,
        "links": [[rows, int(one_way)] for rows, one_way in site.links()],
        "floors": [floor.data() for floor in site.floors],
        "floorOf": site.floor_of,
    }
    return filled_page(template, scripts, instance.name, {**streets, **data}, **markup)


def filled_page(
    template: str, scripts: Sequence[str], name: str, data: Mapping[str, Any], **markup: str
) -> bytes:
    style = _asset("page.css")
    script = '"use strict";\n' + "\n".join(map(_asset, (*MAP_SCRIPTS, *scripts)))
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    page = Template("".join(map(_asset, ("head.html", template, "tail.html")))).substitute(
        # The browser itself then refuses every request, and every script but this one.
        policy=f"default-src 'none'; img-src data:; style-src {_hash(style)}; script-src {_hash(script)}",
        name=escape(shown(name) or "Unnamed site"),
        version=VERSION,
        zoom=_asset("zoom.html"),
        style=style,
        script=script,
        data=text.replace("<", "\\u003c"),
        **markup,
    )
    return page.encode()


def _asset(name: str) -> str:
    return files("patrol_models.report").joinpath("assets", name).read_text(encoding="utf-8")


def _hash(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
