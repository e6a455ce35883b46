"""Folders, keys, code pages and archives of GIS files, and the formats that are only named."""

import gzip
import shutil
import zipfile
from pathlib import Path

import geopandas as gpd
import pytest
import shapely
from site_files import ANY, travel, write

from patrol_models import InputError, PatrolWarning, import_site

pytestmark = [
    pytest.mark.usefixtures("in_empty_folder"),
    pytest.mark.filterwarnings("error::patrol_models.PatrolWarning"),
]

# On the equator, a and b are a step apart by the short way and three by the long one.
STEP = 111.32
SHORT, LONG = [(0, 0), (0.001, 0)], [(0, 0), (0, 0.001), (0.001, 0.001), (0.001, 0)]
ROADS = gpd.GeoDataFrame(geometry=[shapely.LineString(SHORT)], crs=4326)


def places(**fields):
    return gpd.GeoDataFrame(fields, geometry=shapely.points(SHORT), crs=4326)


def steps(network, targets=None, **options):
    game = import_site(network, targets or places(name=["a", "b"]), speed=STEP, **ANY, **options)
    return round(travel(game, "a", "b"), 1)


def ids(targets, **options):
    return [target.id for target in import_site(ROADS, targets, speed=1, **ANY, **options).targets]


def mark(name, *points, inner=""):
    kind, listed = "LineString" if points[1:] else "Point", " ".join(f"{x},{y}" for x, y in points)
    shape = f"<{kind}><coordinates>{listed}</coordinates></{kind}>"
    return f"<Placemark><name>{name}</name>{inner}{shape}</Placemark>"


def folder(name, *content):
    return f"<Folder><name>{name}</name>{''.join(content)}</Folder>"


def kml(*content):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>Site</name>{"".join(content)}</Document></kml>'


def packed(name, members):
    with zipfile.ZipFile(name, "w") as archive:
        for path, content in members.items():
            archive.writestr(path, content.read_bytes() if isinstance(content, Path) else content)
    return name


PINS = mark("a", SHORT[0]) + mark("b", SHORT[1])


def test_a_folder_brings_its_subfolders():
    write("m.kml", kml(folder("Paths", mark("", *LONG), folder("Gravel", mark("", *SHORT)))))
    assert steps("m.kml", layers={"network": "paths"}) == 1
    with pytest.raises(InputError, match=r"no folder 'Roads' .*'Paths', 'Gravel'"):
        steps("m.kml", layers={"network": "Roads"})


@pytest.mark.parametrize(("name", "way"), [("Fence", 3), ("North walls", 3), ("River walk", 1)])
def test_a_folder_of_fences_is_walked_only_if_asked_for(name, way):
    write("m.kml", kml(folder("Paths", mark("", *LONG)), folder(name, mark("", *SHORT))))
    with pytest.warns(
        PatrolWarning, match=f"folders read are 'Paths', {'not ' * (way == 3)}'{name}'; --layer"
    ):
        assert steps("m.kml") == way
    assert steps("m.kml", layers={"network": f"Paths,{name}"}) == 1


def test_paths_and_cameras_are_no_targets():
    cameras = folder("PTZ cameras", mark("eye", SHORT[0]))
    write("m.kml", kml(folder("Paths", mark("way", *LONG)), folder("Buildings", PINS), cameras))
    with pytest.warns(PatrolWarning) as caught:
        game = import_site("m.kml", "m.kml", sensors="m.kml", radius=200, speed=1, **ANY)
    assert ([t.id for t in game.targets], [s.id for s in game.signals]) == (["a", "b"], ["eye"])
    assert "read are 'Buildings', not 'Paths', 'PTZ cameras'" in str(caught[1].message)


def test_a_line_among_pins_is_a_target_if_it_has_a_value():
    worth = '<ExtendedData><Data name="value"><value>4</value></Data></ExtendedData>'
    write("m.kml", kml(PINS, mark("way", *LONG), mark("pipe", *SHORT, inner=worth)))
    with pytest.warns(PatrolWarning, match="less 1 line"):
        assert ids("m.kml") == ["a", "b", "pipe"]


