"""A named solver gives the closing proof, the result says who did, and a solve leaves its host as it was."""

import multiprocessing
import warnings
from dataclasses import replace

import highspy
import pytest
from installed_solvers import SOLVERS
from small_games import spokes

import patrol_models as pm
from patrol_models.backends import checked_session
from patrol_models.backends.driver import Answer, Ending

EVEN = pm.generators.hard(24, 0.1, 1)
UNEVEN = replace(
    EVEN, targets=[replace(t, deadline=t.deadline - 3 * (n % 4)) for n, t in enumerate(EVEN.targets)]
)


def provers(result):
    assert result.status == "optimal"
    return {(own["method"], own["solver"], own["model"]) for own in result.run["proved_by"]}


def test_our_own_searches_are_not_counted_as_a_solvers():
    even, uneven = pm.solve(EVEN, "0"), pm.solve(UNEVEN, "0", pricing="labeling")
    assert (provers(even), even.run["milp_solves"]) == ({("branch and cut", None, None)}, 0)
    assert (provers(uneven), uneven.run["milp_solves"]) == ({("labeling", None, None)}, 0)
    assert provers(pm.solve(spokes({"a": 1}), "hub")) == {("sure loss", None, None)}
    assert provers(pm.solve(pm.load("hourglass"), "v0", method="dp")) == {("dp", None, None)}


def test_milp_pricing_at_a_given_post_uses_nothing_else():
    result = pm.solve(EVEN, "0", pricing="milp")
    assert provers(result) == {("milp", "highs", "tour")}
    assert (result.run["labeling_solves"], "branch_and_cut_solves" in result.run) == (0, False)
    assert provers(pm.solve(EVEN, "0", solver="highs")) == provers(result)


@pytest.mark.parametrize("place", [{"start": "hub"}, {}, {"patrollers": 2}])
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_named_solver_proves_at_the_posts_that_are_chosen(solver, place):
    result = pm.solve(
        spokes({name: 1 + n / 10 for n, name in enumerate("abcde")}), pricing_solver=solver, **place
    )
    assert {own[:2] for own in provers(result)} == {("milp", solver)}


@pytest.mark.parametrize("seed", range(6))
def test_a_formulation_proves_even_where_a_rival_post_wins(seed):
    game = pm.generators.hard(10, 0.15, seed)
    game = replace(game, targets=[replace(t, deadline=4) for t in game.targets])
    result = pm.solve(game, pricing="flow", local_search=bool(seed % 2))
    assert provers(result) <= {("milp", "highs", "flow"), ("sure loss", None, None)}
    assert result.loss == pytest.approx(pm.solve(game, method="dp").loss, abs=2e-6)


def test_a_pricing_solver_that_has_nothing_to_do_is_said_to():
    with pytest.warns(pm.PatrolWarning, match="highs-pyomo gives no proof"):
        pm.solve(pm.load("hourglass"), "v0", pricing="labeling", pricing_solver="highs-pyomo")


def test_a_master_that_is_wrongly_called_infeasible_loses_no_plan(monkeypatch):
    monkeypatch.setitem(checked_session.DRIVERS, "pyomo", lambda _: Answer(Ending.INFEASIBLE))
    game = pm.load("hourglass")
    game = replace(game, targets=[replace(target, min_protection=0.5) for target in game.targets])
    with pytest.warns(pm.PatrolWarning, match="highs takes over a master LP"):
        result = pm.solve(game, "v0", master_solver="highs-pyomo")
    assert (result.status, result.loss) == ("optimal", pytest.approx(0.125))


def test_the_callers_own_highs_works_before_during_and_after():
    def own_solve(_=None):
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 3)
        highs.maximize(highs.addVariable(0, 1))
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    highspy.Highs.resetThreadScheduler(True)
    own_solve()
    assert pm.solve(EVEN, "0", on_iteration=own_solve).status == "optimal"
    own_solve()
    highspy.Highs.resetThreadScheduler(True)


def solved_with_workers(count):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return pm.solve(pm.load("hourglass"), "v0", workers=count).loss, [str(own.message) for own in caught]


def test_workers_inside_a_pool_become_one():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        loss, said = pool.apply(solved_with_workers, [2])
    assert loss == pytest.approx(0.125)
    assert "cannot start 2 workers" in said[0]
