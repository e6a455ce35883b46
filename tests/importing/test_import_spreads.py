"""The spreads of deadlines and of travel times, as people write them."""

import warnings

import networkx as nx
import pandas as pd
import pytest
from site_files import imported, run, write

import patrol_models as pm

ROADS = "from,to,time (s)\ngate,a,100\ngate,b,400\n"


pytestmark = pytest.mark.usefixtures("in_empty_folder")


def table(header, first, second):
    return f"id;value;{header}\na;1;{first}\nb;1;{second}\n"


def times(game):
    return [number for target in game.targets for number in (target.deadline, target.deadline_sd)]


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("deadline;deadline_sd", "300;30", "600;"),
        ("DeadlineSD;Deadline", "30;300", "n/a;600"),
        ("Deadline (SD);Deadline (mean) [s]", "30;300", "0;600"),
        ("Deadline (min);Deadline (SD)", "5;0,5", "10;-"),
        ("Deadline ±;Deadline (min)", "0,5;5", ";10"),
        ("Deadline (min);Deadline \u03c3 (s)", "5;30", "10;"),
        ("mean deadline;St. Dev.", "300;30", "600;"),
        ("deadline;note;sd (min)", "300;x;0,5", "600;y;"),
        ("deadline (min);standard deviation of deadline", "5;30 s", "10;"),
        ("deadline (min);deadline s.d.", "5;0:30", "10;"),
        ("deadline;deadline sd", "5 min;0,5", "10 min;"),
        ("penetration time;penetration time std", "300;± 30", "600;"),
        ("deadline;deadline spread", "300;10%", "600;0"),
        ("deadline;deadline spread", "300;30 s", "600;"),
        ("deadline;deadline spread (min)", "300;0,5", "600;"),
        ("deadline;Deadline spread (%)", "300;10", "600;"),
        ("deadline (min);deadline_sd_pct", "5;10,0 %", "10;"),
        ("deadline;deadline cv", "300;0,1", "600;"),
        ("deadline", "5 ± 0,5 min", "10 min"),
        ("deadline", "5 min ± 30 s", "10 min"),
        ("deadline", "(5 +/- 0.5) min", "600 s"),
        ("deadline", "5 min (±0.5)", "10 min"),
        ("deadline", "300+-30", "600"),
        ("Deadline (min)", "5:00 ± 0:30", "10"),
        ("Deadline (min, mean ± sd)", "5 ± 10%", "10"),
    ],
)
def test_a_spread_is_read_however_it_is_written(header, first, second):
    with warnings.catch_warnings(action="error"):
        game, _ = imported(ROADS, table(header, first, second))
    assert times(game) == pytest.approx([300, 30, 600, 0])


@pytest.mark.parametrize(
    ("header", "first", "second", "cause"),
    [
        ("deadline;deadline spread", "300;0,2", "600;", "row 2.*a time or a share"),
        ("deadline;uncertainty", "300;20%", "600;20", "row 3.*a time or a share"),
        ("deadline (min);deadline sd", "5;30 s", "10;45", "row 3.*may be in min or s"),
        ("deadline;deadline sd", "5 min;1", "90 s;", "row 2.*may be in min or s"),
        ("deadline;deadline sd", "300;-30", "600;", "row 2.*at least 0"),
        ("deadline;deadline sd", "300;wide", "600;", "row 2.*finite number"),
        ("deadline;deadline sd", "300;150%", "600;", "row 2.*at most 1"),
        ("deadline;deadline cv", "300;20", "600;", "for 20%, write 0.2"),
        ("deadline;deadline sd (h)", "300;30", "600;", "row 2.*one unit"),
        ("deadline;deadline sd;deadline std", "300;30;3", "600;;", "may each be the spread"),
        ("deadline;deadline sd", "300 ± 20;30", "600;", "row 2.*keep one"),
        ("deadline (min)", "5 ± 30 s", "10", "row 2.*a unit after both"),
        ("Deadline (SD)", "30", "60", "no column 'deadline'"),
        ("deadline ± (min)", "1", "2", "no column 'deadline'"),
    ],
)
def test_a_spread_in_doubt_is_refused(header, first, second, cause):
    with warnings.catch_warnings(action="ignore"), pytest.raises(pm.InputError, match=cause):
        imported(ROADS, table(header, first, second))


