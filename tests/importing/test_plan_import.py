"""Importing synthetic floor plans: the outside, untidy drawings, doors, floors and refusals."""

import math
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageDraw

import patrol_models as pm
from patrol_models.importing.marks import Decision
from patrol_models.importing.plans import outlines, space

# At 0.1 m a pixel: a building of 16 by 10 m on white paper, parted by a wall with a gap at its far end.
SHELL = [(40, 40, 200, 40), (200, 40, 200, 140), (40, 140, 200, 140), (40, 40, 40, 140)]
PARTITION = (120, 40, 120, 125)
PAIR = [("a", 100, 55), ("b", 140, 55)]
CLOSET = [(150, 90, 200, 90), (150, 90, 150, 140)]
ROUND_THE_PARTITION = 15.3


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split(","))


class Imported:
    def __init__(self, folder, lines=(*SHELL, PARTITION), gaps=(), targets=PAIR, blocks=(), **options):
        picture = Image.new("L", (240, 180), 255)
        pen = ImageDraw.Draw(picture)
        for line in lines:
            pen.line(line, fill=0)
        for boxes, grey in ((gaps, 255), (blocks, 0)):
            for box in boxes:
                pen.rectangle(box, fill=grey)
        picture.save(folder / "plan.png")
        options = {"scale": 0.1, "speed": 1, "value": 1, "deadline": 500, "post_spacing": 5} | options
        places, summaries = table("id,x,y" + ",floor" * (len(targets[0]) > 3), *targets), []
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            self.site = pm.import_site(folder / "plan.png", places, on_summary=summaries.append, **options)
        self.summary, self.warnings = summaries[0], "\n".join(str(own.message) for own in caught)
        self.at = {vertex.id: (vertex.x, vertex.y) for vertex in self.site.vertices}

    def time(self, one="a", other="b"):
        graph = nx.Graph([(edge.tail, edge.head, {"weight": edge.time}) for edge in self.site.edges])
        graph.add_node(one)
        return nx.single_source_dijkstra_path_length(graph, one).get(other, math.inf)

    def marks(self, decision):
        return [mark for mark in self.summary.marks if mark.decision == decision]


@pytest.mark.parametrize("width", [10, 35])
def test_the_outside_is_no_short_cut_through_doors_or_gates(tmp_path, width):
    gaps = [(110 - width, 39, 110, 41), (130, 39, 130 + width, 41)]
    inside, free = (Imported(tmp_path, gaps=gaps, outside=outside) for outside in (False, True))
    assert inside.time() == pytest.approx(ROUND_THE_PARTITION, abs=0.3)
    assert "not walked" in inside.summary.plan["outside"]
    assert not inside.warnings
    assert free.time() < 6.1


@pytest.mark.parametrize("thickness", [0, 2])
def test_a_sheets_frame_is_told_from_a_wall_or_gets_a_warning(tmp_path, thickness):
    frame = [(5, 5, 235, 5), (235, 5, 235, 175), (5, 175, 235, 175), (5, 5, 5, 175)]
    walls = [(x, y, u + thickness, v + thickness) for x, y, u, v in SHELL[1:]]
    walls += [(40, 40, 100, 42), (110, 40, 130, 42), (140, 40, 200, 42)]
    found = Imported(tmp_path, [*frame, PARTITION], blocks=walls)
    assert (found.time() > 15) == bool(thickness)
    assert ("sheet's frame" in found.warnings) != bool(thickness)


def test_a_plan_with_no_outer_wall_is_all_floor(tmp_path):
    found = Imported(tmp_path, [(120, 0, 120, 125)], speed=None)
    assert found.time() * 1.4 == pytest.approx(ROUND_THE_PARTITION, abs=0.3)
    assert "none found" in found.summary.plan["outside"]
    assert "1.4 m/s, a walk" in found.summary.times


def test_a_target_outside_is_named_and_not_moved_in(tmp_path):
    found = Imported(tmp_path, targets=[*PAIR, ("bin", 37, 100)])
    assert "outside the building, where nobody walks: 'bin'" in found.warnings
    assert found.summary.unreachable == ("bin",)
    assert found.marks(Decision.OUTSIDE)[0].points == [(37, 100)]


def test_doors_open_and_close(tmp_path):
    plan = {"lines": [*SHELL, *CLOSET], "targets": [PAIR[0], ("b", 175, 115)]}
    shut = Imported(tmp_path, gaps=[(170, 89, 172, 91)], **plan)
    assert "shut in: 'b'" in shut.warnings
    assert "a gap too narrow to pass at (171" in shut.warnings
    assert shut.summary.unreachable == ("b",)
    assert "b" not in shut.site.candidate_posts
    assert [mark.note for mark in shut.marks(Decision.SHUT_IN)] == ["b"]
    opened = Imported(tmp_path, doors=table("x,y,x2,y2,state", (145, 115, 155, 115, "Open")), **plan)
    assert opened.time() == pytest.approx(10.3, abs=0.3)
    assert not opened.warnings
    closed = Imported(tmp_path, doors=table("x1,y1,x2,y2,state", (120, 125, 120, 140, "closed")))
    assert closed.time() == math.inf


