"""Posts, targets and routes as GeoJSON (RFC 7946), which is always in longitude and latitude."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.game.coordinates import degrees
from patrol_models.game.courses import Courses
from patrol_models.game.instance import Instance
from patrol_models.game.landmarks import DECIMALS
from patrol_models.game.result import Result
from patrol_models.game.threat import Ringing
from patrol_models.report.exposure import exposures
from patrol_models.report.itinerary import options
from patrol_models.report.wording import plan_scope_text, post_names


def geojson_bytes(instance: Instance, result: Result, signal: Ringing | None) -> bytes:
    courses = Courses(instance)
    try:
        points = degrees(instance, courses.points).round(DECIMALS).tolist()
    except InputError as error:
        raise InputError(f"GeoJSON needs longitude and latitude, but {error}") from None
    place = dict(zip(instance.vertex_index, points, strict=False))
    features, unplaced = [], set()
    for path, properties in _things(instance, result, signal):
        missing = {name for name in path if math.isnan(place[name][0])}
        unplaced |= missing
        geometry = None if missing else _geometry([points[row] for row in courses.along(path)])
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    if unplaced:
        warn(f"vertex {some_of(sorted(unplaced))} has no coordinates; features that use it have no geometry")
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False, allow_nan=False) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'.encode()


def _geometry(points: list[list[float]]) -> dict[str, Any]:
    if len(points) == 1:
        return {"type": "Point", "coordinates": points[0]}
    # A line is cut where it crosses the antimeridian, or GIS draws it the long way round the globe.
    parts = [[points[0]]]
    for lon, lat in points[1:]:
        last_lon, last_lat = parts[-1][-1]
        if abs(lon - last_lon) > 180:
            side, width = math.copysign(180, last_lon), 360 - abs(lon - last_lon)
            crossing = last_lat + (lat - last_lat) * (abs(side - last_lon) / width if width else 0)
            parts[-1].append([side, crossing])
            parts.append([[-side, crossing]])
        parts[-1].append([lon, lat])
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": points}
    return {"type": "MultiLineString", "coordinates": parts}


def _things(
    instance: Instance, result: Result, signal: Ringing | None
) -> Iterator[tuple[Sequence[str], dict[str, Any]]]:
    """The vertices and the properties of each feature."""
    names, scope = post_names(instance, result.posts), plan_scope_text(instance, result)
    for patroller, (post, name) in enumerate(zip(result.posts, names, strict=True), 1):
        properties: dict[str, Any] = {"kind": "post", "vertex": post, "patroller": patroller, "label": name}
        properties["scope"] = scope
        yield [post], properties | ({} if result.time_away is None else {"time_away": result.time_away})
    for row in exposures(instance, result):
        properties = {
            "kind": "target",
            "vertex": row.target.id,
            "value": row.target.value,
            "deadline": row.target.deadline,
            **row.target.extras(),
            "coverage": row.coverage,
            "loss": row.loss,
            "attack": row.attack,
            "reachable": row.reachable,
        }
        yield [row.target.id], properties
    for option in options(instance, result, signal):
        for walk in option.walks:
            properties = {
                "kind": "route",
                "signal": option.signal,
                "option": option.number,
                "probability": option.probability,
                "patroller": walk.patroller,
                "independent": option.drawn_by is not None,
                "targets": walk.route.targets,
                "arrivals": walk.route.arrivals,
            }
            properties |= {} if walk.route.chances is None else {"chances": walk.route.chances}
            properties |= {"signals": option.signals} if result.attacks else {}
            properties |= {} if result.time_away is None else {"duration": option.duration}
            yield walk.path, properties
