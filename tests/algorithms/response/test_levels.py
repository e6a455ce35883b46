"""The losses below the worst, ties among posts, and what is kept when a later stage fails."""

from dataclasses import replace

import pytest
from checks import assert_optimal, target_losses
from small_games import spokes

import patrol_models as pm
from patrol_models.algorithms.response import leximin
from patrol_models.algorithms.response.master import Master
from patrol_models.report.terminal import print_result


def with_island(game, value):
    """One more target, which no other vertex reaches, and which is no candidate post."""
    return replace(
        game,
        targets=[*game.targets, pm.Target("island", value, 1)],
        vertices=[*game.vertices, pm.Vertex("island")],
        signals=[*game.signals, pm.Signal("far", {"island": 1})],
        candidate_posts=list(game.vertex_index),
    )


def test_an_unreachable_target_does_not_make_the_plan_abandon_another(capsys):
    game = with_island(spokes({"a": 100, "b": 99}), 101)
    result = pm.solve(game, "hub")
    assert target_losses(game, result) == pytest.approx([101, 9900 / 199, 9900 / 199])
    assert result.avoidable_loss == pytest.approx(9900 / 199)
    print_result(game, result)
    assert "the worst loss within reach is 49.75" in capsys.readouterr().out
    assert pm.solve(spokes({"a": 100, "b": 99}), "hub").avoidable_loss is None


@pytest.mark.parametrize("solver", [pm.solve, pm.best_pure])
@pytest.mark.parametrize("start", ["0", None])
def test_on_a_large_game_the_first_level_that_routes_can_change_is_solved_as_the_main_one(solver, start):
    game = pm.generators.hard(22, 0.1, 5)
    result = solver(with_island(game, 2), start)
    assert (result.status, result.loss) == ("optimal", 2)
    assert result.avoidable_loss == pytest.approx(solver(game, start).loss, abs=2e-6)


def test_a_post_that_another_dominates_is_never_chosen():
    edges = [pm.Edge("hub", "a", 1), pm.Edge("hub", "b", 1), pm.Edge("hub", "c", 1)]
    game = pm.Instance(edges, [pm.Target("a", 3, 1), pm.Target("b", 3, 2), pm.Target("c", 3, 2)])
    assert pm.solve(game).coverage == pytest.approx({"a": 1, "b": 0.5, "c": 0.5})


@pytest.mark.parametrize("seed", range(6))
def test_the_table_and_the_search_reach_the_same_levels_at_fifteen_targets(seed, monkeypatch):
    game = pm.generators.multi_signal(20, 0.1, signals=2, signal_size=15, seed=seed)
    exact = target_losses(game, pm.solve(game, "0"))
    monkeypatch.setattr(leximin, "MOST_TARGETS", 0)
    monkeypatch.setattr("patrol_models.algorithms.response.refinement.SEARCH_WORK", 1e9)
    assert target_losses(game, pm.solve(game, "0", method="dp")) == pytest.approx(exact, abs=1e-5)


def test_a_vault_does_not_hide_the_other_losses():
    game = spokes({"a": 3, "b": 3})
    game = replace(game, targets=[*game.targets, pm.Target("hub", 1e7, 0)], signals=())
    result = pm.solve(game, cross_check=True, at_least=None)
    assert_optimal(game, result, 1.5)
    assert pm.solve(game, at_least=1).at_least["reached"] is False
    assert "does not meet" in pm.verify(game, replace(result, loss_bound=0.0)).problems[0]
    assert "paths give 1.5" in pm.verify(game, replace(result, loss=0.0, loss_bound=0.0)).problems[0]


def test_a_result_that_was_called_optimal_by_the_largest_value_alone_is_still_drawn(tmp_path):
    game = spokes({"a": 3, "b": 3})
    game = replace(game, targets=[*game.targets, pm.Target("hub", 1e7, 0)], signals=())
    with pytest.warns(pm.PatrolWarning, match="marked optimal"):
        pm.write_report(game, replace(pm.solve(game), loss_bound=0.0), tmp_path / "plan.html")
    assert "100% of the loss" in (tmp_path / "plan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("gap", [0.02, 0.1, 0.3])
@pytest.mark.parametrize("seed", range(4))
def test_an_early_stop_pairs_the_bound_with_the_attack_that_proves_it(seed, gap):
    game = pm.generators.hard(13, 0.15, seed)
    result = pm.solve(game, "0", gap=gap)
    at_stake = {t.id: t.value * result.attack.get(t.id, 0) for t in game.targets}
    saved = max(sum(at_stake[t] for t in found.targets) for found in pm.covering_sets(game, "0"))
    assert sum(at_stake.values()) - saved >= result.loss_bound - 1e-9


def test_the_plan_is_kept_if_a_later_lp_fails(monkeypatch):
    solve = Master.solve

    def fail_below_the_worst(master, stop):
        if not master.game.free.all():
            raise pm.SolverError("the LP broke")
        return solve(master, stop)

    monkeypatch.setattr(Master, "solve", fail_below_the_worst)
    game = with_island(spokes({"a": 100, "b": 99}), 101)
    with pytest.warns(pm.PatrolWarning, match=r"stopped early \(the LP broke\)"):
        assert_optimal(game, pm.solve(game, "hub"), 101)
