"""The tables of covered sets against exhaustive search."""

import numpy as np
import pytest
from brute_force import joint_sets, random_game

import patrol_models as pm
from patrol_models.algorithms.pricing.subsets import JointSets
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel


@pytest.mark.parametrize("seed", range(30))
def test_a_table_has_exactly_the_maximal_sets_and_a_plan_for_each(seed):
    game, posts = random_game(seed, real_times=seed % 2), ["v0", "v1", "v2"][: 1 + seed % 3]
    routing = pm.Routing.of(Travel(game), posts, game.target_index)
    table = JointSets(routing, Stop())
    found = [frozenset(np.array(routing.targets)[row].tolist()) for row in table.covers]
    assert sorted(found, key=sorted) == sorted(joint_sets(game, posts, game.target_index), key=sorted)
    for row, covered in enumerate(found):
        plan = table.plan(row)
        assert all(routing.in_time(order, patroller) for patroller, order in enumerate(plan))
        assert {routing.targets[target] for order in plan for target in order} == covered
