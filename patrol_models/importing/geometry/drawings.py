"""The part of a KML or GPX file that holds one table, as plain documents for GDAL.

GDAL forgets which folder is in which, and reads a coordinate that is no number as 0.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple
from xml.etree.ElementTree import Element, tostring

from patrol_models.basics.errors import InputError, counted, some_of, warn
from patrol_models.importing.names import COLUMN_NAMES
from patrol_models.importing.options import KINDS, ImportOptions
from patrol_models.importing.tables.table import check_count
from patrol_models.importing.units import folded, name_and_unit, words_of

# What a folder holds, by the last word of its name.
_HOLDS = {
    "targets": "target",
    "sensors": "sensor|camera|cctv|detector",
    "posts": "post",
    "no ways": "fence|fencing|fenceline|wall|hedge|boundary|boundaries|river|stream|railway|pipeline|contour",
}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TUPLES = re.compile(rf"(?:\s*{_NUMBER}(?:\s*,\s*{_NUMBER}){{1,2}}(?:\s+|\Z))*+\s*")


class _Folder(NamedTuple):
    """``path`` has its name, after those of the file and the folders round it."""

    path: tuple[str, ...]
    placemarks: list[Element]
    schemas: list[Element]

    def own_names(self) -> tuple[str, ...]:
        """The names of the file and the whole map say little about a folder."""
        return self.path[2:] or self.path[-1:]


def layer_flag(kind: str) -> str:
    return "--layer NAME" if kind == "network" else f"--layer {kind}=NAME"


def gpx_documents(
    roots: Mapping[str, Element], kind: str, options: ImportOptions, most_rows: int
) -> Iterator[tuple[bytes, str]]:
    """Each document, with the layer to read in it."""
    tags = {"routes": "rte", "tracks": "trk"} if kind == "network" else {"waypoints": "wpt"}
    layers = options.parts_for(kind, list(tags), "layer")
    found = [
        (name, items) for root in roots.values() for name in layers if (items := root.findall(tags[name]))
    ]
    if not found:
        raise InputError(f"holds no {' or '.join(layers)}, which a GPX file needs to give the {kind}")
    check_count(sum(len(items) for _, items in found), most_rows)
    for name, items in found:
        for point in (
            inner for item in items for inner in item.iter() if inner.tag in ("wpt", "rtept", "trkpt")
        ):
            for axis in ("lat", "lon"):
                if not re.fullmatch(_NUMBER, text := point.get(axis, "").strip()):
                    raise InputError(
                        f"a <{point.tag}> has {axis}={text!r}; write degrees with a decimal point"
                    )
        yield _document('<gpx version="1.1">', items, "</gpx>"), name


def kml_documents(
    roots: Mapping[str, Element], kind: str, options: ImportOptions, most_rows: int
) -> Iterator[tuple[bytes, str]]:
    """A document for each folder, since each may have fields of its own."""
    folders = [f for name, root in roots.items() for f in _folders(root, (name,), root.findall(".//Schema"))]
    links = (href.text or "" for root in roots.values() for href in root.iterfind(".//NetworkLink//href"))
    # A KMZ links to its own files, which are read.
    absent = some_of(link for link in links if "://" in link or len(roots) == 1)
    mend = f"its links to {absent} are not followed; export the map with its data, not as a network link"
    if not folders:
        raise InputError(
            f"holds no placemarks{f', and {mend}' if absent else '; check that it is the right file'}"
        )
    if absent:
        warn(f"the {kind}: {mend}")
    folders = _chosen(folders, kind, options)
    check_count(sum(len(folder.placemarks) for folder in folders), most_rows)
    for folder in folders:
        for placemark in folder.placemarks:
            for element in placemark.iter():
                if element.tag in ("Track", "MultiTrack", "coord"):
                    element.tag = f"gx:{element.tag}"
                elif element.tag == "coordinates" and not _TUPLES.fullmatch(text := element.text or ""):
                    raise InputError(
                        f"the placemark {_name(placemark)!r} has the coordinates {text.strip()[:60]!r}; "
                        "write each position as longitude,latitude with decimal points"
                    )
        start = '<kml xmlns:gx="http://www.google.com/kml/ext/2.2"><Document><name>folder</name>'
        yield _document(start, folder.schemas + folder.placemarks, "</Document></kml>"), "folder"


def _document(start: str, items: Sequence[Element], end: str) -> bytes:
    return "".join([start, *(tostring(item, "unicode") for item in items), end]).encode()


def _name(element: Element) -> str:
    return element.findtext("name", "").strip()


def _folders(element: Element, path: tuple[str, ...], schemas: list[Element]) -> Iterator[_Folder]:
    if placemarks := element.findall("Placemark"):
        yield _Folder(path, placemarks, schemas)
    for child in element:
        if child.tag in ("Document", "Folder"):
            yield from _folders(child, (*path, *filter(None, [_name(child)])), schemas)


def _chosen(folders: list[_Folder], kind: str, options: ImportOptions) -> list[_Folder]:
    """Those with the name asked for or the table's own, or else all, less what is meant for another table."""
    names = list(dict.fromkeys(name for folder in folders for name in folder.path))
    if asked := options.layers.get(kind):
        listed = [asked] if asked.casefold() in map(str.casefold, names) else asked.split(",")
        choices = (replace(options, layers={kind: name.strip()}) for name in listed)
        named = {name for choice in choices for name in choice.parts_for(kind, names, "folder")}
    else:
        inner = {name for f in folders for name in f.own_names()}
        named = {name for name in inner if folded(name) in KINDS[kind]}
        named = named or {name for name in inner if _holds(name) == kind != "targets"}
    within = [folder for folder in folders if not named or named.intersection(folder.path)]
    fitting = [
        f._replace(placemarks=own) for f in within if (own := _fitting(f, kind, bool(named)))
    ] or within
    kept = [folder for folder in fitting if not _is_foreign(folder, kind, named)] or fitting
    read = dict.fromkeys(folder.path[-1] for folder in kept)
    paths = {folder.path for folder in kept}
    passed = dict.fromkeys(f.path[-1] for f in (within if asked else folders) if f.path not in paths)
    lines = sum(len(f.placemarks) for f in within if f.path in paths) - sum(len(f.placemarks) for f in kept)
    if passed or lines or (len(read) > 1 and not named):
        others = f", not {some_of(passed, 20)}" * bool(passed) + f", less {counted(lines, 'line')}" * bool(
            lines
        )
        warn(
            f"for the {kind}, the folders read are {some_of(read, 20)}{others}; "
            f"{layer_flag(kind)},NAME chooses the folders"
        )
    return kept


