"""The page of rounds, used in headless Chromium as a guard would."""

import re
from dataclasses import replace
from itertools import pairwise

import pytest
from small_games import spokes
from test_report_page import browser, text, visit  # noqa: F401

import patrol_models as pm
from patrol_models.game.rounds import Move, State

ARCHIVE = "<b>archive of the faculty of theoretical and applied " + "x" * 50
SITE = pm.Instance(
    [
        pm.Edge("1001", ARCHIVE, 60, label="Mill Lane"),
        pm.Edge("1001", "lab", 30),
        pm.Edge("lab", ARCHIVE, 85),
    ],
    [
        *(pm.Target(name, 120_000, 240, detection=0) for name in ("1001", ARCHIVE)),
        pm.Target("lab", 9000, 240),
    ],
    [pm.Signal("lab door", ["lab"])],
    time_unit="s",
)


@pytest.fixture(scope="module")
def rounds():
    """It stays for two steps at one end, and turns straight back at the other."""
    asked = {"margin": 0.5, "close": [("lab", ARCHIVE)]}
    with pytest.MonkeyPatch.context() as patch:
        # The walk that this would look for is replaced below.
        patch.setattr("patrol_models.algorithms.rounds.search.WalkSearch.try_random_walks", lambda *_: None)
        found = pm.rounds(SITE, miss_rate=0.7, step=15, **asked)
    states = (
        State("1001", (Move(1, 1.0),), 0),
        State("1001", (Move(2, 1.0),), 0),
        State("1001", (Move(3, 1.0),), 0),
        State(ARCHIVE, (Move(0, 1.0),), 1),
    )
    responses = tuple(pm.solve(SITE, post, **asked).responses for post in ("1001", ARCHIVE))
    own = replace(found, status=pm.Status.HEURISTIC, states=states, responses=responses)
    return replace(own, loss=pm.verify(SITE, own).loss)


def test_the_page_names_the_game_and_its_premises(visit, rounds):  # noqa: F811
    notes = text(visit(SITE, rounds), "#notes")
    for part in ("at any moment", "a margin of 50%", "closed edge lab to <b>archive", "a miss rate of 70%"):
        assert part in notes


def test_an_alarm_is_answered_from_where_the_patroller_is(visit, rounds):  # noqa: F811
    page = visit(SITE, rounds, signal="lab door")
    assert page.is_disabled("#draw")
    for place, arrival in (("Mill Lane (1001)", "30 s"), (f"{ARCHIVE}, on Mill Lane", "1 min 30 s")):
        page.select_option("#place", label=place)
        assert text(page, "#drawn") == ""
        page.click("#draw")
        assert text(page, "#drawn li").startswith(f"lab at {arrival}")
        assert page.locator("#map .chosen").count() == 1


def test_a_tour_lasts_the_shift_and_keeps_its_stays_on_a_phone(visit, rounds):  # noqa: F811
    page = visit(SITE, rounds, signal="lab door")
    page.set_viewport_size({"width": 390, "height": 844})
    page.select_option("#place", index=1)
    page.click("#draw")
    page.fill("#shift", "soon")
    page.click("#draw-tour")
    assert "as a number" in text(page, "#tour")
    page.fill("#shift", "0.5")
    page.click("#draw-tour")
    page.click("#tour .more")
    calls = [
        [60 * int(minutes) + int(seconds) for minutes, seconds in re.findall(r"\d+:(\d\d):(\d\d)", call)]
        for call in page.locator("#tour li").all_inner_texts()
    ]
    assert {(later[0] - earlier[-1]) % 3600 for earlier, later in pairwise(calls)} == {90}
    assert {(call[-1] - call[0]) % 3600 for call in calls[1:-1]} == {0, 30}
    assert 1800 <= (calls[-1][-1] - calls[0][0]) % 3600 < 1890
    too_wide = (
        "[...document.querySelectorAll('html, .box, #table')].filter(e => e.scrollWidth > e.clientWidth)"
    )
    assert page.evaluate(f"{too_wide}.length") == 0


def test_with_no_alarms_there_is_only_the_tour(visit):  # noqa: F811
    game = spokes({"a": 1, "b": 1}, deadline=1)
    page = visit(game, pm.rounds(game, miss_rate=1, time_limit=0))
    assert page.locator("#signal").count() == 0 and "in turns" in text(page, "#notes")
    page.click("#draw-tour")
    assert "stay until 100" in text(page, "#tour")
