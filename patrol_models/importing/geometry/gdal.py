"""Shapefiles, GeoPackages, geodatabases, FlatGeobuf, KML and GPX, through pyogrio.

GDAL follows addresses, and picks a driver by a file's content. So it sees only copies, under plain names,
of files whose kind was told here, and what it opens with any other driver is refused.
"""

import io
import os
import re
import tempfile
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from patrol_models.basics.errors import InputError, some_of
from patrol_models.basics.text import MAX_FILE_BYTES, FilePath, decode, read_bytes
from patrol_models.basics.xml_file import parse_xml
from patrol_models.importing.extras import optional_module
from patrol_models.importing.geometry.drawings import gpx_documents, kml_documents, layer_flag
from patrol_models.importing.geometry.fields import Fields, key_field, recoded
from patrol_models.importing.geometry.layer import Layer, layer_of
from patrol_models.importing.geometry.shapes import Geometry
from patrol_models.importing.geometry.unread import refuse_unread
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.cells import as_cell
from patrol_models.importing.tables.table import Row, Table, check_count

FORMATS = {"ESRI Shapefile": "shapefile", "GPKG": "GeoPackage", "LIBKML": "KML", "KML": "KML"}
FORMATS |= {"GPX": "GPX", "FlatGeobuf": "FlatGeobuf", "OpenFileGDB": "file geodatabase"}
ZIP = b"PK\x03\x04"
_MAINS = (".shp", ".gpkg", ".kml", ".gpx", ".fgb")
_DRAWINGS = {".kml": kml_documents, ".gpx": gpx_documents}
# A geodatabase is a folder. These files are its tables, and the first lists the others.
_GDB_TABLE, _GDB_CATALOG = re.compile(r"a[0-9a-f]{8}\.gdbtabl[ex]"), "a00000001.gdbtable"
_COMPANIONS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg-wal",)}
# What the KML drivers add to every placemark.
_KML_FIELDS = {"timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude", "visibility"}
_KML_FIELDS |= {"drawOrder", "icon", "snippet", "id"}

# The content of a dataset's files by their suffixes, the main one first; in a geodatabase, by their names.
Files = dict[str, bytes]


class _Part(NamedTuple):
    """A layer of a copied file."""

    file: Path
    name: str
    kind: str
    dataset: str


def geodatabase(path: FilePath) -> dict[str, Files]:
    """The folder as a dataset, if it is a file geodatabase."""
    folder = Path(path)
    if os.path.isfile(folder.parent / _GDB_CATALOG) and re.match(r"gdb$|a0000", folder.name):
        raise InputError("is one part of a file geodatabase; give its folder")
    if not os.path.isfile(folder / _GDB_CATALOG):
        return {}
    tables = [file for file in folder.glob("a*") if _GDB_TABLE.fullmatch(file.name) and file.is_file()]
    _check_bytes(sum(file.stat().st_size for file in tables), "is")
    return {folder.stem: {".gdb": b""} | {file.name: read_bytes(file) for file in tables}}