def _has(placemark: Element, *tags: str) -> bool:
    return any(element.tag in tags for element in placemark.iter())


def _fitting(folder: _Folder, kind: str, named: bool) -> list[Element]:
    """A line among places is a path, unless its folder or its own fields say that it is a target."""
    if kind == "network":
        ways = ("LinearRing", ".//LineString", ".//Track")
        return folder.placemarks * any(p.find(way) is not None for p in folder.placemarks for way in ways)
    fields = set(map(folded, COLUMN_NAMES["value"] + COLUMN_NAMES["deadline"]))
    return [
        placemark
        for placemark in folder.placemarks
        if named
        or not _has(placemark, "LineString", "Track")
        or any(
            name_and_unit(e.get("name", ""))[0] in fields and "".join(e.itertext()).strip()
            for e in placemark.iter()
        )
    ]


def _holds(name: str) -> str:
    text = " ".join(words_of(name))
    forms = ((held, rf"(\w+ )?({words})s?( lines?| \d+)?") for held, words in _HOLDS.items())
    return next((held for held, form in forms if re.fullmatch(form, text)), "")


def _is_foreign(folder: _Folder, kind: str, named: set[str]) -> bool:
    """The innermost name that says anything decides. A pin on a fence may well be a target."""
    for name in reversed(folder.own_names()):
        if name in named:
            break
        if held := _holds(name):
            is_pinned = kind != "network" and any(_has(p, "Point") for p in folder.placemarks)
            return held != kind and not (held == "no ways" and is_pinned)
    return False
