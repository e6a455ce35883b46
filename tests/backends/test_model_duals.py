"""The duals and reduced costs that `solve_model` hands back."""

import pyomo.environ as pyo
import pytest
from installed_solvers import SOLVERS, only
from milps import small_knapsack

import patrol_models as pm
from patrol_models.backends.profile import find_profile

WITH_DUALS = [solver for solver in SOLVERS if find_profile(solver.values[0]).duals]


def asking(model):
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return model


@pytest.mark.parametrize("solver", WITH_DUALS)
@pytest.mark.parametrize("unit", [1, -1, 1e7, -1e-7])
def test_duals_are_in_the_models_own_unit_and_sign(solver, unit):
    m = asking(pyo.ConcreteModel())
    m.x, m.idle = pyo.Var(range(4)), pyo.Var(bounds=(1, 2))
    cost = m.x[0] - 3 * m.x[1] + 4 * m.x[2] - 5 * m.x[3] + 6 * m.idle
    m.cost = pyo.Objective(expr=unit * cost, sense=pyo.minimize if unit > 0 else pyo.maximize)
    m.small = pyo.Constraint(expr=1e-4 * m.x[0] >= 1e-4)
    m.equal = pyo.Constraint(expr=m.x[1] + m.idle == 3)
    m.between = pyo.Constraint([2, 3], rule=lambda m, i: (1, m.x[i], 2))
    m.loose = pyo.Constraint(expr=m.x[0] <= 100)
    outcome = pm.solve_model(m, solver)
    slopes = {m.small: 1e4, m.equal: -3, m.between[2]: 4, m.between[3]: -5, m.loose: 0}
    assert {row: dual / unit for row, dual in outcome.duals.items()} == pytest.approx(slopes)
    assert dict(m.dual.items()) == outcome.duals
    assert [m.rc[x] / unit for x in (m.idle, m.x[0])] == pytest.approx([9, 0], abs=1e-9)


@pytest.mark.parametrize("solver", WITH_DUALS)
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_duals_of_a_minimax_and_of_its_cap(solver, unit):
    m = asking(pyo.ConcreteModel())
    m.share, m.loss = pyo.Var(bounds=(0, 1)), pyo.Var()
    m.left = pyo.Constraint(expr=3 * unit * m.share - m.loss <= 0)
    m.right = pyo.Constraint(expr=m.loss + unit * m.share >= unit)
    m.cap = pyo.Constraint(expr=m.loss <= 2 * unit)
    m.cost = pyo.Objective(expr=2 * m.loss)
    assert pm.solve_model(m, solver).objective == pytest.approx(1.5 * unit)
    assert [m.dual[row] for row in (m.left, m.right, m.cap)] == pytest.approx([-0.5, 1.5, 0])


@pytest.mark.parametrize("solver", WITH_DUALS)
def test_the_dual_of_a_row_with_a_tiny_coefficient(solver):
    m = pyo.ConcreteModel()
    m.spend, m.hire = pyo.Var(bounds=(0, 1e9)), pyo.Var(range(2), bounds=(0, None))
    m.enough = pyo.Constraint(expr=1e-9 * m.spend + sum(m.hire.values()) >= 2)
    m.cost = pyo.Objective(expr=3 * m.hire[0] + 4 * m.hire[1])
    outcome = pm.solve_model(m, solver)
    assert (outcome.objective, outcome.duals[m.enough]) == pytest.approx((3, 3))


@pytest.mark.parametrize(
    ("solver", "domain", "reason"),
    [
        *(pytest.param(*s.values, pyo.Binary, "integer variables", marks=s.marks) for s in SOLVERS),
        *(pytest.param(*s.values, pyo.UnitInterval, "scip returned no", marks=s.marks) for s in only("scip")),
    ],
)
def test_missing_duals_warn_and_leave_nothing_stale(solver, domain, reason):
    model = asking(small_knapsack())
    model.pick.domain = domain
    model.dual[model.fits] = model.rc[model.pick[0]] = 7
    with pytest.warns(pm.PatrolWarning, match=reason):
        outcome = pm.solve_model(model, solver)
    assert (outcome.termination, outcome.duals, len(model.dual), len(model.rc)) == ("optimal", None, 0, 0)
