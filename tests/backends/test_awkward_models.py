"""Big-M constants, extreme numbers and odd domains, each of which once gave a false optimum or proof."""

import itertools

import pyomo.environ as pyo
import pytest
from installed_solvers import SOLVERS, only

from patrol_models import InputError, SolverError, solve_model
from patrol_models.backends import checked_session, repair
from patrol_models.backends.driver import Answer, Ending
from patrol_models.backends.profile import find_profile
from patrol_models.backends.solver import prepare
from patrol_models.game.stopping import Stop


def in_session(model, name):
    return prepare(find_profile(name)).session(model).solve(Stop())


@pytest.fixture(params=SOLVERS)
def name(request):
    return request.param


@pytest.fixture(params=[solve_model, in_session])
def solve(request, name):
    return lambda model: request.param(model, name)


def assert_optimum(outcome, value):
    assert outcome.termination == "optimal"
    assert (outcome.objective, outcome.bound) == pytest.approx((value, value), rel=1e-6, abs=1e-6)


def staffing(big, hours=3, domain=pyo.Binary):
    m = pyo.ConcreteModel()
    m.hours = pyo.Var(bounds=(hours, None))
    m.staffed = pyo.Var(domain=domain)
    m.only_if_staffed = pyo.Constraint(expr=m.hours <= big * m.staffed)
    m.cost = pyo.Objective(expr=m.hours + 100 * m.staffed)
    return m


def depots(big, demand):
    """The first depot alone is best, at 20 + 6 * demand."""
    m = pyo.ConcreteModel()
    m.open = pyo.Var(range(2), domain=pyo.Binary)
    m.send = pyo.Var(range(2), range(2), bounds=(0, None))
    m.served = pyo.Constraint(range(2), rule=lambda m, i: sum(m.send[i, :]) >= demand)
    m.if_open = pyo.Constraint(range(2), rule=lambda m, j: sum(m.send[:, j]) <= big * m.open[j])
    carriage = sum((1 if i == j else 5) * m.send[i, j] for i, j in m.send)
    m.cost = pyo.Objective(expr=20 * m.open[0] + 30 * m.open[1] + carriage)
    return m


@pytest.mark.parametrize(("big", "domain"), [(1e7, pyo.Binary), (1e12, pyo.NonNegativeIntegers)])
def test_a_big_m_is_paid_for(solve, big, domain):
    model = staffing(big, domain=domain)
    bounds = model.staffed.bounds
    assert_optimum(solve(model), 103)
    assert (model.staffed.value, model.staffed.fixed, model.staffed.bounds) == (1, False, bounds)


@pytest.mark.parametrize(("big", "demand"), [(1e9, 2), (1e6, 0.01)])
def test_big_ms_do_not_make_a_model_infeasible(name, big, demand):
    assert_optimum(solve_model(depots(big, demand), name), 20 + 6 * demand)


def test_big_ms_do_not_hide_the_best_order(name):
    lengths, m = [3, 5, 2], pyo.ConcreteModel()
    pairs = list(itertools.combinations(range(3), 2))
    m.start, m.first = pyo.Var(range(3), bounds=(0, None)), pyo.Var(pairs, domain=pyo.Binary)
    m.apart = pyo.ConstraintList()
    for i, j in pairs:
        m.apart.add(m.start[i] + lengths[i] <= m.start[j] + 1e9 * (1 - m.first[i, j]))
        m.apart.add(m.start[j] + lengths[j] <= m.start[i] + 1e9 * m.first[i, j])
    m.cost = pyo.Objective(expr=sum(m.start.values()))
    assert_optimum(solve_model(m, name), 7)


def test_a_model_that_only_a_fraction_satisfies_is_infeasible(name):
    model = staffing(1e9)
    model.budget = pyo.Constraint(expr=model.staffed <= 0.5)
    assert solve_model(model, name).termination == "infeasible"
    assert model.hours.value is None


def test_a_big_m_does_not_hide_a_small_gain(name):
    m = pyo.ConcreteModel()
    m.gain, m.act = pyo.Var(), pyo.Var(domain=pyo.Binary)
    m.floor = pyo.Constraint(expr=m.gain >= -3 * m.act)
    m.idle = pyo.Constraint(expr=m.gain >= -1e12 * m.act)
    m.cost = pyo.Objective(expr=m.gain + m.act)
    assert_optimum(solve_model(m, name), -2)


