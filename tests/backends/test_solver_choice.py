"""Choosing solvers, users' profiles, and `patrol solvers`."""

import json
import os
import shutil

import pyomo.environ as pyo
import pytest
from click.testing import CliRunner
from installed_solvers import only
from milps import small_knapsack

from patrol_models import InputError, PatrolWarning, SolverError, Termination, solve_model
from patrol_models.backends import checked_session
from patrol_models.backends.driver import Answer, Ending
from patrol_models.backends.solver import choose_solvers
from patrol_models.cli.app import patrol


@pytest.fixture
def profile(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "mine.toml"
        path.write_text(text, encoding=encoding)
        return path

    return write


def test_names_ignore_case_and_only_highs_is_direct():
    solvers = choose_solvers("HiGHS", None, "HIGHS-pyomo", {})
    assert (solvers.master.name, solvers.master.direct) == ("highs", True)
    assert (solvers.pricing.name, solvers.pricing.direct) == ("highs-pyomo", False)


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'gurobi'"):
        choose_solvers("gurobby")


@pytest.mark.parametrize("scip", only("scip"))
def test_scip_prices_beside_a_highs_master(scip):
    with pytest.warns(PatrolWarning, match="highs solves the master"):
        solvers = choose_solvers(scip, None, None, {"limits/nodes": "50"})
    assert (solvers.master.name, solvers.master.options) == ("highs", {})
    assert (solvers.pricing.name, solvers.pricing.options["limits/nodes"]) == ("scip", 50)


def test_scip_is_refused_as_the_master():
    with pytest.raises(InputError, match="no duals"):
        choose_solvers("highs", "scip")


def test_one_solver_for_both_gets_the_options_for_both():
    solvers = choose_solvers("highs", "highs", None, {"presolve": "off"})
    assert solvers.master.options == solvers.pricing.options == {"presolve": "off"}


def test_a_missing_solver_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SolverError, match=r"not installed.*glpk-utils"):
        choose_solvers("glpk")
    listing = CliRunner().invoke(patrol, ["solvers"])
    assert "not installed" in listing.stdout and "apt install glpk-utils" in listing.stdout
    rows = {
        row["name"]: row
        for row in json.loads(CliRunner().invoke(patrol, ["solvers", "--json"]).stdout)["solvers"]
    }
    assert (rows["glpk"]["installed"], rows["glpk"]["version"]) == (False, None)
    assert rows["highs"]["installed"] and not rows["scip"]["duals"]


@pytest.mark.parametrize(
    ("solver", "option"),
    [
        ("highs", "objective_bound"),
        ("cbc", "cuto"),
        ("cbc", "INC"),
        ("glpk", "nomip"),
        ("gurobi", "time_limit"),
    ],
)
def test_options_that_would_falsify_the_answer_are_refused(solver, option):
    with pytest.raises(InputError, match="would break"):
        choose_solvers(solver, None, None, {option: 1})


@pytest.mark.parametrize("cbc", only("cbc"))
@pytest.mark.parametrize("options", [{"cuts": "maybe"}, {"maxNodes": -5}, {"integerTolerance": 7}, {"pr": 1}])
def test_cbc_only_logs_bad_options(cbc, options):
    with pytest.raises(InputError):
        choose_solvers(cbc, None, None, options)


@pytest.mark.parametrize("name", only("cbc", "glpk"))
@pytest.mark.parametrize("switch", [True, "false"])
def test_switches_reach_the_programs(name, switch):
    assert solve_model(small_knapsack(), name, solver_options={"cuts": switch}).objective == pytest.approx(
        -22
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_profile_builds_on_a_bundled_one(profile, encoding):
    path = profile('based_on = "highs-pyomo"\n[options]\npresolve = "off"\nrandom_seed = 1\n', encoding)
    solver = choose_solvers(path, None, None, {"random_seed": 2}).pricing
    assert solver.name == "mine"
    assert solver.options == {"mip_feasibility_tolerance": 1e-7, "presolve": "off", "random_seed": 2}
    assert solve_model(small_knapsack(), str(path)).objective == pytest.approx(-22)


@pytest.mark.parametrize("cbc", only("cbc"))
def test_a_profile_names_any_solver_of_pyomo(profile, cbc):
    path = profile(
        f'interface = "pyomo-legacy"\npyomo_name = "{cbc}"\ntime_limit_option = "sec"\n'
        'absolute_gap_option = "allowableGap"\nrelative_gap_option = "ratioGap"\n'
    )
    outcome = solve_model(small_knapsack(), path, time_limit=60)
    assert (outcome.termination, outcome.objective, outcome.bound) == (Termination.OPTIMAL, -22, -22)


@pytest.mark.skipif(os.name != "posix", reason="uses a symbolic link and a shell script")
@pytest.mark.parametrize("glpk", only("glpk"))
def test_a_program_is_found_beside_its_profile_and_its_crash_is_reported(profile, tmp_path, glpk):
    program, path = tmp_path / "my solver", profile(f'based_on = "{glpk}"\nexecutable = "./my solver"')
    program.symlink_to(shutil.which("glpsol"))
    assert solve_model(small_knapsack(), path).objective == pytest.approx(-22)
    program.unlink()
    program.write_text("#!/bin/sh\necho out of memory\nexit 9\n")
    program.chmod(0o755)
    with pytest.raises(SolverError, match="code 9: out of memory"):
        solve_model(small_knapsack(), path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "names no solver"),
        ("based_on = highs", "broken TOML.*line 1"),
        ('based_on = "higs"', "did you mean 'highs'"),
        ('based_on = "highs"\nthreads = 2', r"unknown key 'threads'.*\[options\]"),
        ('based_on = "highs"\nduals = "no"', "write true or false"),
        ('based_on = "highs"\nexecutable = "highs"', "runs no program"),
        ('based_on = "cbc"\n[options]\ncutoff = 1', "would break"),
        ('based_on = "cbc"\n[options]\nlimits.nodes = 1', "give a number"),
        ('interface = "pyomo"', "needs the key 'pyomo_name'"),
        ('interface = "pyomo"\npyomo_name = "hihgs"', "did you mean 'highs'"),
    ],
)
def test_a_bad_profile_is_named_with_its_fault(profile, text, message):
    with pytest.raises(InputError, match=f"mine.*{message}"):
        choose_solvers(profile(text))


def test_a_false_solution_is_never_loaded(monkeypatch):
    model = small_knapsack()
    too_heavy = [(variable, 1.0) for variable in model.pick.values()]
    monkeypatch.setitem(checked_session.DRIVERS, "pyomo", lambda _: Answer(Ending.CONVERGED, too_heavy, -28))
    with pytest.raises(SolverError, match="breaks fits"):
        solve_model(model, "highs-pyomo")
    assert model.pick[0].value is None


def test_solve_model_refuses_what_not_every_solver_can_take():
    with pytest.raises(InputError, match="ConcreteModel"):
        solve_model("model.lp")
    model = small_knapsack()
    with pytest.raises(InputError, match="negative"):
        solve_model(model, gap=-1)
    model.cuts.add(model.pick[0] * model.pick[1] <= 0)
    with pytest.raises(InputError, match=r"cuts\[1\] is not linear"):
        solve_model(model)
    model.one = pyo.SOSConstraint(var=model.pick, sos=1)
    with pytest.raises(InputError, match="one is not a linear constraint"):
        solve_model(model)
    model.other = pyo.Objective(expr=0)
    with pytest.raises(InputError, match="2 active objectives"):
        solve_model(model)
