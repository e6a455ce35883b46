"""Routes as GPX 1.1, for a phone or a handheld receiver."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from patrol_models.basics.errors import InputError
from patrol_models.game.result import Route
from patrol_models.report.directions import Directions, legs
from patrol_models.report.wording import post_text, shown


def gpx_text(directions: Directions, routes: Sequence[Route], title: str, note: str = "") -> str:
    """A waypoint for each post and stop, and a track for each patroller. A post's has the ``note``."""
    stops = []
    for patroller, route in enumerate(routes):
        moves = (leg for leg in legs(route) if len(leg.path) > 1)
        stops.append((route.path[0], f"Post: {post_text(route.path[0], directions.post(patroller))}", note))
        stops += [(leg.stop, f"{n}. {leg.stop}", directions.when(leg)) for n, leg in enumerate(moves, 1)]
    return gpx_document(directions, stops, [route.path for route in routes], title)


def gpx_document(
    directions: Directions, stops: Sequence[tuple[str, str, str]], paths: Sequence[Sequence[str]], title: str
) -> str:
    """Each of the ``stops`` is a vertex, a name and a note."""
    positions = directions.guide.positions
    if not any(name in positions for path in paths for name in path):
        raise InputError(
            "GPX needs longitude and latitude, which this plan lacks; "
            "give the instance coordinates and a 'crs', "
            "and solve again"
        )
    root = Element("gpx", version="1.1", creator="patrol-models", xmlns="http://www.topografix.com/GPX/1/1")
    for vertex, name, note in (stop for stop in stops if stop[0] in positions):
        waypoint = _point(root, "wpt", positions[vertex])
        SubElement(waypoint, "name").text, SubElement(waypoint, "desc").text = shown(name), note
    for number, path in enumerate(paths, 1):
        track = SubElement(root, "trk")
        SubElement(track, "name").text = shown(title) + f", patroller {number}" * (len(paths) > 1)
        segment = SubElement(track, "trkseg")
        for point in directions.course(path):
            _point(segment, "trkpt", point)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _point(parent: Element, tag: str, position: tuple[float, float]) -> Element:
    return SubElement(parent, tag, lat=f"{position[1]:.7f}", lon=f"{position[0]:.7f}")
