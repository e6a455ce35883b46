"""Comparisons in games with false alarms, two attacks or a decoy."""

from dataclasses import replace

import pytest
from wider_games import KINDS, wider_game

import patrol_models as pm
from patrol_models.questions.compare import OwnRoutes


def fork(**details):
    """Each target is 10 from the hub and has its own signal; no route reaches both."""
    return pm.Instance(
        [pm.Edge("hub", "a", 10), pm.Edge("hub", "b", 10)],
        [pm.Target("a", 90, 10), pm.Target("b", 30, 10)],
        [pm.Signal("A", ["a"]), pm.Signal("B", ["b"])],
        **details,
    )


def losses(*arguments, **options):
    return {row.name: row.loss for row in pm.compare(*arguments, **options).all_rows}


@pytest.mark.parametrize(
    ("options", "optimal", "plain", "greedy"),
    [
        # The plain plan picks one of two signals at random, and the rule always runs to a.
        ({"decoys": 1}, 22.5, 45, 30),
        ({"attacks": 2}, 30, 60, 30),
        # Answering every alarm is a load of 2 * 0.025 * 20 = 1, so the post is empty half of the time.
        ({"false_alarms": 0.025}, 30, 45, 45),
    ],
)
def test_rows_are_valued_in_the_wider_game(options, optimal, plain, greedy):
    found = losses(fork(candidate_posts=["hub"]), **options)
    assert "fixed" not in found
    assert [found[name] for name in ("optimal", "plain", "most-valuable-first")] == pytest.approx(
        [optimal, plain, greedy]
    )


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_no_row_beats_the_optimum_and_its_own_sheet_equals_it(seed, kind, tmp_path):
    game, threat = wider_game(kind, place := ("given", "pair")[seed % 2], seed, targets=(4, 4))
    starts, options = ["v0", "v1"][: 1 + (place == "pair")], threat | {"margin": 0.1 * (seed % 3 == 0)}
    result = pm.solve(game, starts, **options)
    pm.write_report(game, result, tmp_path / "routes.csv")
    found = losses(game, starts, plan=pm.read_routes(tmp_path / "routes.csv"), **options)
    assert found.pop("best-post") <= result.loss + 1e-6
    assert (found["optimal"], found["yours"], min(found.values())) == pytest.approx(
        [result.loss] * 3, abs=1e-5
    )
    assert ("spreads-only" in found, "plain" in found) == ("spread" in kind, True)


def test_your_routes_may_answer_a_set_in_any_order():
    plan = {"A": ["a"], "B": ["b"]}
    assert losses(fork(), "hub", plan=plan, decoys=1)["yours"] == pytest.approx(45)
    assert losses(fork(), "hub", plan=plan | {"B + A": ["a"]}, decoys=1)["yours"] == pytest.approx(30)


def test_what_a_route_passes_of_another_signal_counts():
    line = replace(fork(), edges=[pm.Edge("hub", "a", 5), pm.Edge("a", "b", 5)])
    # Half of the time the patroller runs to b, and saves a on the way.
    assert losses(line, "hub", plan={"A": ["a"], "B": ["b"]}, attacks=2)["yours"] == pytest.approx(15)


def test_a_late_check_of_yours_takes_its_time():
    game = replace(fork(), targets=[pm.Target("a", 90, 10), pm.Target("b", 1, 5, check_time=40)])
    rows = pm.compare(game, "hub", plan={"A": ["a"], "B": ["b"]}, false_alarms=0.0125).rows
    assert rows[-1].time_away == pytest.approx(0.5)


def test_a_route_with_no_way_back_ends_before_it_is_lost():
    edges = [pm.Edge("hub", "a", 5), pm.Edge("a", "hub", 5), pm.Edge("a", "b", 5)]
    game = replace(fork(), edges=edges, directed=True, signals=[pm.Signal("A", ["a", "b"])])
    with pytest.warns(pm.PatrolWarning) as caught:
        rows = pm.compare(game, "hub", plan={"A": ["a", "b"]}, false_alarms=0.01).rows
    assert sum("no way back" in str(each.message) for each in caught) == 2
    assert [(row.loss, row.time_away) for row in rows[1:]] == [pytest.approx((30, 1 / 11))] * 5


def test_patrollers_who_draw_alone_are_refused():
    alone = OwnRoutes([{"A": [(1.0, [["a"]])]}, {"B": [(1.0, [["b"]])]}])
    with pytest.raises(pm.InputError, match="drawn by each patroller alone"):
        pm.compare(fork(), ["hub", "hub"], plan=alone, decoys=1)
