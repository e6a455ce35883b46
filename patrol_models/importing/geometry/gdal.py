"""Shapefiles, GeoPackages, KML and OpenStreetMap files, through pyogrio.

GDAL follows addresses, and picks a driver by a file's content. So it sees only copies, under plain names,
of files whose kind was told here, and what it opens with any other driver is refused.
"""

import io
import re
import tempfile
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from patrol_models.basics.errors import InputError, counted, some_of, warn
from patrol_models.basics.text import MAX_FILE_BYTES, FilePath, read_bytes
from patrol_models.importing.extras import optional_module
from patrol_models.importing.geometry.layer import Layer, layer_of
from patrol_models.importing.geometry.shapes import Geometry
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.cells import as_cell
from patrol_models.importing.tables.table import Row, Table, check_count

OSM = "OpenStreetMap"
FORMATS = {"ESRI Shapefile": "shapefile", "GPKG": "GeoPackage", "LIBKML": "KML", "KML": "KML", "OSM": OSM}
_COMPANIONS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg-wal",)}
# What the KML drivers add to every placemark.
_KML_FIELDS = {
    "timestamp",
    "begin",
    "end",
    "altitudeMode",
    "tessellate",
    "extrude",
    "visibility",
    "drawOrder",
}
_KML_FIELDS |= {"icon", "snippet", "id"}

# The content of a dataset's files by their suffixes, the main one first.
Files = dict[str, bytes]


class _Part(NamedTuple):
    """A layer of a copied file."""

    file: Path
    name: str
    kind: str


def gis_datasets(path: FilePath, data: bytes) -> dict[str, Files]:
    """The GIS data in a file or an archive, by name; none if it is something else."""
    if data.startswith(b"PK\x03\x04"):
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
    if head[4:15] == b"\n\tOSMHeader":
        return ".pbf"
    root = re.match(rb"(?:\xef\xbb\xbf)?(?:\s|<\?.*?\?>|<!--.*?-->)*+<(kml|osm)[\s>]", head, re.DOTALL)
    # These words make GDAL take any XML for the description of a remote source.
    if root and not re.search(rb"(?i)<OGR|_Capabilities|<GDAL|<!DOCTYPE", head):
        return f".{root[1].decode()}"
    return None


def _unpacked(data: bytes) -> dict[str, Files]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {
                PurePosixPath(m.filename): m for m in archive.infolist() if "__MACOSX" not in m.filename
            }
            mains = [name for name in members if name.suffix.casefold() in (".shp", ".gpkg", ".kml", ".osm")]
            if not mains and PurePosixPath("[Content_Types].xml") not in members and members:
                if any(name.parts[0] in ("xl", "mimetype") for name in members):
                    return {}
                raise InputError(
                    f"is an archive with no shapefile, GeoPackage or KML (it has "
                    f"{some_of(map(str, members))}); "
                    "unpack it, and give the right file"
                )
            if mains and sum(member.file_size for member in members.values()) > MAX_FILE_BYTES:
                raise InputError(
                    f"unpacks to over the size limit of {MAX_FILE_BYTES // 10**6} MB; cut it down"
                )
            datasets = {}
            for main in mains:
                if (suffix := _suffix_by_content(content := archive.read(members[main]))) is None:
                    raise InputError(f"holds {main.name!r}, which is not what its name says; export it again")
                name = str(main.with_suffix("")) if main.stem in datasets else main.stem
                datasets[name] = {suffix: content} | {
                    other.suffix.casefold(): archive.read(member)
                    for other, member in members.items()
                    if other.suffix.casefold() in _COMPANIONS.get(suffix, ())
                    and other.with_suffix(main.suffix) == main
                }
            return datasets
    except zipfile.BadZipFile:
        return {}
    except (RuntimeError, NotImplementedError, EOFError, zipfile.zlib.error):  # type: ignore[attr-defined]
        raise InputError("is a damaged or password-protected archive; unpack it first") from None


def read_datasets(datasets: dict[str, Files], kind: str, options: ImportOptions, most_rows: int) -> Layer:
    """The layer that holds this ``kind`` of table. The folders of a KML file count as one."""
    pyogrio = optional_module("pyogrio", "geo", "shapefiles, GeoPackages, KML and OpenStreetMap files")
    with tempfile.TemporaryDirectory() as folder:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="pyogrio")
                parts = _chosen(dict(_copied(pyogrio, datasets, Path(folder))), kind, options)
                return _read(pyogrio, parts, kind, options, most_rows)
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError) as error:
            reason = str(error).replace(folder, "").split(";")[0].strip()
            raise InputError(f"is damaged, or in another --encoding ({reason}); export it again") from None