@pytest.mark.parametrize("glpk", only("glpk"))
def test_a_search_that_runs_out_of_nodes_keeps_its_bound(glpk, monkeypatch):
    monkeypatch.setattr(repair, "MOST_NODES", 1)
    outcome = solve_model(staffing(1e7), glpk)
    assert (outcome.termination, outcome.objective) == ("limit", None)
    assert outcome.bound == pytest.approx(3, abs=1e-3)


def test_the_algorithms_get_a_solution_that_is_off_by_a_tolerance(monkeypatch):
    """They check a route themselves, and cut a false one off."""
    model = staffing(1000, hours=0.005)
    nearly = Answer(Ending.CONVERGED, [(model.hours, 0.005), (model.staffed, 5e-6)], 0.005)
    monkeypatch.setitem(checked_session.DRIVERS, "pyomo", lambda _: nearly)
    outcome = in_session(model, "highs-pyomo")
    assert (outcome.termination, outcome.objective, model.staffed.value) == ("limit", 0.005, 0)


def test_an_integer_may_have_fractional_bounds(solve):
    model = staffing(10, domain=pyo.Integers)
    model.staffed.bounds = 1.5, 7.5
    assert_optimum(solve(model), 203)


def spending(rate, most=5):
    m = pyo.ConcreteModel()
    m.spend, m.hire = pyo.Var(bounds=(0, most / rate)), pyo.Var(domain=pyo.Binary)
    m.enough = pyo.Constraint(expr=rate * m.spend + m.hire >= 2)
    m.cost = pyo.Objective(expr=m.hire)
    return m


def test_a_tiny_coefficient_counts(solve):
    assert_optimum(solve(spending(1e-9)), 0)


@pytest.mark.parametrize("rate", [1e-17, 1e25])
def test_a_coefficient_out_of_range_is_refused_by_name(solve, rate):
    with pytest.raises(SolverError, match="coefficient of spend in enough"):
        solve(spending(rate))


def test_a_tiny_coefficient_that_cannot_matter_passes(solve):
    model = spending(1)
    model.noisy = pyo.Constraint(expr=1e-17 * model.spend + model.hire >= 1)
    assert_optimum(solve(model), 1)


def test_a_tiny_cost_counts_over_a_long_way(solve):
    model = staffing(10)
    model.saved = pyo.Var(bounds=(0, None))
    model.limit = pyo.Constraint(expr=model.saved + model.hours <= 5e8)
    model.cost.expr = model.hours + model.staffed - 1e-8 * model.saved + 1e-14 * model.staffed
    assert_optimum(solve(model), -1)


def test_a_huge_bound_is_kept_or_named(solve, name):
    model = staffing(10)
    model.stock = pyo.Var(bounds=(0, 1e31))
    model.cost.expr += model.stock
    assert_optimum(solve(model), 103)
    model.cost.expr -= 2 * model.stock
    if name == "glpk":
        assert solve(model).objective == pytest.approx(-1e31)
    else:
        with pytest.raises(SolverError, match="limit of stock"):
            solve(model)
    model.stock.setlb(1e25)
    with pytest.raises(SolverError, match="limit of stock"):
        solve(model)


def test_a_variable_in_no_row_makes_a_model_unbounded_and_not_infeasible(solve):
    model = staffing(10)
    model.stock = pyo.Var(bounds=(0, None))
    model.cost.expr -= model.stock
    with pytest.raises(SolverError, match="unbounded"):
        solve(model)


def test_a_huge_cost_is_named(name):
    model = staffing(10)
    model.cost.expr += 1e25 * model.staffed
    with pytest.raises(SolverError, match="cost of staffed"):
        in_session(model, name)


def guarding(sizes):
    m = pyo.ConcreteModel()
    m.sizes = sizes
    m.guards = pyo.Var(domain=m.sizes)
    m.enough = pyo.Constraint(expr=m.guards >= 2.5)
    m.cost = pyo.Objective(expr=m.guards)
    return m


def test_a_domain_with_holes_is_refused(solve):
    listed = [pyo.Set(initialize=sizes) for sizes in ([0, 2, 5], [0.5, 1.5, 2.5], [])]
    for sizes in [*listed, pyo.RangeSet(0, 6, 2), pyo.RangeSet(0, 6, 0.5)]:
        with pytest.raises(InputError, match="domain of guards"):
            solve(guarding(sizes))


def test_a_listed_domain_without_holes_is_honoured(solve):
    assert_optimum(solve(guarding(pyo.Set(initialize=[4, 2, 3]))), 3)
