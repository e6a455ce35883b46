"""Which ways and areas of an extract a patroller may use, and which of its nodes are shut."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from patrol_models.basics.errors import counted, warn
from patrol_models.importing.marks import Decision, Mark
from patrol_models.importing.networks.directions import directed
from patrol_models.importing.networks.levels import with_levels
from patrol_models.importing.networks.network import Link
from patrol_models.importing.networks.ways import ACCESS, INDOOR, PLATFORM_KEYS, reasons_left_out
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.osm.extract import Extract, Tagging
from patrol_models.importing.tables.table import Row, Table

_WALLS = {"wall", "fence", "hedge", "city_wall", "retaining_wall", "ditch", "yes"}
_STOP_CARS = {
    "bollard",
    "block",
    "stile",
    "turnstile",
    "full-height_turnstile",
    "kissing_gate",
    "cycle_barrier",
}
# Other outlines, such as those of buildings and woods, are not worth counting as left out.
_WORTH_A_MENTION = {"highway", "railway", "barrier", "indoor", "power", "aerialway", *PLATFORM_KEYS}


@dataclass(slots=True)
class Feature:
    """A way, or the ``lines`` round an area, of which some may be ``holes``. Its tags give its ``kind``."""

    kind: Link
    lines: list[list[int]]
    is_area: bool = False
    holes: tuple[bool, ...] = ()

    def tag(self, key: str) -> str:
        return str(self.kind.row.cells.get(key, "")) if self.kind.row else ""


def usable_features(extract: Extract, options: ImportOptions) -> tuple[list[Feature], Table, list[Mark]]:
    """Ways first, and then areas. Features with the same tags share a row, and are judged once."""
    found, rows = [], dict[object, Row]()
    wants_ids = any("osm" in test.casefold() for test in options.where)
    for where, tags, lines, holes in _candidates(extract):
        tags = {key: value.strip() for key, value in tags.items() if value.strip()}
        tags |= {"osm_id": where.split()[1]} if wants_ids else {}
        key = tuple(tags.items())
        found.append((rows.get(key) or rows.setdefault(key, Row(where, tags)), lines, holes))
    header = dict.fromkeys(["highway", *(key for row in rows.values() for key in row.cells)])
    table = Table(list(rows.values()), options, list(header))
    reasons = dict(zip(map(id, table.rows), reasons_left_out(table.rows, table, True, True), strict=True))
    kept = [Link("", "", options.directed, row) for row in table.rows if not reasons[id(row)]]
    kinds = {id(link.row): link for link in directed(with_levels(kept, table), table)[0]}
    features, missing = list[Feature](), set[int]()
    marks = [_left_out(extract, refs, "deleted in the editor") for refs in extract.deleted]
    for row, lines, holes in found:
        if (kind := kinds.get(id(row))) is None:
            marks.append(
                _left_out(extract, lines[0] if lines else [], reasons[id(row)] or "closed both ways")
            )
            continue
        if holes is not None and (kind.one_way or kind.turned):
            kind = replace(kind, one_way=False, turned=False)
        parts = [
            (part, hole)
            for refs, hole in zip(lines, holes or [False] * len(lines), strict=True)
            for part in _known(extract, refs, missing)
        ]
        if parts:
            own = [part[::-1] if kind.turned else part for part, _ in parts]
            features.append(Feature(kind, own, holes is not None, tuple(hole for _, hole in parts)))
        else:
            marks.append(Mark(Decision.LEFT_OUT, (), "nodes that the file lacks"))
    if missing:
        warn(
            f"the ways name {counted(len(missing), 'node')} that the file lacks, and are cut there; "
            "extract the map with complete ways"
        )
    return sorted(features, key=lambda feature: feature.is_area), table, marks


def _candidates(extract: Extract) -> Iterator[tuple[str, Tagging, list[list[int]], list[bool] | None]]:
    """Each way or area, with its lines. An area also says which of those are holes."""
    outlines = set[int]()
    for name, (members, tags) in extract.relations.items():
        present = [(way, is_hole) for way, is_hole in members if way in extract.ways]
        outer = [way for way, is_hole in present if not is_hole]
        # An old multipolygon has its tags on its outline.
        if len(outer) == 1 and _is_area(*extract.ways[outer[0]]) and not _is_of_interest(tags):
            tags = extract.ways[outer[0]][1] if len(tags) == 1 else tags
        if _is_of_interest(tags):
            outlines |= {
                way
                for way in outer
                if extract.ways[way][1].items() <= tags.items() and _is_area(*extract.ways[way])
            }
            yield (
                f"relation {name}",
                tags,
                [extract.ways[way][0] for way, _ in present],
                [hole for _, hole in present],
            )
    for name, (refs, tags) in extract.ways.items():
        if tags and name not in outlines and (refs[:1] != refs[-1:] or _is_of_interest(tags)):
            yield f"way {name}", tags, [refs], [False] if _is_area(refs, tags) else None


def _is_of_interest(tags: Tagging) -> bool:
    return (
        not _WORTH_A_MENTION.isdisjoint(tags)
        or tags.get("place") == "square"
        or tags.get("amenity") == "parking"
        or tags.get("man_made") == "pier"
    )


def _is_area(refs: list[int], tags: Tagging) -> bool:
    if len(refs) < 4 or refs[0] != refs[-1] or tags.get("area") == "no":
        return False
    is_platform = any(tags.get(key) == "platform" for key in ("highway", *PLATFORM_KEYS))
    return (
        tags.get("area") == "yes"
        or is_platform
        or tags.get("indoor") in INDOOR
        or tags.get("highway") == "elevator"
    )


def _known(extract: Extract, refs: list[int], missing: set[int]) -> Iterator[list[int]]:
    """The stretches of a line between the nodes that the file lacks."""
    for is_known, group in groupby(refs, extract.points.__contains__):
        nodes = [node for node, _ in groupby(group)]
        if not is_known:
            missing.update(nodes)
        elif len(nodes) > 1:
            yield nodes


def _left_out(extract: Extract, refs: list[int], reason: str) -> Mark:
    return Mark(Decision.LEFT_OUT, [extract.points[node] for node in refs if node in extract.points], reason)


def barrier_at(tags: Tagging, options: ImportOptions) -> str:
    """The tag that shuts this node to the patroller, or "". The most particular access tag decides."""
    mode, kind = options.mode or "walk", tags.get("barrier")
    key, access = next(((key, tags[key]) for key in ACCESS[mode] if key in tags), ("", ""))
    if (kind in _WALLS or (mode == "drive" and kind in _STOP_CARS)) and access in ("", "no"):
        is_removable = tags.get("bollard") in ("rising", "removable", "foldable") or kind == "yes"
        return "" if options.keys and is_removable else f"barrier={kind}"
    if options.keys and tags.keys() & {"barrier", "entrance", "door"}:
        return ""
    if tags.get("locked") == "yes":
        return "locked=yes"
    if access == "no":
        # That a crossing is not for walkers does not keep them from the pavement beside it.
        return "" if key != "access" and tags.get("highway") == "crossing" else f"{key}=no"
    return "entrance=emergency" * (tags.get("entrance") == "emergency" and not access)
