"""Walls and buildings hide targets from sensors. All the sites are synthetic."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from patrol_models import (
    Edge,
    InputError,
    Instance,
    PatrolWarning,
    Target,
    Vertex,
    import_site,
    load,
    read_sensors,
)
from patrol_models.game.scenery import Wall
from patrol_models.game.sensing import with_sensors
from patrol_models.game.threat import with_threat

shapely = pytest.importorskip("shapely")
pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("ignore::patrol_models.PatrolWarning")


def site(places, walls):
    vertices = [Vertex(name, x, y, level="".join(level)) for name, (x, y, *level) in places.items()]
    edges = [Edge(*pair) for pair in pairwise(places)]
    return Instance(edges, [Target(name, 1, 9) for name in places], vertices=vertices, walls=walls)


def table(*rows, columns="sensor x y"):
    return pd.DataFrame(rows, columns=columns.split())


def zones(sensors):
    return {sensor.id: set(sensor.targets) for sensor in sensors}


def box(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]


@pytest.mark.parametrize("seed", range(8))
def test_sight_and_zones_agree_with_segment_intersection(seed):
    random = np.random.default_rng(seed)
    lines = random.uniform(-20, 20, (14, 1, 2)) + random.uniform(-6, 6, (14, 3, 2))
    points, eyes = random.uniform(-20, 20, (150, 2)), random.uniform(-12, 12, (5, 2))
    views = list(zip(random.uniform(0, 360, 5), (360, 360, 270, 180, 90), strict=True))
    game = site({str(n): point for n, point in enumerate(points.tolist())}, [*map(Wall, lines.tolist())])
    rows = table(*[(n, *eyes[n], *views[n]) for n in range(5)], columns="sensor x y bearing view")
    found = {sensor.id: sensor for sensor in read_sensors(game, rows, radius=15, length_unit="m")}
    for n, (eye, (bearing, width)) in enumerate(zip(eyes, views, strict=True)):
        far, aim = np.hypot(*(points - eye).T), np.degrees(np.arctan2(*(points - eye).T))
        rays = shapely.linestrings([[eye, point] for point in points])
        seen = (far <= 15) & (abs((aim - bearing + 180) % 360 - 180) <= width / 2)
        seen &= ~shapely.intersects(rays, shapely.multilinestrings(lines))
        assert zones(found.values()).get(str(n), set()) == set(map(str, np.flatnonzero(seen)))
        if seen.any():
            inside = shapely.contains_xy(shapely.Polygon(found[str(n)].outline), *points.T)
            assert (inside == seen)[abs(far - 15) > 0.06].all()


def test_no_ray_slips_through_a_corner():
    corners = {"ne": (4, 4), "s": (0, -4), "w": (-4, 0), "in": (0.5, 0)}
    walls = [Wall([(2, 0), (1, 1), (0, 2), (-2, 0)]), Wall([(-2, 0), (0, -2)]), Wall([(0, -2), (2, 0)])]
    assert zones(read_sensors(site(corners, walls), table(("c", 0, 0)), radius=9)) == {"c": {"in"}}


def test_each_floor_has_its_own_walls():
    game = site({"low": (5, 0, "0"), "high": (5, 0, "1")}, [Wall([(2, -5), (2, 5)], "0")])
    rows = table(("a", 0, 0, 0), ("b", 0, 0, 1), ("c", 3, 0, 0), columns="sensor x y floor")
    assert zones(read_sensors(game, rows, radius=9)) == {"b": {"high"}, "c": {"low"}}
    game = replace(game, walls=[*game.walls, Wall([(7, 0), (7, 1)], "1")])
    with pytest.raises(InputError, match="give the sensor a 'floor', one of '0', '1'"):
        read_sensors(game, table(("a", 0, 0)), radius=9)


def test_walls_are_checked_saved_and_kept(tmp_path):
    walls = (Wall([(0, 0), (1, 1.5)], "2"), Wall(box(3, 3, 4, 4), building="shed"))
    game = site({"a": (0, 1), "b": (2, 0)}, walls)
    game.save(tmp_path / "site.json")
    assert game.to_dict()["format"] == "patrol-instance/3"
    for copy in (load(tmp_path / "site.json"), with_sensors(game, [], False), with_threat(game, 2, 0)):
        assert copy.walls == walls
    for wall, words in (
        ({"points": [[0, 0]]}, "fewer than two points"),
        ({"points": [[0, 0], [1, "x"]]}, "write a number"),
        ({"points": [[0, 0], [1, 1]], "building": "shed"}, "is open"),
    ):
        (tmp_path / "bad.json").write_text(json.dumps(game.to_dict() | {"walls": [wall]}))
        with pytest.raises(InputError, match=f"item 1 of 'walls'.*{words}"):
            load(tmp_path / "bad.json")


@pytest.fixture(params=["solid", "hollow"])
def rooms(request, tmp_path):
    """Two rooms at 5 cm a pixel, a wall from x = 146 to 154 with a door at its foot, and a table."""
    image = pytest.importorskip("PIL.Image")
    grey = np.zeros((200, 300), "u1")
    grey[4:-4, 4:-4] = 255
    grey[:170, 146:154] = grey[90:110, 40:80] = 0
    if request.param == "hollow":
        grey[4:169, 147:153] = grey[91:109, 41:79] = 255
    image.fromarray(grey).save(tmp_path / "plan.png")
    places = [("west", 100, 30), ("east", 200, 30), ("painting", 146.5, 20), ("vase", 60, 96)]
    targets = table(*places, columns="id x y")
    return lambda **more: import_site(
        tmp_path / "plan.png", targets, scale=0.05, value=1, deadline=60, **more
    )


def test_a_camera_in_a_wall_sees_its_own_room(rooms):
    cameras = table(("on", 146, 60), ("in", 148, 60), ("behind", 152, 60), ("corner", 3, 3), ("low", 60, 150))
    game = rooms(sensors=cameras, radius=20)
    west = {"west", "painting", "vase"}
    assert zones(game.sensors) == dict.fromkeys(("on", "in", "corner"), west) | {
        "behind": {"east"},
        "low": {"painting", "vase"},
    }
    assert max(x for x, _ in game.sensors[1].outline if x < 200) < 160
    assert zones(read_sensors(game, cameras[2:3], radius=20)) == {"behind": {"east"}}


def test_a_bearing_picks_the_side_and_north_is_up_the_picture(rooms):
    aimed = table(
        ("e", 150, 60, 90, 170),
        ("w", 150, 60, 270, 170),
        ("n", 200, 60, 0, 40),
        columns="sensor x y bearing view",
    )
    found = zones(read_sensors(game := rooms(), aimed, radius=20))
    assert found["e"] == found["n"] == {"east"} and "west" in found["w"]
    assert zones(read_sensors(game, aimed, radius=2)) == {"n": {"east"}}
    with pytest.warns(PatrolWarning, match="sensor 'c' is in the middle of a wall"):
        read_sensors(game, table(("c", 150, 60)), radius=20)


def degrees(x, y):
    """From about metres."""
    return 15 + x / 71_700, 50 + y / 111_200


BLOCK, YARD, SHED = box(10, 10, 40, 40), box(20, 20, 30, 30), box(50, 10, 60, 40)
STREET = [(0, 0), (70, 0), (70, 50), (0, 50)]


def town(folder):
    """The block's outline is in two ways, and a roof covers the south street."""
    ways = [STREET, BLOCK[:3], BLOCK[:1:-1], YARD, SHED, box(0, 2, 70, 8)]
    tags = ['k="highway" v="path"', "", "", "", 'k="building" v="yes"', 'k="building" v="roof"']
    ids = {point: n for n, point in enumerate(dict.fromkeys(p for way in ways for p in way), 1)}
    text = ['<node id="{}" lon="{:.7f}" lat="{:.7f}"/>'.format(n, *degrees(*p)) for p, n in ids.items()]
    for n, (way, tag) in enumerate(zip(ways, tags, strict=True), 1):
        text += [
            f'<way id="{n}">',
            *(f'<nd ref="{ids[p]}"/>' for p in way),
            tag and f"<tag {tag}/>",
            "</way>",
        ]
    members = [f'<member type="way" ref="{n}" role="{"inner" if n == 4 else "outer"}"/>' for n in (2, 3, 4)]
    text += ['<relation id="1">', *members, '<tag k="type" v="multipolygon"/><tag k="building" v="yes"/>']
    (folder / "town.osm").write_text(f'<osm version="0.6">{"".join(text)}</relation></osm>')
    return folder / "town.osm"


