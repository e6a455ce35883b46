"""``verify`` trusts nothing in a result but its paths and probabilities."""

from dataclasses import replace

import pytest
from small_games import spokes

import patrol_models as pm
from patrol_models import Play, Route

GAME = spokes({"a": 1, "b": 1})
TO_A, TO_B = (Route((name,), (1,), ("hub", name)) for name in "ab")
HONEST = pm.Result(
    pm.Status.OPTIMAL, ("hub",), 0.5, 0.5, 0.5, {"alarm": (Play(0.5, (TO_A,)), Play(0.5, (TO_B,)))}
)


def answering(*plays):
    return {"responses": {"alarm": plays}}


def test_an_honest_result_is_valid():
    assert pm.verify(GAME, HONEST) == pm.Verification(True, 0.5, ())


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"loss": 0.4, "defender_utility": 0.6}, "claims a loss of 0.4"),
        ({"loss_bound": 0.6}, "bound 0.6 is above"),
        ({"loss_bound": 0.4}, "status is optimal"),
        ({"defender_utility": 1}, "utility"),
        ({"coverage": {"a": 1}}, "covered with probability 0.5"),
        ({"posts": ("a",)}, "does not begin at post"),
        ({"posts": ("moon",)}, "not a vertex"),
        ({"posts": ("hub", "hub")}, "1 routes for 2 posts"),
        ({"miss_rate": 0.5}, "its paths give 0.75"),
        ({"responses": {}}, "has no response"),
        ({"responses": {**HONEST.responses, "other": ()}}, "not in the game"),
        (answering(Play(1, (TO_A,)), Play(1, (TO_B,))), "sum to 2"),
        (answering(Play(1.5, (TO_A,)), Play(-0.5, (TO_B,))), "probability is -0.5"),
        (answering(Play(1, (Route(("a", "b"), (1, 1), ("hub", "a", "b")),))), "no edge from 'a' to 'b'"),
        (answering(Play(1, (Route(("a", "b"), (1, 3), ("hub", "a", "hub", "b")),))), "'b' by its deadline"),
        (answering(Play(1, (replace(TO_A, arrivals=(0.5,)),))), "at 1, not at 0.5"),
    ],
)
def test_a_false_claim_is_named(change, complaint):
    verdict = pm.verify(GAME, replace(HONEST, **change))
    assert not verdict.valid
    assert any(complaint in problem for problem in verdict.problems), verdict.problems
