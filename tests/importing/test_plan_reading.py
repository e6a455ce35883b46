"""Floor plans in each format, as people save them. All the plans are synthetic."""

import math
import struct
import warnings
import zlib

import numpy as np
import pytest

from patrol_models import InputError, PatrolWarning
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.plans import limits
from patrol_models.importing.plans.reading import is_plan, read_drawing, require_scale

Image = pytest.importorskip("PIL.Image")
ezdxf = pytest.importorskip("ezdxf")
ndimage = pytest.importorskip("scipy.ndimage")


def read(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", PatrolWarning)
        return read_drawing(path, ImportOptions(**options))


def read_warned(path, words, **options):
    with pytest.warns(PatrolWarning, match=words):
        return read_drawing(path, ImportOptions(**options))


def pixel(drawing, x, y):
    return tuple(drawing.pixels(np.array([x, y], float)).astype(int)[::-1])


def is_floor(drawing, x, y):
    return drawing.light[pixel(drawing, x, y)]


def joined(drawing, one, other):
    """Even through the corners of pixels."""
    rooms = ndimage.label(drawing.light, np.ones((3, 3)))[0]
    assert is_floor(drawing, *one) and is_floor(drawing, *other)
    return rooms[pixel(drawing, *one)] == rooms[pixel(drawing, *other)]


FLOOR = np.zeros((120, 200), bool)
FLOOR[4:-4, 4:-4] = True
FLOOR[:80, 60:63] = False
GREY = FLOOR * np.uint8(255)


def turned_by_exif():
    exif = Image.Exif()
    exif[0x0112] = 6
    return Image.fromarray(np.rot90(GREY)), {"exif": exif}


def clear_palette():
    image = Image.frombytes("P", FLOOR.shape[::-1], FLOOR.tobytes())
    image.putpalette([0] * 6)
    return image, {"transparency": 1}


PICTURES = {
    "plain.pgm": lambda: (Image.fromarray(GREY), {}),
    "bits.tif": lambda: (Image.fromarray(FLOOR), {"compression": "group4"}),
    "palette.png": clear_palette,
    "alpha.png": lambda: (Image.fromarray(np.dstack([0 * GREY] * 3 + [255 - GREY])), {}),
    "deep.png": lambda: (Image.fromarray(np.where(FLOOR, 65_000, 9000).astype("u2")), {}),
    "twelve.tif": lambda: (Image.fromarray(np.where(FLOOR, 4000, 500).astype("u2")), {}),
    "float.tif": lambda: (Image.fromarray(FLOOR.astype("f4")), {}),
    "print.jpg": lambda: (Image.fromarray(GREY).convert("CMYK"), {"quality": 85, "dpi": (300, 300)}),
    "phone.jpg": turned_by_exif,
    "turned.tif": turned_by_exif,
    "unexplored.png": lambda: (Image.fromarray(np.where(FLOOR, 254, 205).astype("u1")), {}),
}


@pytest.mark.parametrize("name", PICTURES)
def test_every_kind_of_picture_gives_the_same_floor(tmp_path, name):
    image, keywords = PICTURES[name]()
    image.save(tmp_path / name, **keywords)
    path = (tmp_path / name).rename(tmp_path / "plan")
    assert is_plan(path)
    drawing = read(path)
    assert (drawing.light == FLOOR).all()
    with pytest.raises(InputError, match=r"--scale 0\.05.*--scale-points"):
        require_scale(drawing)


def test_a_grainy_scan_in_uneven_light_keeps_its_floor(tmp_path):
    floor = np.kron(FLOOR, np.ones((3, 3), bool))
    paper = np.linspace(230, 140, 600) * np.linspace(1, 0.9, 360)[:, None]
    grey = paper * np.where(floor, 1, 0.4) + np.random.default_rng(0).normal(0, 5, floor.shape)
    Image.fromarray(grey.astype("u1")).save(tmp_path / "scan.png")
    assert (read(tmp_path / "scan.png").light == floor).all()
    assert not read(tmp_path / "scan.png", threshold=180).light[:, 500:].any()


def test_wide_unexplored_space_is_not_taken_for_shaded_paper(tmp_path):
    grey = np.full((400, 400), 205, "u1")
    grey[50:200, 50:200] = 254
    Image.fromarray(grey).save(tmp_path / "map.pgm")
    assert (read(tmp_path / "map.pgm").light == (grey == 254)).all()


def test_white_on_black_is_noticed_and_can_be_inverted(tmp_path):
    Image.fromarray(255 - GREY).save(path := tmp_path / "blueprint.png")
    assert (read_warned(path, "--invert").light == ~FLOOR).all()
    assert (read(path, invert=True).light == FLOOR).all()


def test_one_of_several_pages_must_be_chosen(tmp_path):
    path = tmp_path / "floors.tif"
    Image.new("L", (9, 9), 255).save(path, save_all=True, append_images=[Image.fromarray(GREY)])
    assert (read(path, page=2).light == FLOOR).all()
    assert (read(f"{path}#2", page=1).light == FLOOR).all()
    for page, words in ((None, "2 pages; choose one with --page"), (3, "no page 3")):
        with pytest.raises(InputError, match=words):
            read(path, page=page)


@pytest.mark.parametrize("side", [8000, 100_000])
def test_a_huge_picture_is_refused_by_its_header(tmp_path, side):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = chunk(b"IHDR" + struct.pack(">IIBBBBB", side, side, 8, 0, 0, 0, 0))
    (path := tmp_path / "huge.png").write_bytes(b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT"))
    with pytest.raises(InputError, match="limit of 50,000,000 pixels"):
        read(path)


def test_the_ways_to_give_a_scale(tmp_path):
    Image.fromarray(GREY).save(path := tmp_path / "plan.png")
    assert read(path, scale="0.05").metres == read(path, scale_points="10,10,70,90,5").metres == 0.05
    assert read_warned(path, "the plan is 4,000 by 2,400 m", scale=20).metres == 20
    for options, words in (
        ({"scale": "1:100"}, "only a PDF"),
        ({"scale": 0}, "--scale is 0"),
        ({"scale": "0,05"}, "such as 0.05"),
        ({"scale_points": (1, 1, 1, 1, 5)}, "two different points"),
        ({"scale_points": "1,2,3"}, "five numbers"),
        ({"scale": 1, "scale_points": "0,0,1,1,1"}, "give one"),
        ({"wall_layers": "walls"}, "--wall-layer is for a DXF"),
    ):
        with pytest.raises(InputError, match=words):
            read(path, **options)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.dxf", b"AC1027\0\0\0", "is a DWG drawing.*save it as DXF"),
        ("a.png", b"", "no picture"),
        ("a.pgm", b"P5 20 20 255 abc", "damaged picture"),
        ("a.pdf", b"%PDF-1.4 and no more", "damaged PDF"),
        ("a.dxf", b"0\nSECTION\n2\nENTITIES\n0\nLINE\n10\n", "damaged DXF"),
        ("a.yaml", b"image: [", "not valid YAML"),
        ("a.yaml", b"name: other", "has no 'image'"),
        ("a.yaml", b"image: b.pgm\nresolution: 0,05\norigin: [0, 0, 0]", "'resolution' is '0,05'"),
        ("a.yaml", b"image: b.pgm\nresolution: 1\norigin: [0, 0, 0]", "'b.pgm' is not there"),
    ],
)
def test_bad_files_are_refused_with_their_cause(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=words):
        read(tmp_path / name)


