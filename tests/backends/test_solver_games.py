"""Whole games under every installed solver, against brute force."""

import brute_force
import pytest
from installed_solvers import SOLVERS

from patrol_models import Status, best_pure, solve


@pytest.mark.parametrize("pricing", ["time-indexed", "flow", "tour"])
@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_and_formulation_gives_the_true_loss(solver, pricing, capfd):
    milp_solves = 0
    for seed in range(2):
        game = brute_force.random_game(
            seed, targets=(5, 7), common_deadline=pricing == "tour", real_times=pricing == "flow"
        )
        mixed = solve(game, "v0", solver=solver, pricing=pricing, local_search=False)
        pure = best_pure(game, "v0", solver=solver, pricing=pricing, local_search=False)
        for result, loss in [
            (mixed, brute_force.mixed_loss(game, "v0")),
            (pure, brute_force.pure_loss(game, "v0")),
        ]:
            assert result.status is Status.OPTIMAL
            assert (result.loss, result.loss_bound) == pytest.approx((loss, loss), abs=1e-6)
        milp_solves += mixed.run["milp_solves"]
    assert milp_solves > 0
    assert capfd.readouterr().out == ""
