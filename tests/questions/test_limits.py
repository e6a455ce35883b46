"""Whenever a run is stopped, it returns a valid strategy and a true bound."""

import itertools
import signal

import pytest
from brute_force import mixed_loss, pure_loss, random_game
from checks import assert_optimal

import patrol_models as pm
from patrol_models.algorithms import workers
from patrol_models.algorithms.pricing import router
from patrol_models.algorithms.siting import post_search
from patrol_models.game import travel
from patrol_models.game.stopping import Stop

QUESTIONS = {
    "placement": (pm.solve, None, {}),
    "flow": (pm.solve, "v0", {"pricing": "flow", "local_search": False}),
    "time-indexed": (pm.solve, "v0", {"pricing": "time-indexed", "local_search": False}),
    "labeling": (pm.solve, None, {"pricing": "labeling", "local_search": False}),
    "dp": (pm.solve, "v0", {"method": "dp", "cross_check": True}),
    "team": (pm.solve, None, {"patrollers": 2, "coordination": "none"}),
    "pure": (pm.best_pure, "v0", {}),
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_ctrl_c_at_any_look_at_the_clock_leaves_a_valid_result(question, monkeypatch, capfd):
    solver, start, options = QUESTIONS[question]
    game = random_game(5, targets=(8, 8))
    if question == "team":
        optimum = min(
            mixed_loss(game, posts) for posts in itertools.combinations_with_replacement(game.vertex_index, 2)
        )
    else:
        optimum = min(
            (pure_loss if question == "pure" else mixed_loss)(game, v)
            for v in [start] * bool(start) or game.vertex_index
        )
    remaining, statuses = Stop.remaining.fget, set()
    monkeypatch.setattr(travel, "GRACE_SECONDS", -1)
    for strike in (0, 1, 2, 4, 7, 12, 20, 33, 54, 88, 143, 232, 376, 609):
        looks = itertools.count()

        def looked_at(stop, looks=looks, strike=strike):
            if next(looks) == strike:
                signal.raise_signal(signal.SIGINT)
            return remaining(stop)

        monkeypatch.setattr(Stop, "remaining", property(looked_at))
        result = solver(game, start, **options)
        statuses.add(result.status)
        assert result.loss_bound - 1e-9 <= optimum <= result.loss + 1e-9
        assert pm.verify(game, result).problems == ()
    assert "interrupted" in statuses
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert capfd.readouterr().out == ""


def test_an_ignored_ctrl_c_stays_ignored():
    heard = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        result = pm.solve(
            pm.load("hourglass"), "v0", on_iteration=lambda _: signal.raise_signal(signal.SIGINT)
        )
        assert (result.status, signal.getsignal(signal.SIGINT)) == ("optimal", signal.SIG_IGN)
    finally:
        signal.signal(signal.SIGINT, heard)


def test_no_time_at_all_still_gives_real_routes():
    game = pm.load("hourglass")
    result = pm.solve(game, "v0", time_limit=0)
    assert (result.status, result.loss, result.loss_bound) == ("time_limit", 0.5, 0)
    assert len(result.responses["alarm"][0].routes[0].targets) == 3


@pytest.mark.parametrize("start", ["0", None])
def test_a_gap_ends_the_run_early_with_true_bounds(start):
    game = pm.generators.hard(22, 0.1, 5)
    exact, rough = pm.solve(game, start), pm.solve(game, start, gap=0.1)
    assert rough.status == "gap"
    assert rough.loss_bound <= exact.loss <= rough.loss <= rough.loss_bound + 0.1 * game.largest_value


@pytest.mark.parametrize("seed", range(6))
def test_closing_rough_gaps_first_ends_at_the_same_optimum(seed, monkeypatch):
    monkeypatch.setattr(post_search, "SLOW_SECONDS", -1)
    monkeypatch.setattr(post_search, "FIRST_GAP", 0.1)
    game = random_game(seed, targets=(7, 7))
    assert_optimal(game, pm.solve(game, pricing="flow"), min(mixed_loss(game, v) for v in game.vertex_index))


def test_the_callback_sees_bounds_that_close_in_on_the_optimum():
    game, history = random_game(5, targets=(8, 8)), []
    result = pm.solve(game, on_iteration=history.append)
    assert [row.number for row in history] == list(range(1, len(history) + 1))
    for before, after in itertools.pairwise(history):
        assert before.loss_bound - 1e-9 <= after.loss_bound <= result.loss + 1e-9 <= after.loss + 2e-9
        assert after.loss <= before.loss
    assert (history[-1].loss, history[-1].loss_bound) == pytest.approx((result.loss, result.loss_bound))


@pytest.mark.parametrize("start", ["v0", None])
def test_two_workers_give_the_loss_of_one(start, monkeypatch):
    monkeypatch.setattr(workers, "START_AFTER_SECONDS", 0)
    monkeypatch.setattr(router, "WORKERS_FROM_TARGETS", 1)
    batches, in_parallel = [], workers.Workers._in_parallel
    monkeypatch.setattr(
        workers.Workers, "_in_parallel", lambda *given: batches.append(1) or in_parallel(*given)
    )
    game = pm.generators.multi_signal(14, 0.15, signals=3, signal_size=11, seed=2)
    start = start and "0"
    assert_optimal(
        game, pm.solve(game, start, workers=2, pricing="tour"), pm.solve(game, start, method="dp").loss
    )
    assert batches


def test_the_dp_refuses_at_its_cap_but_a_cross_check_keeps_the_result():
    game = pm.generators.hard(16, 0.14, 1)
    with pytest.raises(pm.InputError, match="50"):
        pm.solve(game, "0", method="dp", max_states=50)
    with pytest.warns(pm.PatrolWarning, match="cross-check could not be made"):
        result = pm.solve(game, "0", cross_check=True, max_states=50)
    assert (result.status, result.cross_check["status"], result.cross_check["agrees"]) == (
        "optimal",
        "refused",
        None,
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_warm_start_from_another_game_changes_nothing(seed):
    game, earlier = random_game(seed), pm.solve(random_game(seed + 1), patrollers=1 + seed % 2)
    assert_optimal(game, pm.solve(game, "v0", warm_start=earlier), mixed_loss(game, "v0"))
