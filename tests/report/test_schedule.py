"""Saved rounds on duty: checking them, drawing a tour, and answering an alarm on the way."""

import csv
import json
import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import pytest
from site_files import run
from small_games import spokes

import patrol_models as pm
from patrol_models.game.rounds import Move, State

SITE = pm.Instance(
    [pm.Edge("=a", "mid", 60, label="High Street"), pm.Edge("mid", "b", 60, label="High Street")],
    [pm.Target(name, 1, 240, detection=0.5) for name in ("=a", "b")],
    vertices=[pm.Vertex(name, 11 + i / 1000, 48) for i, name in enumerate(("=a", "mid", "b"))],
    time_unit="s",
    crs="EPSG:4326",
)
# From =a it stays three times in four, and otherwise walks to b and straight back.
LAZY = pm.Rounds(
    pm.Status.HEURISTIC,
    1,
    0,
    1,
    60,
    (
        State("=a", (Move(0, 0.75, 1), Move(1, 0.25, 2, ("=a", "mid", "b")))),
        State("b", (Move(0, 1.0, 2, ("b", "mid", "=a")),)),
    ),
    miss_rate=1,
)


@pytest.fixture(autouse=True)
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SITE.save("site.json")


def test_a_tour_follows_the_chain_for_the_whole_shift():
    calls = pm.draw_schedule(LAZY, 600_000, seed=1)
    assert calls[0].arrive == 0 and 600_000 <= calls[-1].leave <= 600_120
    assert {later.arrive - earlier.leave for earlier, later in pairwise(calls)} == {120}
    stays = Counter((call.vertex, call.leave - call.arrive) for call in calls)
    assert stays["=a", 0] / stays["b", 0] == pytest.approx(0.25, abs=0.03)
    assert calls == pm.draw_schedule(LAZY, 600_000, seed=1) != pm.draw_schedule(LAZY, 600_000)


def test_the_command_finds_rounds_that_every_other_command_takes():
    printed = json.loads(run("rounds", "site.json", "--json", "--step", "60", "-o", "rounds.json").stdout)
    assert {
        "format": "patrol-rounds/2",
        "status": "optimal",
        "loss": 0,
        "standing_loss": 0.5,
    }.items() <= printed.items()
    assert run("verify", "site.json", "rounds.json").stdout.startswith("valid: the paths give a loss of 0\n")
    answer = json.loads(run("respond", "rounds.json", "--at", "b", "--signal", "alarm", "--json").stdout)
    assert answer["routes"][0]["path"] == ["b", "mid", "=a"]
    assert "say where the patroller is" in run("respond", "rounds.json", "--signal", "alarm").stderr
    assert "on High Street" in run("rounds", "rounds.json", "--schedule", "0:05", "-o", "tour.csv").stdout
    rows = list(csv.DictReader(Path("tour.csv").read_text("utf-8-sig").splitlines()))
    assert [row["arrive"] for row in rows] == ["0", "60", "120", "180", "240", "300"]
    assert {row["vertex"] for row in rows} == {"'=a", "mid", "b"}
    assert run("rounds", "site.json", "rounds.json", "--schedule", "1h", "-o", "tour.gpx").exit_code == 0
    assert len(ElementTree.parse("tour.gpx").findall(".//{*}trkpt")) == 61
    assert "rounds have only a page" in run("report", "site.json", "rounds.json", "-o", "map.png").stderr


def test_a_tours_gpx_says_when_to_leave_each_waypoint_to_the_second():
    states = (
        State("=a", (Move(1, 1.0, 1),)),
        State("=a", (Move(2, 1.0, 3),)),
        State("mid", (Move(0, 1.0, 3),)),
    )
    guide = pm.rounds(SITE, step=60).guide
    replace(LAZY, step=25, states=states, guide=guide).save("rounds.json")
    printed = run("rounds", "rounds.json", "--schedule", "2h", "--seed", "1", "--json", "-o", "tour.gpx")
    calls, seconds = json.loads(printed.stdout)["calls"], {"h": 3600, "min": 60, "s": 1}
    notes = [note.text for note in ElementTree.parse("tour.gpx").findall(".//{*}wpt/{*}desc")]
    for call, note in zip(calls, notes, strict=True):
        parts = (re.findall(r"(\d+) (h|min|s)\b", part) for part in note.split(", ", 1))
        assert [sum(int(n) * seconds[unit] for n, unit in own) for own in parts] == [
            call["arrive"],
            call["leave"],
        ]
        assert ("stay until" in note) == (call["leave"] > call["arrive"])
    assert sum("stay until" in note for note in notes) > 30


def test_the_summary_says_which_game_was_solved_and_on_what_it_rests():
    flags = ("--miss-rate", "0.7", "--margin", "0.5", "--close", "mid", "b")
    printed = " ".join(run("rounds", "site.json", *flags).stdout.split())
    for part in ("at any moment", "a margin of 50%", "closed edge mid to b", "a miss rate of 70%"):
        assert part in printed
    spokes({"a": 1, "b": 1}, deadline=1).save("classic.json")
    assert "The game is in turns" in run("rounds", "classic.json").stdout


@pytest.mark.parametrize(
    ("duration", "complaint"),
    [("8h", "no known 'time_unit'"), ("soon", "write it as 8h"), (-1, "at least 0"), (1e12, "limit")],
)
def test_a_bad_duration_is_refused(duration, complaint):
    with pytest.raises(pm.InputError, match=complaint):
        pm.draw_schedule(LAZY, duration)


@pytest.mark.parametrize(
    ("at", "complaint"),
    [("mid", "on the way to 'b'"), ("c", "do not pass 'c'"), ("b", "no attack raises a signal")],
)
def test_an_alarm_is_answered_only_from_a_state_with_a_response(at, complaint):
    with pytest.raises(pm.InputError, match=complaint):
        pm.respond(LAZY, "alarm", at=at)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"loss": 0.2}, "claims a loss of 0.2"),
        ({"status": pm.Status.OPTIMAL}, "does not meet the loss"),
        ({"miss_rate": 0.5}, "signal 'alarm' has no response"),
        ({"step": 30}, "is 4 steps from state 1, not 2"),
        ({"states": (State("b", (Move(0, 0.9),)),)}, "do not sum to 1"),
        ({"states": (State("b", (Move(3, 1.0),)),)}, "not listed"),
        ({"states": (State("b", (Move(1, 1.0),)), State("=a", (Move(0, 1.0),)))}, "no edge from 'b' to '=a'"),
    ],
)
def test_verify_names_what_is_wrong_with_rounds(change, complaint):
    true = replace(LAZY, loss=pm.verify(SITE, LAZY).loss)
    assert pm.verify(SITE, true).valid
    assert complaint in " ".join(pm.verify(SITE, replace(true, **change)).problems)
