"""One small site reads alike in every form that holds it."""

import io
import math
import sys
import zipfile
from pathlib import Path

import geopandas as gpd
import networkx as nx
import pandas as pd
import pyproj
import pytest
import shapely
from site_files import ANY, PLAN, imported, lines, there_and_back, travel, write

from patrol_models import InputError, import_site

pytestmark = pytest.mark.usefixtures("in_empty_folder")

COURSES = [[(11, 48), (11.001, 48.001), (11.002, 48)], [(11.002, 48), (11.003, 48)]]
METRES = sum(pyproj.Geod(ellps="WGS84").line_length(*zip(*course, strict=True)) for course in COURSES)
ROADS = gpd.GeoDataFrame(
    {"name": ["Straße", None], "oneway": ["no", "yes"]},
    geometry=[*map(shapely.LineString, COURSES)],
    crs=4326,
)
PLACES = gpd.GeoDataFrame(
    {"name": ["a", "b"], "value": [3, 4]}, geometry=gpd.points_from_xy([11, 11.003], [48, 48]), crs=4326
)


def zipped(name, folder, pattern):
    with zipfile.ZipFile(name, "w") as archive:
        for path in sorted(Path().glob(pattern)):
            archive.write(path, f"{folder}{path}")
    return name


def saved(frame, stem, form):
    if form == "frame":
        return frame.to_crs(3857)
    if form in ("wkt", "wkb"):
        table = frame.to_wkt() if form == "wkt" else frame.to_wkb(hex=True)
        return write(f"{stem}.csv", table.to_csv(index=False))
    suffix = {"zip": "shp", "kmz": "kml"}.get(form, form)
    frame.to_crs(4326 if suffix == "kml" else 32632).to_file(
        f"{stem}.{suffix}", driver="LIBKML" if suffix == "kml" else None
    )
    return zipped(f"{stem}.{form}", "data/", f"{stem}.*") if suffix != form else f"{stem}.{suffix}"


@pytest.mark.filterwarnings("error::patrol_models.PatrolWarning")
@pytest.mark.parametrize("form", ["shp", "zip", "gpkg", "kml", "kmz", "geojson", "wkt", "wkb", "frame"])
def test_lines_and_points_in_each_format(form):
    game = import_site(saved(ROADS, "roads", form), saved(PLACES, "places", form), speed=1, deadline=9)
    assert (travel(game, "a", "b"), travel(game, "b", "a")) == (pytest.approx(METRES), math.inf)
    assert ([t.value for t in game.targets], {e.label for e in game.edges}) == ([3, 4], {"", "Straße"})


def test_layers_are_chosen_by_their_shapes_or_by_name():
    ROADS.to_file("site.gpkg", layer="roads")
    PLACES.to_file("site.gpkg", layer="shops")
    assert len(import_site("site.gpkg", "site.gpkg", speed=1, deadline=9).targets) == 2
    ROADS[:1].to_file("site.gpkg", layer="rivers")
    with pytest.raises(InputError, match="layers 'roads', 'rivers'; choose the network with --layer"):
        import_site("site.gpkg", "site.gpkg", speed=1, deadline=9)
    assert import_site("site.gpkg", "site.gpkg", speed=1, deadline=9, layers={"network": "Roads"}).directed


def test_a_shapefile_with_parts_missing_or_names_cut_short():
    ROADS.assign(travel_tim=[5, 6]).to_file("roads.shp")
    Path("roads.cpg").unlink()
    game = import_site("roads.shp", PLACES, deadline=9)
    assert (travel(game, "a", "b"), {e.label for e in game.edges}) == (11, {"", "Straße"})
    with pytest.raises(InputError, match=r"give its \.shp file"):
        import_site("roads.dbf", PLACES, deadline=9)
    Path("roads.dbf").unlink()
    with pytest.raises(InputError, match=r"roads\.dbf is missing"):
        import_site("roads.shp", PLACES, deadline=9)


def test_only_local_files_of_the_listed_kinds_reach_gdal():
    ROADS.to_file("roads.gpkg")
    layer = "<OGRVRTLayer name='roads'><SrcDataSource>roads.gpkg</SrcDataSource></OGRVRTLayer>"
    pointer = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
    for name in (
        write("a.vrt", pointer),
        write("a.gpkg", pointer),
        write("a.kml", f"<!-- {pointer} --><kml></kml>"),
    ):
        with pytest.raises(InputError, match="holds no GraphML graph"):
            import_site(name, PLACES, speed=1, deadline=9)
    with pytest.raises(InputError, match="not what its name says"):
        import_site(zipped("b.zip", "", "a.gpkg"), PLACES, speed=1, deadline=9)
    with pytest.raises(InputError, match="cannot be read"):
        import_site(f"/vsizip/{zipped('c.zip', '', 'roads.gpkg')}/roads.gpkg", PLACES, speed=1, deadline=9)


def test_a_damaged_file_and_a_missing_extra_are_named(monkeypatch):
    ROADS.to_file("roads.gpkg")
    with pytest.raises(InputError, match=r"^cut\.gpkg: "):
        import_site(write("cut.gpkg", Path("roads.gpkg").read_bytes()[:3000]), PLACES, speed=1, deadline=9)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"patrol-models\[geo\]"):
        import_site("roads.gpkg", PLACES, speed=1, deadline=9)


LINKS = "link_id,from_node_id,to_node_id,directed,length,free_speed\n1,1,2,0,0.1,36\n2,2,3,1,0.05,18\n"
GMNS_NODES = "node_id,name,x_coord,y_coord\n1,Gate,0,0\n2,,100,0\n3,,100,50\n"