def _check_bytes(size: int, verb: str) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{verb} over the size limit of {MAX_FILE_BYTES // 10**6} MB; cut it down")


def gis_datasets(path: FilePath, data: bytes) -> dict[str, Files]:
    """The GIS data in a file or an archive, by name; none if it is something else."""
    if data.startswith(ZIP):
        return _unpacked(data)
    if (suffix := _suffix_by_content(data)) is None:
        if Path(path).suffix.casefold() in _COMPANIONS[".shp"]:
            raise InputError("is one part of a shapefile; give its .shp file")
        return {}
    own, files = Path(path), {suffix: data}
    for other in _COMPANIONS.get(suffix, ()):
        for beside in (own.with_suffix(other.upper()), own.with_suffix(other)):
            if beside.is_file():
                files[other] = read_bytes(beside)
    return {own.stem: files}


def _suffix_by_content(data: bytes) -> str | None:
    head = data[:10_000]
    if head.startswith(b"\0\0\x27\x0a"):
        return ".shp"
    if head.startswith(b"SQLite format 3\0") and head[68:70] == b"GP":
        return ".gpkg"
    # Without its zeros, the markup of UTF-16 is plain.
    head = head.replace(b"\0", b"")
    # These words make GDAL take any file for the description of a remote source.
    if re.search(rb"(?i)<OGR(?!:)|_Capabilities|<GDAL|<!DOCTYPE", head):
        return None
    if head.startswith(b"fgb\x03fgb"):
        return ".fgb"
    root = re.match(rb"(?s)[\xbb-\xff]*(?:\s|<\?.*?\?>|<!--.*?-->)*+<(?:kml:)?(kml|gpx|osm)[\s>]", head)
    if (root and root[1] == b"osm") or b"\n\tOSMHeader" in head[:15]:
        raise InputError("is a whole OpenStreetMap map; export this table from it as a layer or as CSV")
    return f".{root[1].decode()}" if root else None


def _unpacked(data: bytes) -> dict[str, Files]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {
                PurePosixPath(m.filename): m
                for m in archive.infolist()
                if not (m.is_dir() or re.search(r"__MACOSX|(^|/)\._", m.filename))
            }
            mains = [n for n in members if n.suffix.casefold() in _MAINS or n.name == _GDB_CATALOG]
            if not mains:
                if not members or any(
                    n.parts[0] in ("xl", "mimetype", "[Content_Types].xml") for n in members
                ):
                    return {}
                for path, member in members.items():
                    if len(members) == 1 or path.suffix.casefold() in (".dxf", ".dwg", ".tab", ".mif"):
                        with archive.open(member) as file:
                            refuse_unread(file.read(10_000), f"holds {path.name!r},")
                raise InputError(
                    f"is an archive with no GIS data (it has {some_of(map(str, members))}); "
                    "unpack it, and give the right file"
                )
            _check_bytes(sum(member.file_size for member in members.values()), "unpacks to")
            places = [main.parent if main.name == _GDB_CATALOG else main for main in mains]
            names = _distinct([(p.stem, str(p.parent / p.stem), str(p)) for p in places])
            return {name: _files(archive, members, main) for name, main in zip(names, mains, strict=True)}
    except zipfile.BadZipFile:
        return {}
    except (RuntimeError, NotImplementedError, EOFError, zipfile.zlib.error):  # type: ignore[attr-defined]
        raise InputError("is a damaged or password-protected archive; unpack it first") from None


def _files(
    archive: zipfile.ZipFile, members: dict[PurePosixPath, zipfile.ZipInfo], main: PurePosixPath
) -> Files:
    beside = {path: member for path, member in members.items() if path.parent == main.parent}
    if main.name == _GDB_CATALOG:
        return {".gdb": b""} | {
            p.name: archive.read(m) for p, m in beside.items() if _GDB_TABLE.fullmatch(p.name)
        }
    if (suffix := _suffix_by_content(content := archive.read(members[main]))) is None:
        raise InputError(f"holds {main.name!r}, which is not what its name says; export it again")
    return {suffix: content} | {
        path.suffix.casefold(): archive.read(member)
        for path, member in beside.items()
        if path.suffix.casefold() in _COMPANIONS.get(suffix, ()) and path.stem == main.stem
    }


def _distinct(forms: Sequence[Sequence[str]]) -> list[str]:
    """For each thing, the first of its names that no other has."""
    counts = Counter(name for own in forms for name in set(map(str.casefold, own)))
    return [next((name for name in own if counts[name.casefold()] == 1), own[-1]) for own in forms]


def read_datasets(datasets: dict[str, Files], kind: str, options: ImportOptions, most_rows: int) -> Layer:
    """The layer that holds this ``kind`` of table. KML files count as one, and so do GPX files."""
    pyogrio = optional_module("pyogrio", "geo", "shapefiles, GeoPackages, KML and other GIS files")
    with tempfile.TemporaryDirectory() as folder:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="pyogrio")
                suffixes = {next(iter(files)) for files in datasets.values()}
                if len(suffixes) > 1 or not suffixes <= _DRAWINGS.keys():
                    parts = _chosen(list(_copied(pyogrio, datasets, Path(folder))), kind, options)
                    if parts[0].file.suffix not in _DRAWINGS:
                        return _read(pyogrio, parts, kind, options, most_rows)
                    datasets = {parts[0].dataset: datasets[parts[0].dataset]}
                    options = replace(options, layers={})
                parts = list(_redrawn(datasets, Path(folder), kind, options, most_rows))
                return _read(pyogrio, parts, kind, options, most_rows)
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError) as error:
            reason = str(error).replace(folder, "").split(";")[0].strip()
            raise InputError(f"is damaged, or in another --encoding ({reason}); export it again") from None


