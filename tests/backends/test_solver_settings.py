"""Options that each solve sets too, and what a solve leaves behind in HiGHS."""

import highspy
import pyomo.environ as pyo
import pytest
from installed_solvers import only
from milps import market_split, small_knapsack

from patrol_models import InputError, solve_model
from patrol_models.backends.profile import find_profile
from patrol_models.backends.solver import prepare
from patrol_models.game.stopping import Stop


def hard_model(unit):
    """Any solution comes at once and costs less than 1e5 units. The optimum, 1 unit, takes far too long."""
    model = market_split(slack=True)
    model.cost.expr *= unit
    model.cost.sense = pyo.minimize if unit > 0 else pyo.maximize
    return model


@pytest.mark.parametrize("name", only("highs", "highs-pyomo"))
@pytest.mark.parametrize("option", ["mip_abs_gap", "objective_target"])
def test_a_users_gap_or_target_ends_the_solve(name, option):
    stop = Stop(20)
    outcome = prepare(find_profile(name), {option: 100_000}).session(hard_model(1)).solve(stop)
    assert outcome.termination == "limit" and outcome.bound <= 1.001 < outcome.objective
    # This model maximises, and is solved in another unit.
    options = {option: 1e-4 if option == "mip_abs_gap" else -1e-4}
    assert solve_model(hard_model(-1e-9), name, time_limit=20, solver_options=options).objective >= -1e-4
    assert not stop.due


@pytest.mark.parametrize(
    ("keys", "option"),
    [('interface = "direct"', "time_limit"), ('interface = "cbc"\nexecutable = "cbc"', "printingOptions")],
)
def test_an_option_that_a_driver_sets_is_reserved_in_every_profile(keys, option, tmp_path):
    path = tmp_path / "bare.toml"
    path.write_text(keys)
    with pytest.raises(InputError, match=option):
        prepare(find_profile(path), {option: 1})
    path.write_text(f"{keys}\n[options]\n{option} = 1")
    with pytest.raises(InputError, match=option):
        find_profile(path)


@pytest.mark.parametrize("name", only("highs", "highs-pyomo"))
@pytest.mark.parametrize("options", [{}, {"threads": 2}])
def test_the_callers_own_highs_may_choose_its_threads(name, options):
    highspy.Highs.resetThreadScheduler(True)
    try:
        for _ in range(2):
            assert solve_model(small_knapsack(), name, solver_options=options).termination == "optimal"
            own = highspy.Highs()
            own.setOptionValue("output_flag", False)
            own.setOptionValue("threads", 3)
            own.maximize(own.addVariable(0, 1))
            assert own.getModelStatus() == highspy.HighsModelStatus.kOptimal
    finally:
        highspy.Highs.resetThreadScheduler(True)
