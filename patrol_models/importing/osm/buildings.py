"""The buildings and walls of an extract, as far as they block sight on the ground."""

from collections.abc import Iterator

from patrol_models.basics.errors import counted, warn
from patrol_models.game.scenery import Wall
from patrol_models.importing.osm.extract import Extract, Tagging

_SEEN_THROUGH = {"no", "roof", "carport", "bridge"}
_BARRIERS = {"wall", "city_wall"}


def osm_walls(extract: Extract, label: str) -> list[Wall]:
    """In longitude and latitude."""
    walls, broken = [], 0
    for name, lines in _buildings(extract):
        rings = _rings(lines)
        if rings and all(node in extract.points for ring in rings for node in ring):
            walls += [Wall([extract.points[node] for node in ring], building=name) for ring in rings]
        else:
            broken += 1
    for refs, tags in extract.ways.values():
        if tags.get("barrier") in _BARRIERS:
            # A gate is a node of its wall, and is taken to be shut. Each side is apart, so none is a ring.
            ends = map(extract.points.get, refs), map(extract.points.get, refs[1:])
            walls += [Wall([tail, head]) for tail, head in zip(*ends, strict=False) if tail and head]
    if broken:
        warn(
            f"{label}: sensors see through {counted(broken, 'building')} whose outline the file has only "
            "in part; extract the map with complete ways and relations"
        )
    return walls


def _buildings(extract: Extract) -> Iterator[tuple[str, list[list[int]]]]:
    outlines = set[int]()
    for name, (members, tags) in extract.relations.items():
        if _blocks_sight(tags):
            outlines.update(way for way, is_hole in members if not is_hole)
            yield f"relation {name}", [extract.ways[way][0] for way, _ in members if way in extract.ways]
    for name, (refs, tags) in extract.ways.items():
        if _blocks_sight(tags) and name not in outlines:
            yield f"way {name}", [refs]


def _blocks_sight(tags: Tagging) -> bool:
    is_below = tags.get("location") == "underground" or tags.get("layer", "").startswith("-")
    is_raised = tags.get("building:min_level", "0") != "0" and tags["building:min_level"][:1].isdigit()
    return tags.get("building", "no") not in _SEEN_THROUGH and not is_below and not is_raised


def _rings(lines: list[list[int]]) -> list[list[int]]:
    """The lines joined end to end; nothing if some do not close."""
    rings, loose = [], [line for line in lines if len(line) > 1]
    while loose:
        ring = loose.pop()
        while ring[0] != ring[-1]:
            if (piece := next((own for own in loose if ring[-1] in (own[0], own[-1])), None)) is None:
                return []
            loose.remove(piece)
            ring = ring + (piece if piece[0] == ring[-1] else piece[::-1])[1:]
        rings += [ring] * (len(ring) > 3)
    return rings