@pytest.mark.parametrize(
    ("place", "moved", "said"),
    [
        ((119, 80), (116, 80), "within the clearance"),
        ((121, 80), (126, 80), "side taken may be wrong"),
        ((63, 101), (63, 96), "moved across its line"),
    ],
)
def test_a_target_in_a_wall_or_a_desk_moves_and_is_named(tmp_path, place, moved, said):
    desk = [(55, 98, 75, 98), (75, 98, 75, 106), (55, 106, 75, 106), (55, 98, 55, 106)]
    place = (place[0] + 0.1 * (said[0] == "s"), place[1])
    found = Imported(
        tmp_path, [*SHELL, *desk], targets=[PAIR[0], ("b", *place)], blocks=[(118, 40, 123, 125)]
    )
    assert found.at["b"] == pytest.approx(moved, abs=0.01)
    assert said in found.warnings
    assert "'b'" in found.warnings
    assert found.marks(Decision.IN_WALL)


def test_specks_are_ignored_but_a_dotted_line_is_not(tmp_path):
    dots = [(120, y, 120, y) for y in range(40, 126, 3)]
    specks = [(x, y, x, y) for x in range(44, 116, 4) for y in range(44, 138, 6)]
    found = Imported(tmp_path, SHELL, blocks=dots + specks)
    assert f"{len(specks)} specks ignored" in found.summary.plan["floor"]
    assert found.time() == pytest.approx(ROUND_THE_PARTITION, abs=0.4)


def test_named_posts_are_the_only_ones(tmp_path):
    found = Imported(tmp_path, posts=["desk=100,95", "b"], post_spacing=None)
    assert set(found.site.candidate_posts) == {"desk", "b"}
    assert found.time("desk", "a") == pytest.approx(4)


def on_floors(folder, stairs, **options):
    floors = {"Level 1": folder / "plan.png", 2: folder / "plan.png"}
    targets = [("a", 60, 60, "G"), ("b", 60, 100, "2")]
    return Imported(folder, SHELL, targets=targets, floors=floors, stairs=stairs, **options)


@pytest.mark.parametrize(
    ("stairs", "seconds"),
    [
        (table("name,floor,x,y", ("North", "0-2", 60, 80)), 4 + 30),
        (table("name,floor,x,y", ("Lift A", "all", 60, 80)), 4 + 40),
        (table("id,type,level,x,y,time", ("A", "elevator", 0, 60, 70, 9), ("A", "", 2, 60, 90, None)), 2 + 9),
        (table("from floor,to floor,x,y,time (min)", (0, 1, 60, 80, 0.5), (2, 1, 60, 90, 1)), 4 + 90),
        (table("floor,x,y,floor2,x2,y2,seconds", (0, 60, 70, 2, 60, 90, 7)), 2 + 7),
    ],
)
def test_stairs_and_lifts_join_floors(tmp_path, stairs, seconds):
    found = on_floors(tmp_path, stairs)
    assert found.time() == pytest.approx(seconds)
    assert not found.warnings
    assert [backdrop.level for backdrop in found.site.backdrops] == ["0", "1", "2"]


def test_a_floor_with_no_stairs_is_named(tmp_path):
    found = on_floors(tmp_path, table("name,floor,x,y", ("North", "0;1", 60, 80)))
    assert "no way leads to floor '2', with 'b'" in found.warnings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"targets": [("a", 900, 50)]}, r"'a' at \(900, 50\) is off the plan"),
        ({"targets": [("a", 5, 5)]}, "no target stands on the floor"),
        ({"clearance": 30}, "no floor that is 30 m clear"),
        ({"post_spacing": 0.01}, "more than 20,000 posts"),
        ({"two_way": True}, "--two-way is not for"),
        ({"lift_time": 5}, "--lift-time is for the lifts"),
        ({"level": 1, "targets": [("a", 60, 60, 4)]}, "floor '4' has no plan"),
        ({"floors": {"ground": "other.png"}}, "two floors are called '0'"),
        ({"doors": table("x,y,x2,y2,state", (1, 2, 3, 4, "ajar"))}, "write open or closed"),
        ({"doors": table("x,y,x2,y2,state,floor", (1, 2, 3, 4, "open", "0;1"))}, "there is one plan"),
    ],
)
def test_bad_input_is_refused_by_name(tmp_path, options, message):
    with pytest.raises(pm.InputError, match=message):
        Imported(tmp_path, **options)


@pytest.mark.parametrize(("module", "limit"), [(outlines, "MOST_STEPS"), (space, "MOST_CORNERS")])
def test_too_many_corners_are_refused(tmp_path, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 5)
    with pytest.raises(pm.InputError, match="erase text"):
        Imported(tmp_path)


@pytest.mark.parametrize("options", [{"clearance": 0}, {"outside": True}, {"doors": pd.DataFrame(np.eye(2))}])
def test_other_networks_refuse_the_options_of_plans(options):
    with pytest.raises(pm.InputError, match=f"no floor plan, which --{next(iter(options))} is for"):
        pm.import_site(nx.path_graph(2), table("id", (0,)), **options)
