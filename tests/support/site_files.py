"""Small synthetic site files, and a runner for `patrol import`."""

import json
from pathlib import Path

from click.testing import CliRunner

from patrol_models import import_site
from patrol_models.cli.app import patrol

EDGES = "from,to,time\ngate,Café,40.5\nCafé,007,1200.25\n007,NA,12\n"
TARGETS = "id,value,deadline\nCafé,0.8,90\n007,1500.5,1300\nNA,2,45.5\n"
# An L of two straight edges: a (0, 0) to b (100, 0) to c (100, 50).
CORNER = "from,to,x1,y1,x2,y2\na,b,0,0,100,0\nb,c,100,0,100,50\n"


def write(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def imported(network=EDGES, targets=TARGETS, suffix=".csv", **options):
    """Import the given contents from the current folder; return the game and the summary."""
    for kind in ("signals", "sensors"):
        if kind in options:
            options[kind] = write(f"{kind}.csv", options[kind])
    summaries = []
    files = write(f"network{suffix}", network), write("targets.csv", targets)
    return import_site(*files, on_summary=summaries.append, **options), summaries[0]


def run(*arguments):
    return CliRunner().invoke(patrol, list(arguments))


def numbers(game):
    return {target.id: (target.value, target.deadline) for target in game.targets}


def geojson(kind, *items, crs=None):
    """Each item is a list of coordinates, or a pair of that and the feature's properties."""
    pairs = [item if isinstance(item, tuple) else (item, {}) for item in items]
    features = [
        {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}
        for coordinates, properties in pairs
    ]
    declared = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return json.dumps({"type": "FeatureCollection", "features": features, **declared})


def graphml(body, keys=(), default="directed"):
    declared = "".join(f'<key id="{name}" for="all" attr.name="{name}"/>' for name in keys)
    return (
        '<?xml version="1.0" encoding="UTF-8"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns" '
        f'xmlns:y="http://www.yworks.com/xml/graphml">{declared}'
        f'<graph edgedefault="{default}">{body}</graph></graphml>'
    )


def data(**fields):
    return "".join(f'<data key="{name}">{value}</data>' for name, value in fields.items())