def test_kml_keeps_its_fields_in_any_encoding():
    back = '<ExtendedData><Data name="oneway"><value>-1</value></Data></ExtendedData>'
    text = kml(mark("", *LONG), mark("", *SHORT, inner=back))
    assert [steps(write("m.kml", text.encode(code))) for code in ("utf-8", "utf-16")] == [3, 3]


def test_a_track_recorded_in_kml():
    track = "".join(
        f"<when>2020-01-01T00:00:0{i}Z</when><gx:coord>{x} {y} 0</gx:coord>" for i, (x, y) in enumerate(LONG)
    )
    assert (
        steps(write("m.kml", kml(f'<Placemark xmlns:gx="urn:gx"><gx:Track>{track}</gx:Track></Placemark>')))
        == 3
    )


def test_an_archive_reads_all_its_kml_and_asks_between_like_layers():
    assert steps(packed("m.kmz", {"a.kml": kml(mark("", *SHORT)), "b.kml": kml(mark("", *LONG))})) == 1
    ROADS.to_file("a.gpkg", layer="network")
    ROADS.set_geometry([shapely.LineString(LONG)], crs=4326).to_file("b.gpkg", layer="network")
    packed("m.zip", {"new/site.gpkg": Path("a.gpkg"), "old/site.gpkg": Path("b.gpkg")})
    with pytest.raises(InputError, match="layers 'new/site/network', 'old/site/network'; choose"):
        steps("m.zip")
    assert steps("m.zip", layers={"network": "old/site/network"}) == 3
    ROADS.to_file("network.shp")
    packed("s.zip", {f"{age}/{part}": part for age in ("new", "old") for part in Path().glob("network.*")})
    with pytest.raises(InputError, match="layers 'new/network', 'old/network'; choose"):
        steps("s.zip")


def test_a_key_gives_the_ids_unless_the_rows_have_names():
    places(id=[101, 205]).to_file("bare.gpkg", FID="id")
    places(id=[101, 205], name=["a", "b"]).to_file("named.gpkg", FID="id")
    places().to_file("plain.gpkg")
    assert (ids("bare.gpkg"), ids("named.gpkg", columns={"id": "id"})) == (["101", "205"],) * 2
    assert (ids("plain.gpkg"), ids("plain.gpkg", columns={"id": "fid"})) == (
        ["target 1", "target 2"],
        ["1", "2"],
    )
    with pytest.warns(PatrolWarning, match="--column id=id takes the key"):
        assert ids("named.gpkg") == ["a", "b"]


def shapefile(name, encoding, cpg=None, language=0):
    places(name=[name, "b"]).to_file("p.shp", encoding=encoding)
    Path("p.cpg").unlink() if cpg is None else write("p.cpg", cpg)
    table = Path("p.dbf").read_bytes()
    write("p.dbf", table[:29] + bytes([language]) + table[30:])
    return "p.shp"


@pytest.mark.parametrize(
    ("encoding", "cpg", "language"),
    [
        ("utf-8", "65001", 0),
        ("utf-8", None, 87),
        ("cp1251", "ANSI 1251\r\n", 0),
        ("iso-8859-5", "88595", 0),
        ("cp1251", None, 201),
    ],
)
def test_a_shapefile_that_shows_its_code_page(encoding, cpg, language):
    assert ids(shapefile("Склад", encoding, cpg, language))[0] == "Склад"


def test_a_shapefile_that_does_not():
    with pytest.warns(PatrolWarning, match="read as cp1252; if 'Cœur' looks wrong"):
        assert ids(shapefile("Cœur", "cp1252"))[0] == "Cœur"
    with pytest.raises(InputError, match=r"neither UTF-8 nor Western.*--encoding"):
        ids(shapefile("Склад", "cp1251"))
    assert ids("p.shp", encoding="cp1251")[0] == "Склад"


