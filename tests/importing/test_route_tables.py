"""A user's own routes as people write them."""

import warnings

import pandas as pd
import pytest
from report_plans import depot, single
from site_files import run, write

import patrol_models as pm

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def read(content, **options):
    return pm.read_routes(write("mine.csv", content), **options)


def stops(routes):
    return routes.draws[0]["alarm"][0][1]


@pytest.mark.parametrize(
    "name", ["Stop no", "Stop No.", "Visit order", "#", "Stop #", "stop_number", "Seq", "No.", "Step nr", "№"]
)
def test_the_usual_names_of_an_order(name):
    assert stops(read(f"{name},Signal,Target\n2,alarm,shed\n1,alarm,vault\n")) == [["vault", "shed"]]


def test_a_row_number_yields_to_an_order_and_the_summary_says_so():
    told = []
    with warnings.catch_warnings(action="error"):
        routes = read(
            "#,Alarm,Stop no,Target,Notes\n1,alarm,2,shed,dark\n2,alarm,1,vault,\n", on_summary=told.append
        )
    assert stops(routes) == [["vault", "shed"]]
    assert str(told[0]) == (
        "mine.csv: 2 rows; read: signal from 'Alarm', target, order from 'Stop no'; not read: '#', 'Notes'"
    )


@pytest.mark.parametrize(
    ("name", "cells", "role"),
    [
        ("Priority", "21", "order"),
        ("Folge", "21", "order"),
        ("Base", "aa", "post"),
        ("Team", "ab", "patroller"),
    ],
)
def test_an_unread_column_that_may_matter_gets_a_warning_with_its_mend(name, cells, role):
    table = f"signal,{name},target\nalarm,{cells[0]},shed\nalarm,{cells[1]},vault\n"
    with pytest.warns(pm.PatrolWarning, match=f"'{name}' is not read.*--column {role}={name}"):
        unread = read(table)
    with warnings.catch_warnings(action="error"):
        assert read(table, columns={role: ""}) == unread != read(table, columns={role: name})


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        ("signal,order,Stop no,target\nalarm,1,2,shed\nalarm,2,1,vault\n", "'Stop no' is not read"),
        ("signal,guard,target\nalarm,Al,shed\nalarm,AL,vault\n", "'Al' and 'AL' are two patrollers"),
        ("signal,order,target\nalarm,1,\nalarm,2,\n", r"row 2 \(and 1 more\) has no 'target'"),
    ],
)
def test_a_likely_slip_gets_a_warning(table, warning):
    with pytest.warns(pm.PatrolWarning, match=warning):
        read(table)


def test_a_team_in_a_data_frame_gives_each_post_once():
    frame = pd.DataFrame(
        {"Guard": ["Bo", "Al", "Al"], "Post": ["yard", None, "gate"], "signal": "alarm", "target": [*"abc"]}
    )
    routes = pm.read_routes(frame)
    assert (routes.posts, stops(routes)) == (["gate", "yard"], [["b", "c"], ["a"]])


def test_chances_may_be_in_per_cent_by_their_header():
    routes = read("signal,option,Chance (%),target\nalarm,1,75,a\nalarm,2,25,b\n")
    assert routes.draws == [{"alarm": [(0.75, [["a"]]), (0.25, [["b"]])]}]


@pytest.mark.parametrize(
    ("column", "first", "second", "complaint"),
    [
        ("post", "gate", "yard", "'post' is 'yard', but row 2 has 'gate'"),
        ("probability", "1", "0.5", "'probability' is '0.5', but row 2 has '1'"),
        ("drawn_by", "all", "patroller 1", "'drawn_by' is 'patroller 1', but row 2 has 'all'"),
        ("patroller", "Al", "", "'patroller' is empty, but row 2 has 'Al'"),
        ("option", "1", "", "'option' is empty, but row 2 has '1'"),
        ("#", "1", "1", "'#' is 1, as in row 2"),
    ],
)
def test_a_contradiction_is_refused_with_both_rows(column, first, second, complaint):
    with pytest.raises(pm.InputError, match=f"mine.csv: row 3: {complaint}"):
        read(f"signal,target,{column}\nalarm,shed,{first}\nalarm,vault,{second}\n")


def test_a_cell_finds_an_id_that_a_table_cannot_spell():
    game = pm.Instance(
        [pm.Edge("gate", "north\nstore"), pm.Edge("north\nstore", 12)],
        [pm.Target("north\nstore", 1, 1), pm.Target(12, 1, 2)],
    )
    routes = read('signal,target\nalarm,"north\nstore"\nalarm,12.0\n')
    assert {row.name: row.loss for row in pm.compare(game, "gate", plan=routes).rows}["yours"] == 0


@pytest.mark.parametrize("command", ["compare game.json", "report game.json plan.json -o plan.html"])
def test_the_commands_tell_what_they_read(command):
    depot().save("game.json")
    single(depot()).save("plan.json")
    write("mine.csv", "signal,Turn,target,Notes\ninner,1,vault,\n")
    done = run(*command.split(), "--plan", "mine.csv", "--column", "order=Turn")
    assert done.exit_code == 0
    assert "mine.csv: 1 row; read: signal, target, order from 'Turn'; not read: 'Notes'" in done.stderr
    assert "give them with --plan" in run(*command.split(), "--column", "order=Turn").stderr
