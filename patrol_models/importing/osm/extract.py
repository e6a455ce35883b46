"""The nodes, ways and multipolygons of an OpenStreetMap file, through pyosmium."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from typing import IO, Any
from xml.parsers import expat

from patrol_models.basics.errors import InputError
from patrol_models.basics.text import MAX_FILE_BYTES, FilePath
from patrol_models.importing.extras import optional_module
from patrol_models.importing.geometry.ground import Point

Tagging = dict[str, str]

MAX_NODES = 10_000_000
_PACKINGS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (OSError, EOFError, RuntimeError, lzma.LZMAError, zlib.error, zipfile.BadZipFile)
_ROOT = re.compile(r"\ufeff?(?:\s|<\?.*?\?>|<!--.*?-->)*+<osm[\s>]", re.DOTALL)


@dataclass
class Extract:
    """``relations`` has the member ways of each multipolygon, and whether each is a hole.

    ``deleted`` has the nodes of each tagged way that an editor removed.
    """

    points: dict[int, Point] = field(default_factory=dict)
    node_tags: dict[int, Tagging] = field(default_factory=dict)
    ways: dict[int, tuple[list[int], Tagging]] = field(default_factory=dict)
    relations: dict[int, tuple[list[tuple[int, bool]], Tagging]] = field(default_factory=dict)
    deleted: list[list[int]] = field(default_factory=list)


def osm_content(path: FilePath) -> tuple[bytes, str] | None:
    """The unpacked content and osmium's name for its format; None if the file is something else."""
    with ExitStack() as files:
        try:
            streams = list(_streams(files.enter_context(open(path, "rb")), files))
            found = [(own, head, kind) for own in streams if (kind := _format(head := own.read(10_000)))]
        except _DAMAGE:
            return None
        if len(found) > 1:
            raise InputError("holds several OpenStreetMap files; unpack it, and give one or merge them")
        for stream, head, kind in found:
            try:
                content = head + stream.read(MAX_FILE_BYTES)
            except _DAMAGE as error:
                raise InputError(f"is damaged or cut short ({error}); download it again") from None
            if len(content) > MAX_FILE_BYTES:
                raise InputError(
                    f"is over the size limit of {MAX_FILE_BYTES // 10**6} MB; cut it down to the site"
                )
            return content, kind
    return None


def _streams(file: io.BufferedReader, files: ExitStack) -> Iterator[IO[bytes]]:
    # What is read from a pipe would be lost to the other readers.
    head = file.peek(6) if file.seekable() else None
    if head and head.startswith(b"PK\x03\x04"):
        archive = files.enter_context(zipfile.ZipFile(file))
        names = (name for name in archive.namelist() if name.casefold().endswith((".osm", ".pbf", ".o5m")))
        yield from (files.enter_context(archive.open(name)) for name in names if "__MACOSX" not in name)
    elif head:
        opener = next((own for mark, own in _PACKINGS.items() if head.startswith(mark)), None)
        yield files.enter_context(opener(file)) if opener else file


def _format(head: bytes) -> str | None:
    if head[4:15] == b"\n\tOSMHeader":
        return "pbf"
    if head.startswith(b"\xff\xe0\x04o5m2"):
        return "o5m"
    encoding = "utf-16" if head[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8"
    return "osm" if _ROOT.match(head.decode(encoding, errors="replace")) else None


def read_extract(content: bytes, kind: str) -> Extract:
    """Objects may come in any order. Of several versions of one, the last counts."""
    osmium, extract = optional_module("osmium", "geo", "OpenStreetMap files"), Extract()
    content = content.lstrip() if kind == "osm" else content
    gone = _deleted_in_editor(content) if kind == "osm" else set()
    try:
        for item in osmium.FileProcessor(osmium.io.FileBuffer(content, kind)):
            is_gone = not item.visible or (bool(gone) and (item.type_str(), item.id) in gone)
            if item.is_node():
                _add_node(extract, item, is_gone)
            elif item.is_way():
                _add_way(extract, item, is_gone)
            elif item.is_relation():
                extract.relations.pop(item.id, None)
                if not is_gone and item.tags.get("type") == "multipolygon":
                    members = [(m.ref, m.role == "inner") for m in item.members if m.type == "w"]
                    extract.relations[item.id] = members, dict(item.tags)
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"is a damaged OpenStreetMap file ({error}); export it again") from None
    return extract


def _add_node(extract: Extract, node: Any, is_gone: bool) -> None:
    name, place = node.id, node.location
    if is_gone or not place.valid():
        extract.points.pop(name, None)
        return
    extract.points[name] = place.lon, place.lat
    if len(node.tags):
        extract.node_tags[name] = dict(node.tags)
    elif name in extract.node_tags:
        del extract.node_tags[name]
    if len(extract.points) > MAX_NODES:
        raise InputError(f"has more nodes than the limit of {MAX_NODES:,}; cut it down to the site")


def _add_way(extract: Extract, way: Any, is_gone: bool) -> None:
    refs, tags = [node.ref for node in way.nodes], dict(way.tags)
    if is_gone:
        extract.ways.pop(way.id, None)
        extract.deleted += [refs] * bool(tags)
        return
    extract.ways[way.id] = refs, tags
    # Overpass and `osmium add-locations-to-ways` may give the positions here, and no nodes.
    for node in () if all(map(extract.points.__contains__, refs)) else way.nodes:
        if node.ref not in extract.points and node.location.valid():
            extract.points[node.ref] = node.lon, node.lat


def _deleted_in_editor(xml: bytes) -> set[tuple[str, int]]:
    """JOSM keeps what was deleted until it is uploaded, under an attribute that osmium passes over."""
    gone = set[tuple[str, int]]()

    def note(element: str, attributes: dict[str, str]) -> None:
        if attributes.get("action") == "delete":
            gone.add((element[0], int(attributes.get("id", 0))))

    def refuse(*_: object) -> None:
        raise ValueError

    if b"delete" in xml or b"\0" in xml[:10]:
        parser = expat.ParserCreate()
        parser.EntityDeclHandler = refuse
        parser.StartElementHandler = note
        # osmium says what is wrong with a damaged file.
        with suppress(expat.ExpatError, ValueError):
            parser.Parse(xml, True)
    return gone
