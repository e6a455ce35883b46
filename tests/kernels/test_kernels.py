"""The kernels, interpreted and compiled."""

from dataclasses import replace

import pytest

import patrol_models as pm
from patrol_models.kernels.__main__ import KERNELS, compile_all
from patrol_models.kernels.runtime import Kernel


@pytest.mark.parametrize("pricing", ["tour", "labeling"])
def test_kernels_give_the_same_answer_interpreted_and_compiled(pricing, monkeypatch):
    game = pm.generators.hard(16 if pricing == "tour" else 13, 0.12, 4)
    compile_all()
    for kernel in KERNELS:
        kernel.load()
    compiled = pm.best_route(game, "0", pricing=pricing)
    monkeypatch.setattr(Kernel, "__call__", Kernel.interpreted)
    assert pm.best_route(game, "0", pricing=pricing) == compiled


def test_a_seed_gives_the_same_strategy_again():
    game = pm.generators.hard(18, 0.12, 4)
    assert replace(pm.solve(game, "0", seed=3), run={}) == replace(pm.solve(game, "0", seed=3), run={})
