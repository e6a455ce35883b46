"""Routes as GPX 1.1, for a phone or a handheld receiver."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from patrol_models.basics.errors import InputError
from patrol_models.game.result import Route
from patrol_models.report.directions import Directions, legs
from patrol_models.report.wording import shown


def gpx_text(directions: Directions, routes: Sequence[Route], title: str) -> str:
    """A waypoint for each post and stop, and a track for each patroller."""
    positions = directions.guide.positions
    if not any(name in positions for route in routes for name in route.path):
        raise InputError(
            "GPX needs longitude and latitude, which this plan lacks; "
            "give the instance coordinates and a 'crs', "
            "and solve again"
        )
    root = Element("gpx", version="1.1", creator="patrol-models", xmlns="http://www.topografix.com/GPX/1/1")
    for route in routes:
        stops = [(route.path[0], f"Post {route.path[0]}", "")]
        moves = (leg for leg in legs(route) if len(leg.path) > 1)
        stops += [
            (leg.stop, f"{n}. {leg.stop}", f"at {directions.time(leg.arrival)}")
            for n, leg in enumerate(moves, 1)
        ]
        for vertex, name, note in (stop for stop in stops if stop[0] in positions):
            waypoint = _point(root, "wpt", positions[vertex])
            SubElement(waypoint, "name").text, SubElement(waypoint, "desc").text = shown(name), note
    for number, route in enumerate(routes, 1):
        track = SubElement(root, "trk")
        SubElement(track, "name").text = shown(title) + f", patroller {number}" * (len(routes) > 1)
        segment = SubElement(track, "trkseg")
        for point in directions.course(route.path):
            _point(segment, "trkpt", point)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _point(parent: Element, tag: str, position: tuple[float, float]) -> Element:
    return SubElement(parent, tag, lat=f"{position[1]:.7f}", lon=f"{position[0]:.7f}")
