"""Formats that are not read: how to tell each, and what to do about it."""

import re

from patrol_models.basics.errors import InputError

_CONVERT = "save it as a GeoPackage with QGIS, or with: ogr2ogr site.gpkg FILE"
_PLAN = "give it unpacked, in place of the network, to import it as a floor plan"
_TRACE = "trace its ways and targets over it in QGIS, and save those as a GeoPackage"
_SHEET = "save it as plain .xlsx or as CSV"
_UNPACK = "unpack it, and give the file inside"
_XML = rb"(?:\s|<[?!][^>]*>)*+<(?:\w+:)?"

# How the file starts, what it is, and the mend. The first that fits counts.
_UNREAD = [
    (
        rb"\s*(999\s*\n[^\n]*\n\s*)*0\s+SECTION\s|AutoCAD Binary DXF",
        "a DXF drawing",
        f"{_PLAN}, or {_CONVERT}",
    ),
    (rb"AC10\d\d\0", "a DWG drawing", "export it as DXF from your CAD program"),
    (rb"ISO-10303-21;", "an IFC building model", "export each floor's plan as DXF"),
    (
        rb"(?=(.*\n)?image: )(.*\n)?resolution: ",
        "a ROS map",
        "end its name in .yaml, and give it in place of the network",
    ),
    (rb"II[*+]\0|MM\0[*+]", "a TIFF or GeoTIFF picture", _PLAN),
    (rb"\x89PNG|\xff\xd8\xff|BM.{4}\0{4}|P[1-6]\r?\n[#\d]", "a picture", _PLAN),
    (rb"GIF8[79]a|RIFF.{4}WEBP", "a GIF or WebP picture", "save it as PNG to import it as a floor plan"),
    (_XML + rb"svg\b", "an SVG picture", "save it as PDF or PNG to import it as a floor plan"),
    (rb"%PDF-", "a PDF document", f"ask for the data behind it, or {_PLAN}"),
    (rb"PAR1\x15", "a Parquet file", "save it as CSV, or give import_site the frame from read_parquet"),
    (rb"(?i:\s*!table\s|\s*version\s+\d+\s+charset\s)", "a MapInfo file", _CONVERT),
    (rb"SQLite format 3\0(.{52}MPBX|.*zoom_level)|PMTiles\x03", "a set of MBTiles or PMTiles", _TRACE),
    (rb"SQLite format 3\0", "a SpatiaLite or SQLite database", _CONVERT),
    (rb"\0\x01\0\0Standard (Jet|ACE)", "an Access database or personal geodatabase", _CONVERT),
    (rb'\s*\{.*"type"\s*:\s*"Topology"\s*,\s*"(objects|arcs|bbox|transform)"', "TopoJSON", _CONVERT),
    (rb'\s*\{(?!.*"FeatureCollection").*"geometryType"\s*:\s*"esri', "Esri JSON", _CONVERT),
    (_XML + rb"(FeatureCollection|CityModel)\b", "Geography Markup Language", _CONVERT),
    (_XML + rb"TrainingCenterDatabase\b|[\x0c\x0e].{7}\.FIT", "a TCX or FIT track", "export it as GPX"),
    (_XML + rb"html\b", "a web page", "download the data itself, not the page that shows it"),
    (rb"\xd0\xcf\x11\xe0", "an old (.xls) or password-protected workbook", _SHEET),
    (rb"PK.{0,60}application/vnd\.oasis\.opendocument", "an OpenDocument file", _SHEET),
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb".{257}ustar(\0| +\0)", "a tar archive", _UNPACK),
    (rb"\x1f\x8b", "not a text file but one packed with gzip", _UNPACK),
    (rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd", "packed with bzip2, xz or zstd", _UNPACK),
]


def refuse_unread(data: bytes, lead: str = "is") -> None:
    head = data[:10_000].removeprefix(b"\xef\xbb\xbf")
    for start, name, mend in _UNREAD:
        if re.match(start, head, re.DOTALL):
            here = " here" * (_PLAN in mend)
            raise InputError(f"{lead} {name}, which is not read{here}; {mend}")