def gpx(*content):
    spaces = 'xmlns="http://www.topografix.com/GPX/1/1" xmlns:ogr="urn:o"'
    return f'<gpx version="1.1" {spaces}>{"".join(content)}</gpx>'


def fixes(tag, points):
    return "".join(
        f'<{tag} lon="{x}" lat="{y}"><ele>{i * 9}</ele></{tag}>' for i, (x, y) in enumerate(points)
    )


def test_gpx_gives_ways_and_places():
    pins = (
        f'<wpt lon="{x}" lat="{y}"><name>{name}</name><extensions><ogr:value>7</ogr:value></extensions></wpt>'
        for name, (x, y) in zip("ab", SHORT, strict=True)
    )
    write(
        "m.gpx",
        gpx(*pins, f"<rte>{fixes('rtept', SHORT)}</rte><trk><trkseg>{fixes('trkpt', LONG)}</trkseg></trk>"),
    )
    assert (steps("m.gpx"), steps("m.gpx", layers={"network": "tracks"})) == (1, 3)
    assert [target.value for target in import_site(ROADS, "m.gpx", speed=1, deadline=9).targets] == [7, 7]


def test_flatgeobuf_and_geodatabases():
    ROADS.to_file("roads.fgb")
    ROADS.to_file("site.gdb", layer="roads", driver="OpenFileGDB")
    places(name=["a", "b"]).to_file("site.gdb", layer="shops", driver="OpenFileGDB")
    shutil.make_archive("site.gdb", "zip", base_dir="site.gdb")
    assert [steps("roads.fgb"), steps("site.gdb/", "site.gdb"), steps("site.gdb.zip", "site.gdb.zip")] == [
        1
    ] * 3
    with pytest.raises(InputError, match="give its folder"):
        steps("site.gdb/gdb")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (kml(mark("way", ("0,5", 0), ("0,7", "0,1"))), "'way' has the coordinates"),
        (
            kml("<NetworkLink><Link><href>other.kml</href></Link></NetworkLink>"),
            "'other.kml' are not followed",
        ),
        (kml(" " * 10_000, mark("", *SHORT, inner="<OGRVRTDataSource/>")), "remote source"),
        (gpx(f"<rte>{fixes('rtept', [('0,5', 0), (1, 0)])}</rte>"), "lon='0,5'"),
        (gpx(fixes("wpt", SHORT)), "holds no routes or tracks"),
        ("999\r\nplan\r\n  0\r\nSECTION\r\n", "damaged DXF"),
        (b"AC1032\0\0", "DWG drawing"),
        ("resolution: 0.05\nimage: floor.pgm\n", "ROS map"),
        (b"GIF89a", "a GIF or WebP picture.*save it as PNG"),
        (b"II*\0", "no picture that can be read"),
        ("%PDF-1.7", "PDF"),
        (b"PAR1\x15\x04", "Parquet"),
        ('Version 300\nCharset "Neutral"\n', "MapInfo"),
        (b"SQLite format 3\0" + bytes(99), "SpatiaLite"),
        (b"SQLite format 3\0" + bytes(52) + b"MPBX", "MBTiles"),
        ('{"type": "Topology", "objects": {}}', "TopoJSON"),
        (b"\xd0\xcf\x11\xe0", r"\.xls\b"),
        (b"7z\xbc\xaf\x27\x1c", "7z archive.*unpack"),
        (gzip.compress(b"from,to\n"), "gzip"),
        ({"mimetype": "application/vnd.oasis.opendocument.spreadsheet"}, "OpenDocument"),
        ({"plan.dxf": "0\nSECTION\n", "read me": ""}, "holds 'plan.dxf', a DXF drawing"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named(content, cause):
    with pytest.raises(InputError, match=cause):
        steps(packed("map", content) if isinstance(content, dict) else write("map", content))