def test_a_table_of_nodes_places_an_edge_list():
    game, _ = imported(LINKS, "id,x,y\nshop,40,3\n", nodes=GMNS_NODES, speed=1, length_unit="km", **ANY)
    assert (travel(game, "1", "shop"), game.vertices[0].label) == (pytest.approx(40), "Gate")


def test_a_gmns_folder_gives_its_nodes_and_units():
    write("node.csv", GMNS_NODES), write("config.csv", "dataset_name,long_length,speed\nsite,kilometer,kph\n")
    game = import_site(write("link.csv", LINKS), "node.csv", speed_field="free_speed", **ANY)
    assert (there_and_back(game, "1", "3"), game.vertices[2].y) == ((20, math.inf), 50)


def test_wkt_beside_an_edge_list_gives_positions_whichever_way_it_is_drawn(monkeypatch):
    monkeypatch.setitem(sys.modules, "shapely", None)
    network = 'from,to,WKT\na,b,"LINESTRING (0 0, 100 0)"\nb,c,"LINESTRING Z(130 40 1,100 40 1,100 0 1)"\n'
    game, _ = imported(network + 'd,b,"LINESTRING(100 -9,100 0)"\n', "id,x,y\nshop,110,41\n", **PLAN)
    assert [travel(game, end, "shop") for end in "ac"] == pytest.approx([150, 20])


@pytest.mark.parametrize(
    "titles", ["init_node\tterm_node\tfree_flow_time", "Init node \tTerm node \tFree Flow Time"]
)
def test_tntp_links_are_one_way(titles):
    network = f"<NUMBER OF NODES> 2\n<END OF METADATA>\n\n~ \t{titles}\t;\n\t1\t2\t6\t;\n"
    game, _ = imported(network, "id\n2\n", ".tntp", nodes="Node\tX\tY\t;\n1\t5\t7\t;\n2\t9\t9\t;\n", **ANY)
    assert (dict(game.arc_times), game.vertices[0].y) == ({("1", "2"): 6}, 7)


@pytest.mark.parametrize(
    ("matrix", "times"),
    [
        (",a,b,c\na,0,4,9\nb,7,0,5\nc,9,5,0\n", (4, 7)),
        ("Walking times\nfrom/to;a;b;c\nc;1;1;\na;-;4,5;1\nb;inf;;1\n", (2, 2)),
        ('"a","b"\n"a",0,4\n"b",7,0\n', (4, 7)),
        (",a,b,c\na,,4,9\nb,,,5\nc,,,\n", (4, 4)),
        (",a,b,c\na,0,0,9\nb,0,0,5\nc,9,5,0\n", (14, 14)),
    ],
    ids=["plain", "untidy", "no corner", "triangle", "zeros"],
)
def test_a_square_matrix(matrix, times):
    assert there_and_back(imported(matrix, "id\na\n", **ANY)[0]) == times


def test_a_matrix_with_a_slip_in_a_name_is_refused():
    with pytest.raises(InputError, match="rows and columns differ, in 'B', 'b'"):
        imported(",a,b\na,0,1\nB,1,0\n", "id\na\n", **ANY)


def test_a_matrix_in_a_workbook_or_a_frame():
    frame, book = pd.DataFrame([[0, 4], [7, 0]], index=[*"ab"], columns=[*"ab"]), io.BytesIO()
    frame.rename_axis("minutes").to_excel(book)
    assert there_and_back(import_site(frame, pd.DataFrame({"id": ["a"]}), **ANY)) == (4, 7)
    assert imported(book.getvalue(), "id\na\n", **ANY)[0].time_unit == "min"


def test_data_frames_with_gaps_durations_and_an_index():
    edges = pd.DataFrame({"u": [1, 2], "v": [2.0, 3.0], "time": pd.to_timedelta([90, 30], "s")}).set_index(
        ["u", "v"]
    )
    targets = pd.DataFrame({"value": [5, None], "deadline": pd.array([60, None], "Int64")}, index=["1", "3"])
    game = import_site(
        edges, targets, signals=pd.DataFrame({"signal": "s", "target": [1, 3]}), value=2, deadline=7
    )
    assert (travel(game, "1", "3"), game.time_unit) == (120, "s")
    assert [(t.value, t.deadline) for t in game.targets] == [(5, 60), (2, 7)]
    with pytest.raises(InputError, match="the targets: is a list; give a path or a DataFrame"):
        import_site(edges, [1, 2])


def test_a_networkx_graph_as_osmnx_makes_it():
    graph = nx.MultiDiGraph(crs="epsg:4326", created_with="OSMnx 2")
    graph.add_nodes_from([(1, {"x": 11, "y": 48}), (2, {"x": 11.002, "y": 48})])
    graph.add_edge(1, 2, length=268.0, name=["A", "B"], geometry=shapely.LineString(COURSES[0]))
    game = import_site(graph, pd.DataFrame({"id": ["top"], "lon": [11.001], "lat": [48.001]}), speed=1, **ANY)
    assert (there_and_back(game, "1", "top"), game.edges[0].label) == (
        (pytest.approx(134), math.inf),
        "A / B",
    )


def test_a_file_past_a_limit_is_refused_before_it_is_built(monkeypatch):
    monkeypatch.setattr("patrol_models.importing.networks.network_file.MAX_EDGES", 1)
    monkeypatch.setattr("patrol_models.importing.tables.table.Row.of", None)
    ROADS.to_file("roads.gpkg")
    rows = "from,to\n" + "a,b\n" * 200
    pd.read_csv(io.StringIO(rows)).assign(time=1).to_excel("edges.xlsx")
    for source in ("roads.gpkg", write("r.json", lines(*COURSES)), write("e.csv", rows), "edges.xlsx", ROADS):
        with pytest.raises(InputError, match="limit of 1"):
            import_site(source, PLACES)
