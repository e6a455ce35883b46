"""What backends/session.py promises, checked on every installed solver."""

import math
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest
from installed_solvers import SOLVERS, only
from milps import knapsack, market_split, near_ties, picks, small_knapsack

from patrol_models import InputError, SolverError, Termination, solve_model
from patrol_models.backends.profile import find_profile
from patrol_models.backends.solver import prepare
from patrol_models.game.stopping import Stop


@pytest.fixture(params=SOLVERS)
def solver(request, capfd):
    yield pickle.loads(pickle.dumps(prepare(find_profile(request.param))))
    assert capfd.readouterr() == ("", "")


def test_an_optimum_is_loaded_and_proven(solver):
    model = small_knapsack()
    outcome = solver.session(model).solve(Stop())
    assert outcome.termination is Termination.OPTIMAL
    assert (outcome.objective, outcome.bound) == pytest.approx((-22, -22), rel=2e-7)
    assert picks(model) == pytest.approx([0, 1, 1], abs=1e-6)


@pytest.mark.parametrize("scale", [1, 1000])
def test_bounds_hold_among_near_ties(solver, scale):
    for seed in range(3):
        model, optimum = near_ties(seed, scale)
        outcome = solver.session(model).solve(Stop())
        assert outcome.termination is Termination.OPTIMAL
        assert optimum - max(1e-6, 3e-7 * scale) <= outcome.bound <= optimum + 1e-7 * scale


def test_a_stop_at_the_gap_keeps_a_true_bound(solver):
    for seed in range(3):
        model, optimum = near_ties(seed, scale=100, noise=0.05)
        outcome = solver.session(model).solve(Stop(), gap=5)
        assert outcome.termination is Termination.OPTIMAL
        assert outcome.objective - 5.0001 <= outcome.bound <= optimum + 1e-6
        assert outcome.objective == pytest.approx(pyo.value(model.cost))


def test_a_gap_that_rounding_made_negative_is_zero(solver):
    """Pricing once passed such a gap, and CBC and SCIP refused it."""
    assert solver.session(small_knapsack()).solve(Stop(), gap=-1e-13).objective == pytest.approx(-22)


def test_relaxing_leaves_the_model_as_it_was(solver):
    model = small_knapsack()
    session = solver.session(model)
    outcome = session.solve(Stop(), relax=True)
    assert outcome.termination is Termination.OPTIMAL
    assert (outcome.objective, outcome.bound) == pytest.approx((-24, -24))
    assert picks(model) == pytest.approx([1, 1, 2 / 3], abs=1e-10)
    assert all(variable.domain is pyo.Binary for variable in model.pick.values())
    assert session.solve(Stop()).objective == pytest.approx(-22)


def test_a_second_solve_sees_new_prizes_and_constraints(solver):
    model = small_knapsack()
    session = solver.session(model)
    assert session.solve(Stop(60)).objective == pytest.approx(-22)
    model.prize[0] = 11
    assert session.solve(Stop()).objective == pytest.approx(-23)
    model.cuts.add(model.pick[0] + model.pick[2] <= 1)
    assert session.solve(Stop()).objective == pytest.approx(-22)
    model.prize.store_values(0)
    assert session.solve(Stop()).objective == 0
    model.cuts.add(sum(model.pick.values()) >= 3)
    assert session.solve(Stop()).termination is Termination.INFEASIBLE


@pytest.mark.parametrize("relax", [False, True])
def test_bounds_on_binaries_and_fixed_values_are_kept(solver, relax):
    model = knapsack([6, 10, -1, 5], [1, 1, 1, 1], 5)
    model.pick[1].setub(0)
    model.pick[2].setlb(1)
    model.pick[3].fix(0)
    model.count = pyo.Var(domain=pyo.Integers, bounds=(-3, 4))
    model.cost.expr += model.count
    assert solver.session(model).solve(Stop(), relax=relax).objective == pytest.approx(-8)
    assert [variable.bounds for variable in model.pick.values()] == [(0, 1), (0, 0), (1, 1), (0, 1)]


def test_named_expressions_and_rows_without_variables(solver):
    """Xpress once refused the entries of an indexed Expression, and SCIP such rows."""
    model = small_knapsack()
    model.term = pyo.Expression(
        ["pair", "none"], initialize={"pair": model.pick[1] + model.pick[2], "none": 0}
    )
    model.cuts.add(model.term["pair"] + model.term["none"] <= 1)
    model.cuts.add(model.term["none"] <= 1)
    assert solver.session(model).solve(Stop()).objective == pytest.approx(-18)
    model.cuts.add(model.term["none"] >= 1)
    assert solver.session(model).solve(Stop()).termination is Termination.INFEASIBLE


