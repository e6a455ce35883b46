"""Rounds against an attacker who may begin at any instant, in any units, with margins and shared spots."""

import json
import random
from dataclasses import replace
from pathlib import Path

import pytest
from checks import seeds
from played_rounds import played_exposure
from test_rounds import little_work, random_rounds, walkable  # noqa: F401

import patrol_models as pm
from patrol_models.algorithms.rounds import search
from patrol_models.game.round_loss import exposures
from patrol_models.game.rounds import Move, State

SAVED = Path(__file__).parents[1] / "saved"


def triangle(time, unit=""):
    edges = [pm.Edge(*ends, time) for ends in (("a", "b"), ("a", "safe"), ("b", "safe"))]
    targets = [pm.Target(name, 10, 2 * time, detection=0) for name in "ab"]
    return pm.Instance(edges, [*targets, pm.Target("safe", 100, time)], time_unit=unit)


def corridor(deadline=40):
    """Two rooms 10 apart, or 16 by the yard, and a lab with an alarm."""
    edges = [("a", "b", 10), ("a", "yard", 8), ("yard", "b", 8), ("a", "lab", 4)]
    targets = [*(pm.Target(name, 10, deadline, detection=0) for name in "ab"), pm.Target("lab", 50, 60)]
    return pm.Instance([pm.Edge(*edge) for edge in edges], targets, time_unit="s")


def with_spots(game, seed):
    """Some edges take no time."""
    rng = random.Random(seed)
    return replace(game, edges=[replace(e, time=e.time * (rng.random() > 0.3)) for e in game.edges])


def rescaled(game, time=1.0, value=1.0):
    targets = [
        replace(t, value=t.value * value, deadline=t.deadline * time, check_time=t.check_time * time)
        for t in game.targets
    ]
    return replace(game, edges=[replace(e, time=e.time * time) for e in game.edges], targets=targets)


def renamed(game, seed):
    rng = random.Random(seed)

    def mixed(parts):
        return rng.sample(list(parts), len(parts))

    name = {old: f"place {number}" for number, old in enumerate(mixed(game.vertex_index))}
    return replace(
        game,
        vertices=[pm.Vertex(new) for new in mixed(name.values())],
        edges=[replace(e, tail=name[e.tail], head=name[e.head]) for e in mixed(game.edges)],
        targets=[replace(t, id=name[t.id]) for t in mixed(game.targets)],
        signals=[pm.Signal(s.id, {name[t]: p for t, p in s.targets.items()}) for s in mixed(game.signals)],
        candidate_posts=game.candidate_posts and [name[post] for post in game.candidate_posts],
    )


@pytest.mark.parametrize(("time", "unit"), [(300, "s"), (5, "min"), (1, "min"), (1 / 12, "h"), (2, "")])
def test_an_alarm_just_after_leaving_waits_for_the_whole_move(time, unit):
    """In seconds this was a cycle with a proven loss of 0, which really loses 100."""
    rounds = pm.rounds(triangle(time, unit))
    assert (rounds.status, rounds.loss, len(rounds.states)) == ("optimal", 10, 1)
    assert rounds.to_dict().items() >= {"format": "patrol-rounds/2", "timing": "at any moment"}.items()


def test_only_unit_edges_with_no_unit_are_played_in_turns():
    rounds = pm.rounds(game := triangle(1))
    assert rounds.to_dict().items() >= {"format": "patrol-rounds/1", "timing": "in turns"}.items()
    assert pm.verify(game, rounds) == pm.Verification(True, 0, (), loss_at_any_moment=100)
    assert not any(pm.rounds(game, **asked).in_turns for asked in ({"step": 2}, {"margin": 0.1}))


