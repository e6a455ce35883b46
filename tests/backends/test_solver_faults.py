"""Solvers that fail, lie or clash, and processes that must not outlive their command."""

import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace

import psutil
import pytest
from installed_solvers import SOLVERS, only
from milps import market_split, small_knapsack
from study_helpers import all_ended, until

import patrol_models as pm
from patrol_models.backends import checked_session
from patrol_models.backends.driver import DriverError, complaints


@pytest.mark.parametrize("factor", [0, -1, 2])
def test_false_duals_are_refused(factor, monkeypatch):
    honest = checked_session.DRIVERS["pyomo"]

    def lying(request):
        answer = honest(request)
        return replace(answer, duals={row: factor * dual for row, dual in answer.duals.items()})

    monkeypatch.setitem(checked_session.DRIVERS, "pyomo", lying)
    with pytest.raises(pm.SolverError, match="its duals do not prove its optimum"):
        pm.solve(pm.load("hourglass"), "v0", master_solver="highs-pyomo")


def test_labeling_takes_over_from_a_failing_milp_unless_a_formulation_is_forced(monkeypatch):
    def failing(_):
        raise DriverError("error in LP solver")

    monkeypatch.setitem(checked_session.DRIVERS, "pyomo", failing)
    with pytest.warns(pm.PatrolWarning, match="another oracle takes over.*error in LP solver"):
        result = pm.solve(pm.load("hourglass"), "v0", pricing_solver="highs-pyomo")
    assert (result.status, result.loss) == ("optimal", pytest.approx(0.125))
    with pytest.raises(pm.SolverError, match="error in LP solver"):
        pm.solve(pm.load("hourglass"), "v0", pricing_solver="highs-pyomo", pricing="flow")
    with pytest.warns(pm.PatrolWarning, match="cross-check could not be made"):
        options = {"pricing_solver": "highs-pyomo", "pricing": "flow", "cross_check": True}
        result = pm.solve(pm.load("hourglass"), "v0", method="dp", **options)
    assert (result.status, result.cross_check["status"]) == ("optimal", "failed")


def test_a_failure_quotes_the_reason_and_not_the_statistics():
    log = "Solving...\nError: basis matrix is singular\nTime used: 0.0 secs\nMemory used: 0.2 Mb\n"
    assert complaints(log) == "Error: basis matrix is singular"


@pytest.mark.parametrize("solver", only("highs", "highs-pyomo"))
def test_a_stop_at_a_users_own_gap_is_not_optimal(solver):
    model = market_split(slack=True)
    model.cost.expr += 10_000
    assert pm.solve_model(model, solver, solver_options={"mip_rel_gap": 0.5}).termination == "limit"


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_threads_suit_both_ways_into_highs(threads):
    options = {"pricing": "flow", "pricing_solver": "highs-pyomo", "solver_options": {"threads": threads}}
    assert pm.solve(pm.load("hourglass"), "v0", **options).loss_bound == pytest.approx(0.125)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_models_name_may_be_any_text(solver):
    model = small_knapsack()
    model.name = "São Paulo 東京 *\\\nend"
    assert pm.solve_model(model, solver).objective == pytest.approx(-22)
    assert "東京" in model.name


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_command_ends_without_a_traceback(solver):
    words = ["-m", "patrol_models", "solve", "hourglass", "--start", "v0", "--solver", solver]
    done = subprocess.run([sys.executable, *words], capture_output=True, text=True, check=True)
    assert "Traceback" not in done.stderr
    assert "0.125" in done.stdout


def killed_once_it_has(word, script, how):
    """Run the script until a process with this word in its command is up; return all that it started."""
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL) as parent:

        def family():
            with suppress(psutil.Error):
                commands = {
                    c: " ".join(c.cmdline()) for c in psutil.Process(parent.pid).children(recursive=True)
                }
                own = [child for child, command in commands.items() if "patrol_models.kernels" not in command]
                return any(word in command for command in commands.values()) and own

        started = until(family)
        getattr(parent, how)()
    return started


@pytest.mark.parametrize("how", ["terminate", "kill"])
def test_workers_end_with_their_command(how):
    script = "import patrol_models as pm; pm.solve(pm.generators.hard(40, 0.06), all_posts=True, workers=2)"
    started = killed_once_it_has("LokyProcess", script, how)
    assert until(lambda: all_ended(started), seconds=60)


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
@pytest.mark.parametrize("solver", only("cbc", "glpk"))
def test_a_solvers_program_ends_with_a_terminated_command(solver):
    script = f"import milps, patrol_models as pm; pm.solve_model(milps.market_split(False), {solver!r}"
    script += ", time_limit=90)"
    started = killed_once_it_has("model.lp", script, "terminate")
    assert until(lambda: all_ended(started), seconds=30)
