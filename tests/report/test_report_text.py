import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from report_plans import HOSTILE_IDS, depot, finished, hostile, plays, single, star, team, uncoordinated

from patrol_models import Route, Status
from patrol_models.report.exposure import exposures
from patrol_models.report.progress import live_progress
from patrol_models.report.terminal import print_result, route_text
from patrol_models.report.wording import number, percent


@pytest.fixture
def printed(capsys):
    def lines(game, result, **how):
        print_result(game, result, **how)
        return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]

    return lines


def test_a_small_result_is_printed_whole(printed):
    lines = printed(depot(), single(depot()))
    assert lines[:3] == ["Post gate", "Status proven optimal", "Loss 75 (the attacker's expected gain)"]
    assert "inner 75% gate -> vault (at 25 s)" in lines
    assert "25% gate -> shed (at 20 s) -> hut (at 25 s)" in lines
    assert "fence 100% stay at gate" in lines
    assert "vault 300 75% 75 attacker's best choice" in lines
    assert "mast 20 0% 20 out of reach" in lines


@pytest.mark.parametrize("status", [status for status in Status if status != Status.OPTIMAL])
def test_an_open_gap_is_never_called_optimal(printed, status):
    lines = printed(depot(), single(depot(), status=status))
    assert lines[1].startswith("Status not proven optimal: ")
    assert lines[3:5] == ["Bound 37.5 (no strategy loses less)", "Gap 12.5% of the largest value"]


def test_a_pure_result_speaks_only_of_deterministic_responses(printed):
    game = depot()
    responses = {"inner": plays(game, (1, ("gate", "yard", "vault"))), "fence": plays(game, (1, ("gate",)))}
    lines = printed(game, finished(game, ["gate"], responses, run={"method": "pure"}))
    assert "Status proven optimal among deterministic responses" in lines
    assert "Bound 100 (no deterministic response loses less)" in lines


def test_a_team_has_a_route_for_each_patroller(printed):
    lines = printed(depot(), team(depot()))
    first = lines.index("inner 60% patroller 1: gate -> vault (at 25 s)")
    assert lines[first + 1] == "patroller 2: gate -> shed (at 20 s) -> hut (at 25 s)"


def test_an_uncoordinated_team_says_what_coordination_is_worth(printed):
    lines = printed(depot(), uncoordinated(depot()))
    assert "40% patroller 2: gate -> vault (at 25 s)" in lines
    assert "vault 300 85% 45 attacker's best choice" in lines
    assert "loss 20 (optimal), so coordinating saves 25 (55.6%)" in "\n".join(lines)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"miss_rate": 0.2}, "20% of attacks raise no signal"),
        ({"miss_rate": 0.2}, "vault 300 60% 120"),
        ({"at_least": {"utility": 0.7, "reached": True}}, "utility 0.7? Yes"),
        ({"at_least": {"utility": 0.8, "reached": False}}, "utility 0.8? No"),
        ({"at_least": {"utility": 0.8, "reached": None}}, "utility 0.8? Undecided"),
        (
            {"cross_check": {"method": "dp", "status": "optimal", "loss": 70, "agrees": False}},
            "gives loss 75, dp gives loss 70 (optimal): they DISAGREE",
        ),
        ({"cross_check": {"agrees": False}}, "Status in doubt: the cross-check disagrees"),
        ({"cross_check": {"loss": None, "agrees": None}}, "no loss value (unknown): undecided"),
        ({"coordinated": {"status": "time_limit", "loss": 50, "loss_bound": 1}}, "saves at least 25"),
        ({"coordinated": {"status": "time_limit", "loss": 80, "loss_bound": 1}}, "no saving was found"),
        (
            {"post_values": {"a": {"status": "gap", "loss": 90, "loss_bound": 80}, "b": {"loss": 75}}},
            "b loss 75 (unknown)\na loss 90 (gap, bound 80)",
        ),
    ],
)
def test_optional_fields_are_shown(printed, fields, expected):
    assert expected in "\n".join(printed(depot(), single(depot(), **fields)))