def test_a_model_whose_variables_appear_nowhere(solver):
    model = small_knapsack()
    model.fits.deactivate()
    model.cost.expr = 5
    outcome = solver.session(model).solve(Stop())
    assert outcome.termination is Termination.OPTIMAL
    assert (outcome.objective, outcome.bound) == pytest.approx((5, 5))


def test_duals_are_slopes_of_the_objective(solver):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(5))
    m.cost = pyo.Objective(expr=7 + m.x[0] - 2 * m.x[1] - 3 * m.x[2] + 4 * m.x[3] - 5 * m.x[4])
    m.above = pyo.Constraint(expr=3 * m.x[0] >= 1)
    m.below = pyo.Constraint(expr=m.x[1] <= 2)
    m.equal = pyo.Constraint(expr=m.x[2] == 3)
    m.between = pyo.Constraint([3, 4], rule=lambda m, i: (1, m.x[i], 2))
    m.loose = pyo.Constraint(expr=m.x[0] + m.x[1] <= 100)
    if not solver.profile.duals:
        with pytest.raises(SolverError, match="no duals"):
            solver.session(m).solve(Stop(), duals=True)
        return
    outcome = solver.session(m).solve(Stop(), duals=True)
    assert (outcome.objective, outcome.bound) == pytest.approx((-12 + 1 / 3,) * 2, abs=1e-10)
    rows = [m.above, m.below, m.equal, m.between[3], m.between[4], m.loose]
    assert [outcome.duals[row] for row in rows] == pytest.approx([1 / 3, -2, -3, 4, -5, 0], abs=1e-10)
    model = small_knapsack()
    assert solver.session(model).solve(Stop(), relax=True, duals=True).duals[model.fits] == pytest.approx(-4)


@pytest.mark.parametrize("case", ["lp", "milp", "integers only", "fixed"])
def test_infeasible_models(solver, case):
    model = small_knapsack()
    if case == "integers only":
        model.cuts.add(2 * sum(model.pick.values()) == 3)
    else:
        model.cuts.add(sum(model.pick.values()) >= 3)
    if case == "fixed":
        model.pick.fix(0)
    outcome = solver.session(model).solve(Stop(), relax=case == "lp")
    assert (outcome.termination, outcome.objective, outcome.bound) == (Termination.INFEASIBLE, None, math.inf)


@pytest.mark.parametrize("relax", [False, True])
def test_an_unbounded_model_is_not_called_infeasible(solver, relax):
    model = small_knapsack()
    model.free = pyo.Var()
    model.cuts.add(model.free <= model.pick[0])
    model.cost.expr += model.free
    with pytest.raises(SolverError, match=r"(?i)unbounded"):
        solver.session(model).solve(Stop(), relax=relax)


def test_a_variable_with_no_coefficient_still_gets_a_value(solver):
    model = knapsack([6, 0], [1, 0], 5)
    assert solve_model(model, solver.name).objective == pytest.approx(-6)
    assert model.pick[1].value in (0, 1)


def test_a_stop_that_is_due_solves_nothing(solver):
    model = small_knapsack()
    outcome = solver.session(model).solve(Stop(0))
    assert (outcome.termination, outcome.objective, outcome.bound) == (Termination.LIMIT, None, -math.inf)
    assert picks(model) == [None] * 3


def test_a_time_out_without_an_incumbent(solver):
    model = market_split(slack=False)
    outcome = solver.session(model).solve(Stop(0.2))
    assert (outcome.termination, outcome.objective) == (Termination.LIMIT, None)
    assert outcome.bound <= 1 + 1e-7
    assert set(picks(model)) == {None}


def test_a_time_out_with_an_incumbent(solver):
    model = market_split(slack=True)
    # A busy machine may need a longer try.
    outcomes = (solver.session(model).solve(Stop(seconds)) for seconds in (0.3, 2, 10))
    outcome = next(outcome for outcome in outcomes if outcome.objective and outcome.bound > 0.99)
    assert outcome.termination is Termination.LIMIT
    assert outcome.bound <= 1 + 1e-7 < outcome.objective == pytest.approx(pyo.value(model.cost))
    assert picks(model) == pytest.approx([round(value) for value in picks(model)], abs=1e-5)


