"""Directions across a floor plan."""

import pytest

import patrol_models as pm
from patrol_models.report.directions import Directions

Image = pytest.importorskip("PIL.Image")


def test_a_way_is_given_as_it_looks_on_the_drawing(in_empty_folder, tmp_path):
    Image.new("L", (200, 200), "white").save("hall.png")
    (tmp_path / "stairs.csv").write_text("name,floor,x,y\nMain,0-1,150,150\n")
    (tmp_path / "targets.csv").write_text("id,floor,x,y,value,deadline\na,0,50,150,1,99\nb,1,150,30,1,99\n")
    game = pm.import_site("hall.png", "targets.csv", scale=0.1, floors={"1": "hall.png"}, stairs="stairs.csv")
    ways = []
    for start in "ab":
        pm.solve(game, start).save("plan.json")
        plan = pm.Result.load("plan.json")
        ways.append(Directions(plan.guide).way(plan.responses["alarm"][0].routes[0].path))
    assert ways == [
        "10 m right, then from Main, floor 0 to floor 1, then 12 m up on the plan",
        "12 m down, then from Main, floor 1 to floor 0, then 10 m left on the plan",
    ]
