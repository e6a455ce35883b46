"""The usual names of columns, and of yes and no."""


def _listed(names: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in names.split(","))


_X = _listed("x, easting, east, x coord, x coordinate, coord x, point x, pos x, utm x, utm e")
_Y = _listed("y, northing, north, y coord, y coordinate, coord y, point y, pos y, utm y, utm n")
_LON = _listed("lon, longitude, lng, long, lon dd, long dd, gps lon, gps longitude, stop lon")
_LAT = _listed("lat, latitude, lat dd, gps lat, gps latitude, stop lat")
_VERTEX = _listed("vertex, vertex id, node, node id, osmid, junction")
_TARGET = _listed("target, target id, target name")
_SENSOR = _listed("sensor, sensor id, sensor name, camera, camera id, detector")
_ORDER = _listed("stop, step, sequence, seq, visit, order")
_NUMBER = _listed("number, no, nr, num")
_POSITION = {
    "vertex": _VERTEX,
    "x": _X,
    "y": _Y,
    "lon": _LON,
    "lat": _LAT,
    "floor": _listed("floor, level, storey, story, floor number, level id, floor id, etage"),
    "z": _listed("z, z coord, elevation, altitude"),
}
# What goes before or after a word to say which end of an edge it is about.
END_FORMS = (
    ("from {}", "to {}"),
    ("source {}", "target {}"),
    ("start {}", "end {}"),
    ("f {}", "t {}"),
    ("{} from", "{} to"),
    ("{} start", "{} end"),
    ("{}1", "{}2"),
    ("{} a", "{} b"),
    ("a {}", "b {}"),
)
_END_WORDS = _listed("node, id, vertex, node id, junction, junction id, jnctid, int id, intersection id")
_OTHER_ENDS = _listed(
    "origin/destination, start/end, init node/term node, src/dst, ref in id/nref in id, tnidf/tnidt, "
    "node id from/node id to, f node cnn/t node cnn, begin node/end node, from stop id/to stop id"
)
# The names of an edge's two ends that belong together.
END_IDS = [
    *(pair.split("/") for pair in _listed("from/to, source/target, u/v, tail/head")),
    *([form.format(word) for form in forms] for word in _END_WORDS for forms in END_FORMS),
    *(pair.split("/") for pair in _OTHER_ENDS),
]
CURRENCIES = ("usd", "gbp", "eur", "chf")


def _sums(names: str) -> tuple[str, ...]:
    """Also with a currency, as in cost_usd."""
    plain = _listed(names)
    return (
        *plain,
        *(f"{name} {word}{code}" for name in plain for word in ("", "in ") for code in CURRENCIES),
    )


# For each role that a column can play, its usual names, the preferred one first.
COLUMN_NAMES = {
    "from": tuple(dict.fromkeys(tail for tail, _ in END_IDS)),
    "to": tuple(dict.fromkeys(head for _, head in END_IDS)),
    "oneway": _listed("oneway, is oneway, directed, oneway dir, oneway code, einbahn, sens unique"),
    "reverse": (),
    "street": _listed("name, street, street name, full name, road name, st name, full street name"),
    "layer": _listed("layer, z level, zlev, vertical level, grade separation"),
    "bridge": _listed("bridge, is bridge, overpass, viaduct"),
    "tunnel": _listed("tunnel, is tunnel, underpass"),
    "geometry": _listed("geometry, wkt, geom, the geom, wkt geom, geometry wkt, shape"),
    "gmns-config": _listed("long length, speed, crs, dataset name"),
    "node": (*_VERTEX, "id", "name", "stop id"),
    "id": ("id", *_TARGET, "name", "label", "asset"),
    "value": _sums("value, target value, worth, importance"),
    "deadline": _listed("deadline, penetration time, attack time, time limit, deadline mean, mean deadline"),
    # These two are found by the words in a header, of which there are too many to list.
    "deadline-sd": ("deadline sd",),
    "deadline-spread": ("deadline spread",),
    "check-time": _listed(
        "check time, check, time to check, checking time, inspection time, dwell time, service time"
    ),
    "min-protection": _listed(
        "min protection, minimum protection, required protection, protection floor, least protection"
    ),
    "detection": _listed("detection, detection probability, detection chance, detection rate, p detect"),
    **_POSITION,
    "signal": ("signal", "signal id", "signal name", "alarm", *_SENSOR, "zone"),
    "target": (*_TARGET, "id"),
    # This too is found by the words in a header.
    "false-alarms": _listed("false alarm rate, false alarms"),
    "order": (
        "order",
        *_listed("stop order, visit order, visiting order, order of visit, route order, patrol order"),
        *(f"{word} {number}" for word in _ORDER for number in _NUMBER),
        *_ORDER,
        *_listed("stop sequence, visit sequence, rank, reihenfolge, ordre, orden, ordine"),
        *_NUMBER,
    ),
    "option": ("option", "play", *(f"option {number}" for number in _NUMBER)),
    "patroller": tuple(
        f"{word} {tail}".strip()
        for word in ("patroller", "guard", "officer")
        for tail in ("", "id", "name", *_NUMBER)
    ),
    "probability": _listed("probability, prob, p, chance, likelihood"),
    "sensor": ("id", *_SENSOR, "signal", "name", "label"),
    "radius": _listed("radius, range, reach, detection radius"),
    "distance": _listed("distance, dist, distance to target, target distance"),
    "bearing": _listed("bearing, heading, azimuth, direction, facing, orientation, camera direction"),
    "view": _listed(
        "field of view, fov, hfov, view, angle of view, view angle, viewing angle, aperture, angle, "
        "camera fov"
    ),
    "cost": _sums("cost, price, unit cost, unit price, sensor cost, total cost"),
    "fixed": _listed("fixed, is fixed, existing, installed, required, mandatory, keep"),
    **{f"sensor-{role}": names for role, names in _POSITION.items()},
    "sensor-vertex": (*_VERTEX, *_TARGET),
    "post": _listed("id, post, post id, post name, name, label"),
    **{f"post-{role}": names for role, names in _POSITION.items()},
}
# Among routes, a bare "id" or "name" is not the post's.
ROUTE_POST_NAMES = _listed("post, post id, post name, guard post, start post, starting post")
POSITION_ROLES = tuple(_POSITION)
TIME_NAMES = _listed(
    "time, travel time, walk time, walking time, duration, seconds, minutes, drive time, free flow time, "
    "traversal time"
)
LENGTH_NAMES = _listed("length, distance, dist, len, metres, meters")

YES = frozenset(_listed("yes, y, true, 1, x, ja, j, oui, si, sí, sì, sim, tak, wahr, vrai, verdadero"))
NO = frozenset(_listed("no, n, false, 0, nein, nee, nej, non, não, nie, falsch, faux, falso"))
# What programs write in a cell that holds nothing.
BLANK = frozenset(_listed(", nan, none, null, <null>, <na>, na, n/a, #n/a, unknown, -"))