def test_threads_get_their_own_answers(solver):
    models = [knapsack([6, 10, 12 + extra], [1, 2, 3], 5) for extra in range(4)]
    with ThreadPoolExecutor(4) as pool:
        outcomes = pool.map(lambda model: solver.session(model).solve(Stop()), models)
    assert [outcome.objective for outcome in outcomes] == pytest.approx([-22, -23, -24, -25])


INTERRUPTED_SOLVE = """
import os, subprocess, sys
from milps import market_split, small_knapsack
from patrol_models.backends.profile import find_profile
from patrol_models.backends.solver import prepare
from patrol_models.game.stopping import Stop, deferred_interrupts

solver = prepare(find_profile(sys.argv[1]))
solver.session(small_knapsack()).solve(Stop())
session, stop = solver.session(market_split(slack=True)), Stop(20)
with deferred_interrupts():
    subprocess.Popen(["sh", "-c", f"sleep 0.3; kill -s INT -- {sys.argv[2]}{os.getpid()}"])
    print(session.solve(stop).termination, stop.reason, stop.elapsed < 20)
"""


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
@pytest.mark.parametrize(
    ("name", "group"),
    [
        pytest.param(*solver.values, group, marks=solver.marks)
        # A terminal signals the whole process group, and so reaches a solver program too.
        for group, solvers in [("", SOLVERS), ("-", only("cbc", "glpk"))]
        for solver in solvers
    ],
)
def test_ctrl_c_ends_the_solve_and_the_run(name, group):
    done = subprocess.run(
        [
            sys.executable,
            "-c",
            "import signal; signal.signal(2, signal.default_int_handler)" + INTERRUPTED_SOLVE,
            name,
            group,
        ],
        capture_output=True,
        text=True,
        start_new_session=True,
    )
    assert (done.stdout, done.stderr) == ("limit interrupted True\n", "")


def test_an_unknown_option_is_an_input_error(solver):
    with pytest.raises(InputError, match="nonesuch"):
        prepare(solver.profile, {"nonesuch": 1})


RELATIVE_GAPS = {
    "highs": "mip_rel_gap",
    "highs-pyomo": "mip_rel_gap",
    "cbc": "ratioGap",
    "glpk": "mipgap",
    "scip": "limits/gap",
    "gurobi": "MIPGap",
    "cplex": "mip_tolerances_mipgap",
    "xpress": "miprelstop",
}


def test_a_bad_option_value_is_an_input_error(solver):
    with pytest.raises(InputError):
        prepare(solver.profile, {RELATIVE_GAPS[solver.name]: "wide"})


def test_a_users_wide_gap_is_passed_on_and_keeps_the_bound_true(solver):
    loose = prepare(solver.profile, {RELATIVE_GAPS[solver.name]: "0.5"})
    model, stop = market_split(slack=True), Stop(20)
    model.cost.expr += 10_000
    outcome = loose.session(model).solve(stop)
    assert not stop.due
    assert outcome.bound <= 10_001.001 < outcome.objective


def test_solve_model_maximises_and_leaves_the_objective_alone(solver):
    model = small_knapsack()
    model.cost.expr, model.cost.sense = -model.cost.expr, pyo.maximize
    outcome = solve_model(model, solver.name)
    assert outcome.termination is Termination.OPTIMAL
    assert (outcome.objective, outcome.bound) == pytest.approx((22, 22))
    assert list(model.component_objects(pyo.Objective)) == [model.cost]
    assert model.cost.active and pyo.value(model.cost) == pytest.approx(22)
    assert solve_model(model, solver.name, time_limit=0).bound == math.inf


def test_solve_model_without_an_objective_finds_a_solution(solver):
    model = small_knapsack()
    model.del_component(model.cost)
    model.cuts.add(model.pick[1] + model.pick[2] >= 2)
    assert solve_model(model, solver.name).termination is Termination.OPTIMAL
    assert picks(model) == pytest.approx([0, 1, 1], abs=1e-6)


@pytest.mark.parametrize("name", only("gurobi", "cplex", "xpress"))
def test_a_size_limit_names_the_licence(name):
    try:
        outcome = solve_model(knapsack([1] * 6000, [1] * 6000, 5), name)
    except SolverError as error:
        assert f"the licence of {name}" in str(error)
    else:
        assert outcome.objective == pytest.approx(-5)