def test_a_large_result_is_abridged_and_keeps_its_headline(printed):
    leaves = [f"t{number}" for number in range(1000)]
    game, result = star("hub", leaves, {f"s{first}": leaves[first::110] for first in range(110)})
    short, full = printed(game, result), printed(game, result, every_route=True)
    assert len(short) < 50
    assert any("of 1,000 routes" in line and "--all-routes" in line for line in short)
    assert sum("hub -> t" in line for line in full) == 1000
    assert not any("Abridged" in line for line in full)
    assert short[-1] == full[-1] == "Wait at hub: loss 0.9, proven optimal."


def test_ids_stay_text(printed):
    text = "\n".join(printed(*hostile(), every_route=True))
    assert all(name in text for name in HOSTILE_IDS)
    text = "\n".join(printed(*star("a\x1b[2J\n\u202eb", ["x" * 500, "y"])))
    assert "a\\x1b[2J\\n\\u202eb -> " + "x" * 500 in text
    assert "\x1b" not in text


def test_route_text():
    assert route_text(Route(("a", "c"), (0, 2.5), ("a", "b", "c"))) == "a -> c (at 2.5)"
    long = Route(tuple("bcde"), (1, 2, 3, 4), tuple("abcde"))
    assert route_text(long, 30) == "a -> b (at 1) -> c (at 2) -> 2 more"
    assert route_text(Route((), (), ("a",))) == "stay at a"
    assert route_text(Route((), (), ("a", "b"))) == "a -> b"


def test_rounding_does_not_mislead():
    assert [percent(share) for share in (0, 1e-5, 0.5, 0.99999, 1)] == [
        "0%",
        "<0.1%",
        "50%",
        ">99.9%",
        "100%",
    ]
    assert [number(value) for value in (1250000, 1e-7, -0.0)] == ["1,250,000", "1e-07", "0"]


def test_coverage_comes_from_the_paths_and_not_from_the_listed_targets():
    game, result = depot(), single(depot())
    unlisted = {
        signal: tuple(replace(play, routes=(Route((), (), play.routes[0].path),)) for play in options)
        for signal, options in result.responses.items()
    }
    rows = exposures(game, replace(result, responses=unlisted))
    assert {row.target.id: (row.coverage, row.earliest) for row in rows} == {
        "vault": (0.75, 25),
        "shed": (0.25, 20),
        "hut": (0.25, 25),
        "mast": (0, 90),
    }


def test_there_is_no_progress_off_a_terminal(capsys):
    with live_progress() as callback:
        assert callback is None
    assert capsys.readouterr().err == ""


PROGRESS_WHILE_REDIRECTED = """
import os
from patrol_models.algorithms.progress import Iteration
from patrol_models.report.progress import live_progress

with live_progress() as callback:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    for number in range(1, 1001):
        callback(Iteration(number, 0.0, ("gate",), 0.75, 0.25, 9, 0, 0.0, 0.0, 0.0))
"""


def test_progress_reaches_the_terminal_while_stderr_is_redirected():
    pty = pytest.importorskip("pty", reason="this system has no pseudo-terminals")
    screen, terminal = pty.openpty()
    run = subprocess.run(
        [sys.executable, "-c", PROGRESS_WHILE_REDIRECTED],
        stdout=subprocess.PIPE,
        stderr=terminal,
        cwd=Path(__file__).parents[2],
        env={**os.environ, "TERM": "xterm", "COLUMNS": "100"},
        check=True,
        timeout=60,
    )
    os.write(terminal, b"END")
    drawn = b""
    while not drawn.endswith(b"END"):
        drawn += os.read(screen, 65536)
    os.close(screen)
    os.close(terminal)
    assert b"loss 0.75  bound 0.25  round 1000" in drawn
    assert drawn.count(b"loss") < 100
    assert run.stdout == b""