@pytest.mark.parametrize("source", ["osm", "layer"])
def test_buildings_hide_targets_on_a_street_map(tmp_path, source):
    pytest.importorskip("osmium")
    geopandas = pytest.importorskip("geopandas")
    if source == "layer":
        shapes = [shapely.Polygon(BLOCK, [YARD]), shapely.Polygon(SHED)]
        shapes = shapely.transform(shapes, lambda points: np.column_stack(degrees(*points.T)))
        geopandas.GeoDataFrame(geometry=shapes, crs=4326).to_crs(32633).to_file(source := tmp_path / "b.gpkg")

    def placed(role, **places):
        return table(*((name, *degrees(*at)) for name, at in places.items()), columns=f"{role} lon lat")

    targets = placed("id", safe=(15, 25), well=(25, 25), door=(25, 39.8), store=(55, 25), kiosk=(25, 48))
    sensors = placed("sensor", south=(25, 0), west=(10.2, 25), north=(25, 50), yard=(22, 22), hall=(35, 25))
    options = {"mode": "walk", "speed": 1, "value": 1, "deadline": 99, "radius": 80}
    with pytest.warns(PatrolWarning, match="target 'safe', 'store' is inside a building, and counts as seen"):
        game = import_site(town(tmp_path), targets, sensors=sensors, walls=source, **options)
    assert zones(game.sensors) == {
        "south": {"safe", "store"},
        "west": {"safe"},
        "north": {"safe", "store", "door", "kiosk"},
        "yard": {"safe", "well"},
        "hall": {"safe"},
    }
    bare = replace(game, walls=())
    assert "kiosk" in zones(read_sensors(bare, sensors, radius=80))["south"]
    file = town(tmp_path) if source == "osm" else source
    assert "kiosk" not in zones(read_sensors(bare, sensors, radius=80, walls=file)).get("south", ())