@seeds(35)
def test_attacks_played_on_a_real_clock_gain_the_exact_loss_of_any_chain(seed):
    game = with_spots(walkable(seed), seed) if seed % 2 else walkable(seed)
    rounds = random_rounds(game, seed, (0.4, 1, 0)[seed // 3 % 3], "at any moment")
    # Checks are whole steps of either length, and deadlines and slowed edges need not be.
    game = replace(game, targets=[replace(t, deadline=t.deadline + seed % 5 * 0.3) for t in game.targets])
    rounds = replace(rounds, step=(1, 0.5)[seed % 4 // 2], margin=0.2 * (seed % 7 == 0))
    played = [played_exposure(game, rounds, target) for target in game.targets]
    assert exposures(game, rounds) == pytest.approx(played, abs=1e-9)


@seeds(6)
def test_the_answer_does_not_depend_on_units_or_ids(seed):
    game = replace(with_spots(walkable(seed), seed) if seed % 2 else walkable(seed), time_unit="s")
    first = pm.rounds(game, miss_rate=0.8)
    other = pm.rounds(rescaled(game, time := (60, 1 / 60, 0.37)[seed % 3], 1024), miss_rate=0.8)
    assert (other.status, other.step) == (first.status, pytest.approx(first.step * time))
    assert [other.loss, other.loss_bound] == pytest.approx([1024 * first.loss, 1024 * first.loss_bound], 1e-4)
    other = pm.rounds(renamed(game, seed), miss_rate=0.8)
    assert max(first.loss_bound, other.loss_bound) <= min(first.loss, other.loss) + 1e-6
    assert first.status != "optimal" or other.loss == pytest.approx(first.loss, abs=1e-6)


@pytest.mark.parametrize("scale", [60, 1 / 7])
def test_a_step_that_rounds_is_in_proportion_to_the_times_too(scale):
    game = replace(corridor(), edges=[replace(e, time=e.time**1.01) for e in corridor().edges])
    assert pm.rounds(rescaled(game, scale), time_limit=0).step == pytest.approx(0.4 * scale)


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_holds_on_shared_spots_and_for_walks_with_another_step(seed, monkeypatch):
    game = replace(with_spots(walkable(seed + 20), seed), time_unit="s")
    finer = pm.rounds(game, miss_rate=0.9, step=0.5)
    assert pm.verify(game, finer).valid
    for name in ("try_cycles", "try_random_walks"):
        monkeypatch.setattr(search.WalkSearch, name, lambda *_: None)
    assert pm.rounds(game, miss_rate=0.9, step=3).loss_bound <= finer.loss + 1e-9


def test_a_post_guards_its_whole_spot():
    edges = [pm.Edge("lodge", "safe", 0), pm.Edge("lodge", "keys", 0), pm.Edge("lodge", "shed", 30)]
    targets = [pm.Target(name, 100, 5, detection=0, check_time=2) for name in ("safe", "keys")]
    game = pm.Instance(edges, [*targets, pm.Target("shed", 7, 10)], candidate_posts=["lodge"])
    rounds = pm.rounds(game)
    assert (rounds.status, rounds.loss, pm.verify(game, rounds).valid) == ("optimal", 7, True)


def test_a_walk_meets_all_on_a_spot_and_loses_no_step_there():
    edges = [pm.Edge(room, f"{room}{shelf}", 0) for room in "ab" for shelf in "12"]
    targets = [pm.Target(edge.head, 1, 20, detection=0) for edge in edges]
    game = pm.Instance([*edges, pm.Edge("a", "b", 10)], targets)
    rounds = pm.rounds(game)
    assert (rounds.status, rounds.loss, pm.verify(game, rounds).valid) == ("optimal", 0, True)


@pytest.mark.parametrize(
    ("asked", "lap"), [({}, 20), ({"margin": 0.5}, 30), ({"close": [("b", "a")], "margin": 0.25}, 40)]
)
def test_a_margin_and_closed_edges_lengthen_the_lap(asked, lap):
    rounds = pm.rounds(game := corridor(lap), **asked)
    assert (rounds.loss, rounds.margin) == (0, asked.get("margin"))
    assert pm.verify(game, rounds).valid
    calls = [call for call in pm.draw_schedule(rounds, 200, seed=0) if call.vertex == "a"]
    assert calls[2].arrive - calls[1].arrive == lap
    (route,) = pm.respond(rounds, "alarm", at="b").routes
    assert route.arrivals == ((20,) if "close" in asked else (14,))
    assert pm.rounds(corridor(lap - 2), **asked).loss > 0


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"closed": (("a", "b"),)}, "is closed"),
        ({"closed": (("b", "lab"),)}, "no edge to close"),
        ({"margin": 0.5}, "steps from state"),
        ({"margin": -1}, "is negative"),
    ],
)
def test_verify_holds_rounds_to_their_margin_and_closed_edges(change, complaint):
    states = (State("a", (Move(1, 1, 5),)), State("b", (Move(0, 1, 5),)))
    rounds = pm.Rounds(pm.Status.HEURISTIC, 50, 0, 50, 2, states, miss_rate=1, timing="at any moment")
    assert pm.verify(corridor(), rounds).valid
    assert complaint in pm.verify(corridor(), replace(rounds, **change)).problems[0]


def test_the_last_releases_rounds_are_in_turns_and_lose_more_at_any_moment():
    game, rounds = pm.load(SAVED / "instance-2.json"), pm.Rounds.load(SAVED / "rounds-1.json")
    played = max(target.value * played_exposure(game, rounds, target) for target in game.targets)
    assert rounds.in_turns and played > rounds.loss
    assert pm.verify(game, rounds).loss_at_any_moment == pytest.approx(played)


def test_saved_rounds_of_the_second_format_open_whole_and_verify():
    paths = SAVED / "0.3.0" / "instance-corridor.json", SAVED / "0.3.0" / "rounds-2.json"
    game, rounds = pm.load(paths[0]), pm.Rounds.load(paths[1])
    assert rounds.to_dict() == json.loads(paths[1].read_bytes())
    assert (rounds.in_turns, rounds.margin, rounds.closed) == (False, 0.25, (("a", "b"),))
    assert pm.verify(game, rounds).valid