def ros_map(folder, grey, more="", yaw=0.0, image="map.png"):
    Image.fromarray(grey).save(folder / "map.png")
    (folder / "map.yaml").write_text(f"image: {image}\nresolution: 5e-2\norigin: [-2, 7, {yaw}]\n{more}")
    return folder / "map.yaml"


@pytest.mark.parametrize(
    ("grey", "more"),
    [
        (np.where(FLOOR, 254, 205), "free_thresh: 0.196"),
        (255 - GREY, "negate: true"),
        (np.where(FLOOR, 0, 255), "mode: raw"),
        (np.dstack([GREY | 255, GREY]), "mode: scale"),
    ],
)
def test_only_the_free_cells_of_a_ros_map_are_floor(tmp_path, grey, more):
    drawing = read(ros_map(tmp_path, grey.astype("u1"), more))
    assert (drawing.light == FLOOR).all()
    assert (drawing.origin, drawing.step, drawing.metres) == ((-2, 13), (0.05, -0.05), 1)


def test_a_ros_map_says_what_is_odd_about_it(tmp_path):
    grey = np.where(FLOOR, 254, 205).astype("u1")
    assert read_warned(ros_map(tmp_path, grey, "free_thresh: 0.25"), "unexplored").light.all()
    assert read_warned(ros_map(tmp_path, grey), "--scale makes it 2 m", scale=2).metres == 2
    moved = read_warned(ros_map(tmp_path, grey, image="/home/robot/map.png"), "is not there, so")
    assert (moved.light == FLOOR).all()