def _copied(pyogrio: Any, datasets: dict[str, Files], folder: Path) -> Iterator[tuple[str, _Part]]:
    for number, (name, files) in enumerate(datasets.items()):
        main = folder / f"{number}{next(iter(files))}"
        if main.suffix == ".shp" and (missing := [part for part in (".shx", ".dbf") if part not in files]):
            raise InputError(f"its {name}{missing[0]} is missing; keep the parts of a shapefile together")
        for suffix, content in files.items():
            main.with_suffix(suffix).write_bytes(content)
        for layer, shapes in pyogrio.list_layers(main):
            yield name if main.suffix == ".shp" else layer, _Part(main, layer, shapes or "")


def _chosen(parts: dict[str, _Part], kind: str, options: ImportOptions) -> list[_Part]:
    if not parts:
        raise InputError("holds no layers; check that it is the right file")
    suffix = next(iter(parts.values())).file.suffix
    if suffix in (".osm", ".pbf"):
        if kind != "network":
            raise InputError(f"is a whole OpenStreetMap map; export the {kind} from it as a layer or a table")
        return [parts["lines"], parts["points"]]
    names = options.parts_for(kind, list(parts), "layer")
    if len(names) > 1 and suffix != ".kml":
        wanted = "Line|Curve|Unknown" if kind == "network" else "^$" if kind == "signals" else "Point|Polygon"
        names = [name for name in names if re.search(wanted, parts[name].kind)] or names
        if len(names) > 1:
            flag = "--layer NAME" if kind == "network" else f"--layer {kind}=NAME"
            raise InputError(f"has the layers {some_of(names, 20)}; choose the {kind} with {flag}")
    return [parts[name] for name in names]


def _read(pyogrio: Any, parts: Sequence[_Part], kind: str, options: ImportOptions, most_rows: int) -> Layer:
    shapely = optional_module("shapely", "geo", "GIS files")
    rows: list[Row] = []
    geometries: list[Geometry] = []
    for file, name, _ in parts:
        details = pyogrio.read_info(file, layer=name)
        if (format := FORMATS.get(details["driver"])) is None:
            raise InputError(f"is a {details['driver']} file, which is not read; export it as a GeoPackage")
        check_count(len(rows) + details["features"], most_rows)
        settings = {"encoding": _encoding(file, options)} if format == "shapefile" else {}
        meta, _, shapes, columns = pyogrio.raw.read(file, layer=name, datetime_as_string=True, **settings)
        fields = {str(field): column.tolist() for field, column in zip(meta["fields"], columns, strict=True)}
        found = (
            [None] * details["features"] if shapes is None else shapely.from_wkb(shapes, on_invalid="ignore")
        )
        for index, shape in enumerate(found):
            cells = {field: as_cell(column[index]) for field, column in fields.items()}
            if format == "KML":
                if cells.get("altitudeMode") not in ("absolute", "relativeToGround"):
                    shape = shapely.force_2d(shape)
                cells = {field: cell for field, cell in cells.items() if field not in _KML_FIELDS}
            where = f"{name[:-1]} {cells['osm_id']}" if format == OSM else f"feature {len(rows) + 1}"
            if name != "points" or format != OSM or cells["barrier"]:
                rows.append(Row.of(where, cells.items()))
                geometries.append({} if shape is None or shape.is_empty else shape.__geo_interface__)
    if parts[0].file.suffix == ".osm":
        _check_whole_ways(parts[0].file.read_bytes())
    check_count(len(rows), most_rows)
    # GeoPackage has a name for "unknown".
    crs = "" if re.match(r'\w+\["Undefined', meta["crs"] or "") else meta["crs"] or ""
    return layer_of(format or "", Table(rows, options), None if shapes is None else geometries, crs)


def _encoding(file: Path, options: ImportOptions) -> str | None:
    """A shapefile with no .cpg is often in UTF-8 all the same, which GDAL would garble."""
    if file.with_suffix(".cpg").exists():
        return None
    table = file.with_suffix(".dbf").read_bytes()
    try:
        table[int.from_bytes(table[8:10], "little") :].decode()
    except UnicodeDecodeError:
        return options.encoding
    return "UTF-8"


def _check_whole_ways(xml: bytes) -> None:
    """GDAL draws a way straight past the nodes that an extract lacks."""
    nodes = set(re.findall(rb"""<node [^>]*?\bid=["'](-?\d+)""", xml))
    if missing := set(re.findall(rb"""<nd ref=["'](-?\d+)""", xml)) - nodes:
        warn(
            f"the ways name {counted(len(missing), 'node')} that the file lacks, and cut straight past them; "
            "extract the map with complete ways"
        )
