"""Small synthetic site files, and a runner for `patrol import`."""

import json
import math
from pathlib import Path

import networkx as nx
from click.testing import CliRunner

from patrol_models import import_site
from patrol_models.cli.app import patrol

EDGES = "from,to,time\ngate,Café,40.5\nCafé,007,1200.25\n007,NA,12\n"
TARGETS = "id,value,deadline\nCafé,0.8,90\n007,1500.5,1300\nNA,2,45.5\n"
# An L of two straight edges: a (0, 0) to b (100, 0) to c (100, 50).
CORNER = "from,to,x1,y1,x2,y2\na,b,0,0,100,0\nb,c,100,0,100,50\n"
ANY = {"value": 1, "deadline": 60}
PLAN = ANY | {"speed": 1, "length_unit": "m"}


def write(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def imported(network=EDGES, targets=TARGETS, suffix=".csv", **options):
    """Import the given contents from the current folder; return the game and the summary."""
    for kind in ("signals", "sensors", "nodes", "post_table"):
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


def travel(game, start, end):
    graph = nx.DiGraph()
    graph.add_nodes_from(game.vertex_index)
    graph.add_weighted_edges_from((*arc, time) for arc, time in game.arc_times.items())
    return nx.single_source_dijkstra_path_length(graph, start).get(end, math.inf)


def points(**places):
    return "id,x,y\n" + "".join(f"{name},{x!r},{y!r}\n" for name, (x, y) in places.items())


def lines(*items, crs=None):
    return geojson("LineString", *items, crs=crs)


def there_and_back(game, start="a", end="b"):
    return round(travel(game, start, end), 6), round(travel(game, end, start), 6)
