"""A result in a notebook: its summary, its map and its rows."""

import html
import pickle
import re

import pandas as pd
import pytest
from report_plans import depot, hostile, uncoordinated

import patrol_models as pm


@pytest.fixture(scope="module")
def result():
    return pm.solve(pm.load("hourglass"), "v0")


def test_a_solved_result_shows_its_summary_and_map(result):
    summary, page = re.fullmatch(
        r'(.*)<iframe .*srcdoc="(.*)"></iframe>', result._repr_html_(), re.S
    ).groups()
    assert ("0.125" in summary, "No: proven best" in summary) == (True, True)
    assert '<svg id="map"' in html.unescape(page)


def test_a_loaded_result_shows_its_map_once_it_is_given_its_own_instance(result, tmp_path):
    result.save(tmp_path / "plan.json")
    loaded = pm.Result.load(tmp_path / "plan.json")
    assert loaded == result == pickle.loads(pickle.dumps(result))
    assert ("0.125" in loaded._repr_html_(), "<iframe" in loaded._repr_html_()) == (True, False)
    assert loaded.target_rows()[0]["value"] is None
    assert loaded.of(pm.load("hourglass"))._repr_html_() == result._repr_html_()
    with pytest.raises(pm.InputError, match="different version"):
        loaded.of(pm.load("kite-corrected"))


def test_ids_stay_text():
    game, plan = hostile()
    for shown in (plan._repr_html_(), plan.of(game)._repr_html_()):
        assert set(re.findall(r"<(\w+)", shown)) <= {"table", "tr", "th", "td", "b", "iframe"}


def test_routes_and_targets_make_data_frames(result):
    routes, targets = pd.DataFrame(result.route_rows()), pd.DataFrame(result.target_rows())
    assert list(routes) == [
        "signal",
        "play",
        "probability",
        "patroller",
        "post",
        "targets",
        "arrivals",
        "path",
    ]
    covered = routes.explode("targets").groupby("targets").probability.sum()
    assert covered.to_dict() == pytest.approx(targets.set_index("target").coverage.to_dict())
    assert (targets.loss.max(), targets.attack.sum()) == pytest.approx((0.125, 1))


def test_each_patroller_of_an_uncoordinated_team_has_a_draw_of_its_own():
    routes = pd.DataFrame(uncoordinated(depot()).route_rows())
    assert set(routes.patroller) == {1, 2}
    assert list(routes.groupby(["signal", "patroller"]).probability.sum()) == pytest.approx([1] * 4)