@pytest.mark.parametrize("yaw", [0.3, math.pi / 4, 1.5708, -2.5])
def test_a_ros_map_turns_about_its_origin_and_thin_walls_stay_shut(tmp_path, yaw):
    grey = GREY.copy()
    grey[:, 150] = 0
    drawing = read(ros_map(tmp_path, grey, yaw=yaw))

    def at(column, row):
        place = complex(-2, 7) + complex(column, 120 - row) * 0.05 * np.exp(1j * yaw)
        return place.real, place.imag

    assert not is_floor(drawing, *at(61.5, 40))
    assert joined(drawing, at(58, 40), at(65, 40))
    assert not joined(drawing, at(147, 40), at(154, 40))


def pdf(folder, content, page="", trailer=""):
    (path := folder / "plan.pdf").write_text(
        "%PDF-1.4\n1 0 obj <</Type/Catalog/Pages 2 0 R>> endobj\n"
        "2 0 obj <</Type/Pages/Kids[3 0 R]/Count 1>> endobj\n"
        f"3 0 obj <</Type/Page/Parent 2 0 R/MediaBox[0 0 200 100]/Contents 4 0 R{page}>> endobj\n"
        f"4 0 obj <</Length {len(content)}>> stream\n{content}\nendstream endobj\n"
        f"trailer <</Root 1 0 R{trailer}>>\n%%EOF\n"
    )
    return path


@pytest.mark.parametrize(
    "wall", ["0 w 60 0 m 130 100 l S", "0.6 G 0.01 w 60 0 m 130 100 l S", "100.1 0 0.01 100 re f"]
)
def test_a_hairline_in_a_pdf_is_a_wall(tmp_path, wall):
    drawing = read(pdf(tmp_path, f"10 70 20 20 re f {wall}"), scale="1:100")
    assert drawing.metres == pytest.approx(100 * 0.0254 / 72)
    assert not is_floor(drawing, 20, 20) and is_floor(drawing, 20, 80)
    assert not joined(drawing, (40, 50), (180, 50))


def test_a_pdf_is_turned_as_shown_and_refused_if_locked_or_too_full(tmp_path, monkeypatch):
    assert not is_floor(read(pdf(tmp_path, "10 70 20 20 re f", page="/Rotate 90")), 80, 20)
    lock = f"/Encrypt<</Filter/Standard/V 1/R 2/P -4/O({'o' * 32})/U({'u' * 32})>>/ID[(a)(a)]"
    with pytest.raises(InputError, match="password"):
        read(pdf(tmp_path, "", trailer=lock))
    monkeypatch.setattr(limits, "MAX_ENTITIES", 2)
    with pytest.raises(InputError, match="more entities than the limit"):
        read(pdf(tmp_path, "1 1 2 2 re f " * 3))


WALLS = {"layer": "A-WALL"}
WEST, EAST = (1, 3), (9, 3)


@pytest.fixture
def hall():
    """A room of 10 by 6 m."""
    document = ezdxf.new(units=6)
    document.modelspace().add_lwpolyline([(0, 0), (10, 0), (10, 6), (0, 6)], close=True, dxfattribs=WALLS)
    return document


def saved(document, folder, **keywords):
    document.saveas(folder / "plan.dxf", **keywords)
    return folder / "plan.dxf"


def test_each_kind_of_entity_is_drawn_where_it_lies(hall, tmp_path):
    space = hall.modelspace()
    space.add_line((0.5, 0), (2, 6), dxfattribs=WALLS)
    space.add_lwpolyline([(3, 0, 0.2), (3, 6, 0)], "xyb", dxfattribs=WALLS)
    space.add_lwpolyline([(4.5, 0), (4.5, 6)], dxfattribs=WALLS | {"const_width": 0.4})
    space.add_spline([(5.5, 0), (5.8, 3), (5.5, 6)], dxfattribs=WALLS)
    space.add_mline([(6.3, 0), (6.3, 6)], dxfattribs=WALLS | {"scale_factor": 0.1})
    space.add_arc((-10, 6), 1, 270, 360, dxfattribs=WALLS | {"extrusion": (0, 0, -1)})
    space.add_circle((9, 1), 0.5, dxfattribs=WALLS)
    hatch = space.add_hatch(dxfattribs=WALLS)
    hatch.paths.add_polyline_path([(7, 2), (9, 2), (9, 4), (7, 4)])
    hatch.paths.add_polyline_path([(7.5, 2.5), (8.5, 2.5), (8.5, 3.5), (7.5, 3.5)])
    space.add_text("Hall", dxfattribs=WALLS | {"insert": (7, 5)})
    space.add_linear_dim((0, 5), (0, 4), (10, 4), dxfattribs=WALLS).render()
    for form in ("asc", "bin"):
        drawing = read(saved(hall, tmp_path, fmt=form))
        rooms = ndimage.label(drawing.light, np.ones((3, 3)))[0]
        places = [(0.5, 3), (3.5, 3), (3.7, 3), (5.7, 3), (5.9, 3), (6.8, 3), (8, 3), (9, 1), (9.7, 5.7)]
        assert len({rooms[pixel(drawing, *place)] for place in places} - {0}) == len(places)
        assert not is_floor(drawing, 4.65, 3) and not is_floor(drawing, 7.2, 3)
        assert joined(drawing, (0.2, 1), (0.2, 5.5))


