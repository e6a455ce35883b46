"""False alarms, several attacks and decoys, alone and combined, against a full LP over all routes."""

import full_lp
import pytest
from checks import seeds
from wider_games import KINDS, PLACES, checked_solve, wider_game


@seeds(2)
@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("kind", KINDS)
def test_the_least_loss(kind, place, seed):
    seed += 2 * KINDS.index(kind) + list(PLACES).index(place)
    game, threat = wider_game(kind, place, seed)
    checked_solve(game, place, threat, miss_rate=0.1 * (seed % 7 == 3), local_search=seed % 5 > 0)


@seeds(1)
@pytest.mark.parametrize("rule", full_lp.GAME_RULES)
@pytest.mark.parametrize("kind", KINDS[:3] + KINDS[-1:])
def test_rules_in_the_game_model(kind, rule, seed):
    seed += KINDS.index(kind) + full_lp.GAME_RULES.index(rule)
    game, threat = wider_game(kind, place := list(PLACES)[seed % 3], seed)
    game, rules, maximises = full_lp.game_rules(rule, game, seed)
    checked_solve(game, place, threat, rules, maximises=maximises)
