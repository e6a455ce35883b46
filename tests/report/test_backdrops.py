"""Backdrops in instance files and in figures, and the preview's command line."""

import base64
import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from plan_sites import two_floors
from site_files import run

from patrol_models import InputError, load, solve, write_report
from patrol_models.importing.plans.backdrop import backdrop_of
from patrol_models.importing.plans.drawing import Drawing
from patrol_models.report.drawing import drawing

Image = pytest.importorskip("PIL.Image")


def test_backdrops_are_saved_but_are_no_part_of_the_game(tmp_path):
    (game := two_floors()).save(tmp_path / "site.json")
    assert load(tmp_path / "site.json") == game
    assert replace(game, backdrops=()).fingerprint == game.fingerprint


def test_a_backdrop_is_a_whole_png_and_nothing_else():
    good = two_floors().backdrops[0]
    content = base64.b64decode(good.png)
    others = (b"<svg/>", content[:-5], content + b"<b>", content[:40] + b"?" + content[41:])
    for png in (None, "é", f'{good.png}"', *(base64.b64encode(other).decode() for other in others)):
        with pytest.raises(InputError, match="not a whole PNG"):
            replace(good, png=png)
    with pytest.raises(InputError, match="covers no area"):
        replace(good, bottom=good.top)


def test_a_thin_wall_survives_shrinking():
    picture = np.full((90, 400), 255, np.uint8)
    picture[:, 203] = 0
    png = backdrop_of(Drawing("picture", picture > 0, picture), "", longest_side=40).png
    small = np.asarray(Image.open(io.BytesIO(base64.b64decode(png))).convert("L"))
    assert small.shape == (9, 40) and np.flatnonzero(small.max(axis=0) == 0).tolist() == [20]


@pytest.mark.parametrize(("top", "bottom", "height"), [(0, 50, 0.4), (50, 0, 0.1)])
def test_a_map_is_upright_whichever_way_y_grows(top, bottom, height):
    game = two_floors()
    site = drawing(replace(game, backdrops=[replace(b, top=top, bottom=bottom) for b in game.backdrops]))
    assert site.points[game.vertex_index["safe"]] == pytest.approx([0.2, height])
    assert (site.metres, site.floor_of) == (10, [0, 0, 1, 1, 1])


def test_a_figure_has_a_panel_for_each_floor(tmp_path):
    pytest.importorskip("matplotlib")
    write_report(game := two_floors(), solve(game, start="desk"), tmp_path / "plan.svg", signal="alarm")
    figure = (tmp_path / "plan.svg").read_text(encoding="utf-8")
    assert figure.count("<image") == 2
    assert all(f"{words}</text>" in figure for words in ("100%, floor 0", "to floor 1", "from floor 0"))


def test_only_a_preview_does_without_targets_or_a_scale(in_empty_folder):
    Image.new("L", (40, 30), 255).save("plan.png")
    Path("t.csv").write_text("id,x,y,value,deadline\nsafe,5,5,1,9\n")
    assert "Missing option '--targets'" in run("import", "plan.png", "--scale", "0.1").output
    words = ["import", "plan.png", "--targets", "t.csv", "--speed", "1", "--preview", "p.html"]
    assert "to set the scale" in run(*words).output
    Path("p.html").unlink()
    refused = run(*words, "-o", "site.json")
    assert refused.exit_code == 2 and "has no scale" in refused.output
    assert "No instance was made" in Path("p.html").read_text(encoding="utf-8")
    assert not Path("site.json").exists()
