"""The comparison with fixed routes, rules of thumb and a user's own."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from brute_force import distances, mixed_loss, pure_loss, random_game
from checks import seeds
from report_plans import depot, single, team, uncoordinated
from site_files import run, write

import patrol_models as pm

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def losses(comparison):
    return {row.name: row.loss for row in comparison.all_rows}


def by_rule(game, key):
    """For games where every target has a check time, so that passing by counts for nothing."""
    far, missed = distances(game), dict.fromkeys(game.target_index, 0.0)
    for signal in game.signals:
        left, here, clock = [t for t in game.targets if t.id in signal.targets and t.id != "v0"], "v0", 0
        while possible := [t for t in left if clock + far[here][t.id] <= t.deadline]:
            chosen = min(possible, key=lambda t: (key(t), far[here][t.id], -t.value, t.deadline))
            left.remove(chosen)
            here, clock = chosen.id, clock + far[here][chosen.id] + chosen.check_time
        for target in left:
            missed[target.id] += signal.targets[target.id]
    return max(target.value * missed[target.id] for target in game.targets)


@seeds(8)
def test_each_row_against_a_plain_simulation(seed):
    game = random_game(seed, real_times=True)
    targets = [pm.Target(t.id, t.value, t.deadline, check_time=0.3) for t in game.targets]
    game = pm.Instance(game.edges, targets, game.signals, vertices=game.vertices, directed=game.directed)
    assert losses(pm.compare(game, "v0")) == pytest.approx(
        {
            "optimal": mixed_loss(game, "v0"),
            "fixed": pure_loss(game, "v0"),
            "nearest-first": by_rule(game, lambda t: 0),
            "most-valuable-first": by_rule(game, lambda t: -t.value),
            "earliest-deadline-first": by_rule(game, lambda t: t.deadline),
            "best-post": min(mixed_loss(game, post) for post in game.vertex_index),
        },
        abs=1e-6,
    )


FORK = pm.Instance(
    [pm.Edge("gate", "007", 2), pm.Edge("gate", "shed", 1), pm.Edge("shed", "=far", 9)],
    [pm.Target("007", 10, 5, check_time=1), pm.Target("shed", 4, 2, check_time=1), pm.Target("=far", 1, 3)],
)


@pytest.mark.parametrize(
    ("table", "loss"),
    [
        ("signal,order,target\nalarm,1,shed\nalarm,2,007\n", 1),
        ("Signal;Stop;Target\nalarm;2;shed\nalarm;1;007\n", 4),
        ("signal,target\nalarm,=far\nalarm,007\n", 10),
        ("signal,option,probability,target\nalarm,a,75%,007\nalarm,b,25%,shed\n", 3),
    ],
)
def test_your_routes_are_walked_as_they_are_written(table, loss):
    FORK.save("game.json")
    outcome = run("compare", "game.json", "--start", "gate", "--plan", write("mine.csv", table), "--json")
    assert json.loads(outcome.stdout)["rows"][5] | {"posts": 0, "worst_target": 0} == {
        "name": "yours",
        "loss": loss,
        "posts": 0,
        "worst_target": 0,
        "proven": True,
    }


@pytest.mark.parametrize("plan", [single, team, uncoordinated])
def test_a_route_sheet_has_the_loss_of_its_plan(plan):
    pm.write_report(depot(), plan(depot()), "sheet.csv")
    assert losses(pm.compare(depot(), plan=pm.read_routes("sheet.csv")))["yours"] == pytest.approx(
        plan(depot()).loss
    )


@pytest.mark.parametrize("coordination", ["full", "none"])
@pytest.mark.parametrize("seed", range(3))
def test_a_team_has_a_fixed_plan_and_best_posts(seed, coordination):
    game = random_game(seed, targets=(6, 6))
    found = pm.compare(game, ["v0", "v0"], coordination=coordination)
    assert [row.name for row in found.rows][:2] == ["optimal", "fixed"]
    assert losses(found)["fixed"] == pytest.approx(pure_loss(game, ["v0", "v0"]), abs=1e-6)
    free = pm.solve(game, patrollers=2, coordination=coordination)
    assert found.best_post.loss == pytest.approx(min(free.loss, found.result.loss), abs=1e-6)


LODGE = pm.Instance(
    [pm.Edge("lodge", "gate", 30), pm.Edge("gate", "vault", 40)], [pm.Target("vault", 900, 60)]
)


@pytest.mark.parametrize(
    ("start", "asked", "loss", "post"),
    [
        ("lodge", {}, 0, "gate"),
        ("lodge", {"margin": 0.6}, 900, "lodge"),
        ("lodge", {"close": [("gate", "vault")]}, 900, "lodge"),
        ("lodge", {"miss_rate": 0.1}, 90, "gate"),
        ("vault", {"miss_rate": 0.1}, 0, "vault"),
    ],
)
def test_the_best_post_answers_the_same_question_and_stays_unless_a_move_gains(start, asked, loss, post):
    last = pm.compare(replace(LODGE, candidate_posts=["gate"]), start, **asked).best_post
    assert (last.name, last.loss, last.posts, last.proven) == (
        "best-post",
        pytest.approx(loss),
        (post,),
        True,
    )


def test_with_no_time_the_further_rows_claim_no_proof():
    rows = pm.compare(pm.generators.hard(20, 0.1, 5), ["0", "0"], time_limit=0).all_rows
    assert [row.name for row in rows if not row.proven] == ["optimal", "fixed", "best-post"]
    assert rows[-1].loss <= rows[0].loss


def test_the_page_shows_the_best_post():
    LODGE.save("game.json")
    assert run("compare", "game.json", "--start", "lodge", "-o", "plan.html").exit_code == 0
    assert "best post" in Path("plan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("signal,order,target\nalarm,1,shad\n", "'shad' is not a vertex.*did you mean 'shed'"),
        ("signal,order,target\nalarn,1,shed\n", "unknown signal 'alarn'"),
        ("signal,order,target\nalarm,1,shed\nalarm,1,007\n", "row 3: 'order' is 1, as in row 2"),
        ("signal,option,probability,target\nalarm,a,0.5,007\n", "sum to 0.5"),
        ("signal,order\nalarm,1\n", "needs the columns signal, order and target"),
    ],
)
def test_bad_routes_are_refused(table, message):
    with pytest.raises(pm.InputError, match=message):
        pm.compare(FORK, "gate", plan=pm.read_routes(write("mine.csv", table)))


def test_a_signal_with_no_route_is_reported():
    with pytest.warns(pm.PatrolWarning, match="none for signal 'alarm'"):
        assert losses(pm.compare(FORK, "gate", plan={}))["yours"] == 10
