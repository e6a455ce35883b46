"""Small seeded games with random times, false alarms, several attacks or a decoy, and their check."""

from dataclasses import replace

import full_lp
import pytest
from brute_force import random_game, with_checks, with_false_alarms, with_spreads
from small_games import tight_game

import patrol_models as pm

# The posts given, and how many more to choose.
PLACES = {"given": (["v0"], 0), "best": ([], 1), "pair": (["v0", "v1"], 0), "team": ([], 2)}
KINDS = (
    "alarms",
    "attacks",
    "decoy",
    "alarms spread",
    "attacks spread",
    "decoy alarms",
    "attacks decoy alarms spread",
)


def wider_game(kind, place, seed, targets=(4, 5)):
    """The instance, and the options that set its threat."""
    make = tight_game if place in ("pair", "team") else random_game
    game = make(seed, targets=targets, real_times=seed % 4 > 0)
    game = with_checks(game, seed, whole=seed % 4 == 0) if seed % 3 == 2 else game
    game = with_spreads(game, seed) if "spread" in kind else game
    game = with_false_alarms(game, seed) if "alarms" in kind else game
    game = replace(game, candidate_posts=list(game.vertex_index)[-3:]) if place == "team" else game
    return game, {"attacks": 1 + ("attacks" in kind), "decoys": int("decoy" in kind)}


def checked_solve(game, place, threat, rules=None, rows=None, keeps=None, maximises=False, **options):
    """Hold the answer to the full LP. None if no plan keeps the rules."""
    (given, count), both = PLACES[place], {"rules": rules, "route_rules": rows}
    best = full_lp.best_of(game, given, count, rules, keeps, options.get("miss_rate", 0), maximises, **threat)
    options |= both | threat | {"patrollers": len(given) + count}
    if best is None:
        with pytest.raises(pm.Infeasible):
            pm.solve(game, given, **options)
        return None
    result = pm.solve(game, given, **options)
    found = (
        (result.loss, result.loss_bound)
        if result.objective is None
        else (result.objective, result.objective_bound)
    )
    assert (result.status, *found) == ("optimal", *[pytest.approx(best, abs=4e-6)] * 2)
    assert (found[1] - best) * (-1 if maximises else 1) <= 2e-7
    assert pm.verify(game, result, **both).problems == ()
    return result