def test_nested_blocks_take_their_layer_and_doors_stay_open(hall, tmp_path):
    hall.blocks.new("piece").add_line((0, 0), (1, 0))
    hall.blocks.new("Door_900").add_line((0, 0), (0, 1))
    hall.blocks.new("side").add_blockref("piece", (0, 0), {"xscale": 2.5})
    space = hall.modelspace()
    space.add_blockref("side", (5, 0), WALLS | {"rotation": 90, "xscale": 2})
    space.add_blockref("Door_900", (5, 5), WALLS)
    space.add_line((5, 5), (5, 6), {"layer": "A-DOOR"})
    drawing = read(path := saved(hall, tmp_path))
    assert not is_floor(drawing, 5, 4.9) and joined(drawing, WEST, EAST)
    assert not joined(read(path, wall_layers=["a-*"]), WEST, EAST)
    with pytest.raises(InputError, match=r"did you mean 'A-WALL'.*'A-DOOR', 'A-WALL'"):
        read(path, wall_layers="WALL")


@pytest.mark.parametrize("hide", ["freeze", "off"])
def test_a_hidden_layer_counts_only_by_name(hall, tmp_path, hide):
    getattr(hall.layers.add("Old walls"), hide)()
    hall.modelspace().add_line((5, 0), (5, 6), {"layer": "OLD WALLS"})
    path = saved(hall, tmp_path)
    assert joined(read_warned(path, "'A-WALL' is taken for walls, and 'Old walls' not"), WEST, EAST)
    assert not joined(read(path, wall_layers=["A-WALL", "old walls"]), WEST, EAST)


def test_units_come_from_the_drawing_or_must_be_given(hall, tmp_path):
    hall.units = 2
    assert read(saved(hall, tmp_path)).metres == 0.3048
    hall.units = 0
    with pytest.raises(InputError, match="does not say its units"):
        require_scale(read(path := saved(hall, tmp_path)))
    assert read(path, scale="m").metres == 1


def test_a_bare_dxf_has_no_units_and_names_what_it_cannot_read(tmp_path):
    entities = "0 LINE 8 wall 10 0 20 0 11 9 21 5 0 AEC_WALL 100 AcDbEntity 8 wall"
    (path := tmp_path / "bare.dxf").write_text(
        f"0 SECTION 2 ENTITIES {entities} 0 ENDSEC 0 EOF ".replace(" ", " \r\n")
    )
    assert read_warned(path, "1 entity of kind 'AEC_WALL' on layer 'wall' cannot be read").metres is None


def test_a_stray_entity_does_not_coarsen_the_plan(hall, tmp_path):
    hall.modelspace().add_line((5, 0), (5, 5), WALLS)
    hall.modelspace().add_line((9e5, 9e5), (9e5, 9e5 + 1), WALLS)
    assert read_warned(saved(hall, tmp_path), r"1 entity, such as at \(900000").step[0] == 0.02


def test_blocks_are_counted_before_they_are_expanded(hall, tmp_path):
    hall.blocks.new("b0").add_line((0, 0), (1, 0))
    for depth in range(1, 30):
        block = hall.blocks.new(f"b{depth}")
        for x in (0, 1):
            block.add_blockref(f"b{depth - 1}", (x, 0))
    hall.modelspace().add_blockref("b29", (0, 0))
    with pytest.raises(InputError, match="limit of 200,000 once its blocks are expanded"):
        read(saved(hall, tmp_path))
    hall.blocks["b0"].add_blockref("b29", (0, 0))
    with pytest.raises(InputError, match="block within itself"):
        read(saved(hall, tmp_path))