@pytest.mark.parametrize(
    "column",
    [
        "deadline variance",
        "Deadline (range)",
        "deadline 2 sd",
        "value sd",
        "deadline sd (weeks)",
        "travel spread",
    ],
)
def test_a_column_that_looks_like_a_spread_is_never_passed_over_in_silence(column):
    with pytest.warns(pm.PatrolWarning, match="is not read; if it is the standard deviation"):
        game, _ = imported(ROADS, table(f"{column};deadline", "30;300", "60;600"))
    assert times(game) == [300, 0, 600, 0]


@pytest.mark.parametrize(
    ("header", "cell", "spread", "note"),
    [
        ("deadline sd", "0.2", 0.2, "read as a time"),
        ("deadline sd (%)", "0.2", 0.6, "read as 0.2%"),
        ("deadline sd (min)", "30", 1800, "larger than the deadline"),
    ],
)
def test_an_unlikely_spread_gets_a_warning(header, cell, spread, note):
    with pytest.warns(pm.PatrolWarning, match=note):
        game, _ = imported(ROADS, table(f"deadline;{header}", f"300;{cell}", "600;"))
    assert game.targets[0].deadline_sd == pytest.approx(spread)


@pytest.mark.parametrize(
    ("columns", "spread"),
    [({"deadline-sd": "Spread"}, 30), ({"deadline_spread": "Spread"}, 150), ({"deadline-sd": ""}, 0)],
)
def test_the_user_says_what_a_column_holds(columns, spread):
    game, _ = imported(ROADS, table("deadline (min);Spread", "5;0,5", "10;"), columns=columns)
    assert times(game) == pytest.approx([300, spread, 600, 0])


def test_the_spread_follows_a_deadline_of_any_name_and_unit():
    targets = table("Breach;Breach SD", "5;0,5", "10;")
    game, _ = imported(ROADS, targets, columns={"deadline": "Breach"}, deadline_unit="min")
    assert times(game) == pytest.approx([300, 30, 600, 0])
    with pytest.raises(pm.InputError, match="the deadlines have no such unit"):
        imported(ROADS.replace(" (s)", ""), table("deadline;sd (min)", "300;1", "600;"))


def test_columns_that_are_no_spreads_are_read_as_before():
    game, _ = imported(ROADS, "id,value (range 0-1),deadline,SD\na,1,300,north\n")
    assert times(game) == [300, 0]


def test_frames_and_graphs_keep_their_spreads():
    frame = pd.DataFrame({"id": ["a", "b"], "value": 1, "deadline": [300, 600], "deadline_sd": [30, None]})
    assert times(pm.import_site(write("roads.csv", ROADS), frame)) == [300, 30, 600, 0]
    graph = nx.path_graph(2)
    graph.nodes[1].update(value=1, deadline=5, deadline_sd=2)
    game = pm.Instance.from_networkx(graph, travel_spread=0.1)
    assert (times(game), game.travel_spread) == ([5, 2], 0.1)


def test_the_flags_are_saved_and_summed_up():
    targets = write("t.csv", table("deadline (min);deadline_sd", "5;0,5", "10;"))
    words = ["import", write("roads.csv", ROADS), "--targets", targets, "-o", "site.json"]
    done = run(*words, "--travel-spread", "15%", "--deadline-spread", "0.2")
    assert "standard deviations of 15% of travel times, and of 30 to 120 s for 2 deadlines" in done.stdout
    game = pm.load("site.json")
    assert (times(game), game.travel_spread) == (pytest.approx([300, 30, 600, 120]), 0.15)
    assert "for 20%, write 0.2" in run(*words, "--travel-spread", "20").stderr
    with pytest.warns(pm.PatrolWarning, match="--deadline-spread is not used"):
        imported(ROADS, table("deadline", "300 ± 30", "600 ± 0"), deadline_spread=0.2)


def test_a_late_target_that_has_a_chance_is_not_called_unreachable():
    with pytest.warns(pm.PatrolWarning, match="'b'.*a chance under 1%"):
        _, summary = imported(ROADS, table("deadline", "90", "90"), posts=["gate"], travel_spread=0.1)
    assert summary.unreachable == ("b",)