def test_a_fence_is_not_solid_and_walls_that_cannot_count_are_refused():
    game = site({"in": (5, 5), "out": (20, 5)}, ())
    fence = pd.DataFrame({"wkt": [shapely.LineString(box(0, 0, 10, 10)).wkt]})
    cameras = table(("a", 2, 2), ("b", 15, 5))
    assert zones(read_sensors(game, cameras, radius=30, walls=fence)) == {"a": {"in"}, "b": {"out"}}
    for source, walls, words in (
        (cameras, "osm", "needs an import of an OpenStreetMap file"),
        (cameras, cameras, "has no buildings or walls"),
        (cameras, pd.DataFrame({"wkt": ["LINESTRING (9000 0, 9000 1)"]}), "nothing within 1,000 m"),
        (table(("a", "in"), columns="sensor target"), fence, "--walls can change nothing"),
    ):
        with pytest.raises(InputError, match=words):
            read_sensors(game, source, radius=30 if source is cameras else None, walls=walls, length_unit="m")


def test_a_camera_in_the_outer_wall_looks_in():
    walls = [Wall(box(-9, -9, 19, 19)), Wall(box(-0.3, -0.3, 10.3, 10.3)), Wall(box(0, 0, 10, 10))]
    game = site({"a": (2, 2), "b": (8, 8)}, walls)
    cameras = table(("in", 10.17, 5), ("out", 10.3, 5))
    assert zones(read_sensors(game, cameras, radius=20, length_unit="m")) == {"in": {"a", "b"}}