def _redrawn(
    datasets: dict[str, Files], folder: Path, kind: str, options: ImportOptions, most_rows: int
) -> Iterator[_Part]:
    (suffix,) = {suffix for files in datasets.values() for suffix in files}
    roots = {
        name: parse_xml(decode(files[suffix], name + suffix, options.encoding))
        for name, files in datasets.items()
    }
    for number, (content, layer) in enumerate(_DRAWINGS[suffix](roots, kind, options, most_rows)):
        if _suffix_by_content(content) != suffix:
            raise InputError("holds the description of a remote source, which is not followed; remove it")
        (file := folder / f"part{number}{suffix}").write_bytes(content)
        yield _Part(file, layer, "", "")


def _copied(pyogrio: Any, datasets: dict[str, Files], folder: Path) -> Iterator[_Part]:
    for number, (name, files) in enumerate(datasets.items()):
        main = folder / f"{number}{next(iter(files))}"
        if main.suffix in _DRAWINGS:
            yield _Part(main, name, "Unknown" * (main.suffix == ".kml"), name)
            continue
        if main.suffix == ".shp" and (missing := [part for part in (".shx", ".dbf") if part not in files]):
            raise InputError(f"its {name}{missing[0]} is missing; keep the parts of a shapefile together")
        for part, content in files.items():
            if part == ".gdb":
                main.mkdir()
            else:
                (main / part if main.suffix == ".gdb" else main.with_suffix(part)).write_bytes(content)
        for layer, shapes in pyogrio.list_layers(main):
            yield _Part(main, layer, shapes or "", name)


def _chosen(found: list[_Part], kind: str, options: ImportOptions) -> list[_Part]:
    if not found:
        raise InputError("holds no layers; check that it is the right file")
    forms = [
        (p.dataset,) if p.file.suffix in (".shp", ".fgb", *_DRAWINGS) else (p.name, f"{p.dataset}/{p.name}")
        for p in found
    ]
    parts = dict(zip(_distinct(forms), found, strict=True))
    names = options.parts_for(kind, list(parts), "layer")
    if len(names) > 1:
        wanted = "Line|Curve|Unknown" if kind == "network" else "^$" if kind == "signals" else "Point|Polygon"
        names = [name for name in names if re.search(wanted, parts[name].kind)] or names
        if len(names) > 1:
            raise InputError(
                f"has the layers {some_of(names, 20)}; choose the {kind} with {layer_flag(kind)}"
            )
    return [parts[name] for name in names]


def _read(pyogrio: Any, parts: Sequence[_Part], kind: str, options: ImportOptions, most_rows: int) -> Layer:
    shapely = optional_module("shapely", "geo", "GIS files")
    rows: list[Row] = []
    geometries: list[Geometry] = []
    for file, name, _, dataset in parts:
        details = pyogrio.read_info(file, layer=name)
        if (format := FORMATS.get(details["driver"])) is None:
            raise InputError(f"is a {details['driver']} file, which is not read; export it as a GeoPackage")
        check_count(len(rows) + details["features"], most_rows)
        read = partial(_columns, pyogrio, file, name)
        # ISO-8859-1 keeps each byte, so that the code page can be settled afterwards.
        fields, keys, shapes, crs = read("ISO-8859-1" if format == "shapefile" else None)
        if format == "shapefile":
            fields = recoded(fields, file, dataset, options) or read(None)[0]
        else:
            fields = key_field(details["fid_column"], keys, fields, kind, options) | fields
        found = [None] * len(keys) if shapes is None else shapely.from_wkb(shapes, on_invalid="ignore")
        for index, shape in enumerate(found):
            cells = {field: as_cell(column[index]) for field, column in fields.items()}
            if format == "KML":
                if cells.get("altitudeMode") not in ("absolute", "relativeToGround"):
                    shape = shapely.force_2d(shape)
                cells = {field: cell for field, cell in cells.items() if field not in _KML_FIELDS}
            rows.append(Row.of(f"feature {len(rows) + 1}", cells.items()))
            geometries.append({} if shape is None or shape.is_empty else shape.__geo_interface__)
    check_count(len(rows), most_rows)
    # GeoPackage has a name for "unknown".
    crs = "" if re.match(r'\w+\["Undefined', crs) else crs
    return layer_of(format or "", Table(rows, options), None if shapes is None else geometries, crs)


def _columns(
    pyogrio: Any, file: Path, layer: str, encoding: str | None
) -> tuple[Fields, list[int], Any, str]:
    """A layer's fields, keys, shapes in WKB, and system."""
    meta, keys, shapes, columns = pyogrio.raw.read(
        file, layer=layer, encoding=encoding, datetime_as_string=True, return_fids=True
    )
    fields = {str(field): column.tolist() for field, column in zip(meta["fields"], columns, strict=True)}
    return fields, keys.tolist(), shapes, meta["crs"] or ""
