"""Walking rounds, against simulated attacks, exhaustive walks and known cycles."""

import json
import random
from dataclasses import replace
from functools import cache

import networkx as nx
import numpy as np
import pytest
from brute_force import random_game, with_checks
from checks import seeds
from played_rounds import played_exposure
from small_games import spokes

import patrol_models as pm
from patrol_models.algorithms.rounds import search
from patrol_models.game.rounds import Move, State
from patrol_models.kernels.walks import add_slopes, fill_unmet


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr(search, "LEAST_WORK", 1e8)
    monkeypatch.setattr(search, "LEAST_TRIES", 3)


def classic(graph, deadlines, **more):
    graph = nx.convert_node_labels_to_integers(graph)
    deadlines = np.broadcast_to(deadlines, len(graph)).tolist()
    targets = [pm.Target(vertex, 1, deadline, **more) for vertex, deadline in enumerate(deadlines)]
    return pm.Instance.from_networkx(graph, targets, time=None)


def walkable(seed):
    """Whole times of at least 1, and deadlines long enough for walking to pay now and then."""
    game = random_game(seed, targets=(3, 5))
    game = with_checks(game, seed) if seed % 3 else game
    targets = [replace(t, deadline=t.deadline + 1 + seed % 4) for t in game.targets]
    return replace(game, edges=[replace(e, time=max(1, e.time)) for e in game.edges], targets=targets)


STANDING = {}


def standing_responses(game, vertex):
    if (key := (json.dumps(game.to_dict()), vertex)) not in STANDING:
        STANDING[key] = pm.solve(game, vertex).responses
    return STANDING[key]


def random_rounds(game, seed, miss_rate, timing=None):
    """Any chain along the edges, with the responses of standing at each vertex."""
    rng = random.Random(seed)
    places = [rng.choice(list(game.vertex_index))]
    for _ in range(rng.randint(1, 5)):
        places.append(rng.choice([b for a, b in game.arc_times if a == places[-1]] or places[-1:]))
    states, responses = [], []
    for number, vertex in enumerate(places):
        heads = [j for j, other in enumerate(places) if other == vertex or (vertex, other) in game.arc_times]
        weights = {head: rng.random() for head in rng.sample(heads, min(len(heads), rng.randint(1, 3)))}
        moves = tuple(Move(head, weight / sum(weights.values())) for head, weight in weights.items())
        states.append(State(vertex, moves, number))
        responses.append(standing_responses(game, vertex))
    return pm.Rounds(
        pm.Status.HEURISTIC, 0, 0, 0, 1, tuple(states), tuple(responses), miss_rate, timing=timing
    )


def timeline(game, rounds, state, move, draw):
    """Where the walk is at each step from now on; None on an edge. The first ``move`` may be given."""
    while True:
        move = move or draw(state.next)
        head = rounds.states[move.state]
        yield from [None] * (round(game.arc_times.get((state.vertex, head.vertex), 1)) - 1)
        yield head.vertex
        state, move = head, None


def is_stopped(game, rounds, target, state, move, rng):
    """One attack: at a state, or one step into a ``move`` from it."""

    def draw(options):
        return rng.choices(options, [option.probability for option in options])[0]

    walk = timeline(game, rounds, state, move, draw)
    places = [next(walk) for _ in range(int(target.deadline + target.check_time) + 4)][bool(move) :]
    if rng.random() >= target.detection * (1 - rounds.miss_rate):
        stay = int(target.check_time) + 1
        return any(places[k : k + stay] == [target.id] * stay for k in range(int(target.deadline)))
    signals = [signal for signal in game.signals if target.id in signal.targets]
    (signal,) = rng.choices(signals, [signal.targets[target.id] for signal in signals])
    end = rounds.states[move.state] if move else state
    (route,) = draw(rounds.responses[end.response][signal.id]).routes
    delay = places.index(end.vertex) + 1 if move else 0
    return (
        dict(zip(route.targets, route.arrivals, strict=True)).get(target.id, np.inf) + delay
        <= target.deadline
    )


def simulated_loss(game, rounds, trials=500):
    rng, moments = random.Random(0), [(state, None) for state in rounds.states]
    for state in rounds.states:
        ends = ((move, rounds.states[move.state].vertex) for move in state.next)
        moments += [(state, move) for move, end in ends if game.arc_times.get((state.vertex, end), 1) > 1]

    def gain(target, moment, count):
        return target.value * np.mean(
            [not is_stopped(game, rounds, target, *moment, rng) for _ in range(count)]
        )

    # The best few of a rough trial are tried afresh, so that luck does not pick the maximum.
    choices = sorted(
        ((t, moment) for t in game.targets for moment in moments), key=lambda own: -gain(*own, trials // 8)
    )
    return max(gain(*choice, 3 * trials) for choice in choices[:4])


@cache
def found(seed):
    return pm.rounds(walkable(seed), miss_rate=(0.5, 0.8, 1)[seed % 3])


@seeds(6)
def test_simulated_attacks_in_turns_gain_the_exact_loss_of_any_chain(seed):
    # One target at a time, so that none hides behind another's loss.
    game = walkable(seed)
    rounds = random_rounds(game, seed, (0.4, 1)[seed % 2])
    visited = [t for t in game.targets if t.id in {state.vertex for state in rounds.states}] or game.targets
    for chosen in visited[:2]:
        own = replace(game, targets=[replace(t, value=1 if t is chosen else 1e-3) for t in game.targets])
        assert pm.verify(own, rounds).loss == pytest.approx(simulated_loss(own, rounds, 400), abs=0.05)


@pytest.mark.parametrize("seed", range(18))
def test_the_rounds_found_are_valid_and_no_worse_than_standing(seed):
    game, rounds = walkable(seed), found(seed)
    assert pm.verify(game, rounds).problems == ()
    assert rounds.standing_loss == pytest.approx(pm.solve(game, miss_rate=rounds.miss_rate).loss, abs=1e-6)
    assert rounds.loss_bound <= rounds.loss <= rounds.standing_loss


def test_some_of_those_rounds_walk_and_answer_alarms_and_agree_with_the_simulation():
    walking = [seed for seed in range(18) if found(seed).responses and len(found(seed).states) > 1]
    assert len(walking) >= 2
    for seed in walking[:2]:
        game, rounds = walkable(seed), found(seed)
        gains = [target.value * played_exposure(game, rounds, target) for target in game.targets]
        assert (rounds.timing, rounds.loss) == ("at any moment", pytest.approx(max(gains), abs=1e-9))


@pytest.mark.parametrize("seed", range(18))
def test_no_strategy_loses_less_than_the_bound(seed, monkeypatch):
    """A search that finds nothing leaves the bound as it is, uncapped by a walk's loss."""
    game, best = walkable(seed), found(seed)
    for name in ("try_cycles", "try_random_walks"):
        monkeypatch.setattr(search.WalkSearch, name, lambda *_: None)
    bound = pm.rounds(game, miss_rate=best.miss_rate).loss_bound
    others = [random_rounds(game, 100 * seed + trial, best.miss_rate, best.timing) for trial in range(2)]
    assert bound <= min(pm.verify(game, rounds).loss for rounds in (best, *others)) + 1e-9


@pytest.mark.parametrize(
    "game",
    [
        classic(nx.cycle_graph(30), 30),
        classic(nx.grid_2d_graph(4, 5), 20),
        classic(nx.path_graph(6), 10),
        classic(nx.star_graph(3), [2, 4, 8, 8]),
        classic(nx.complete_graph(4), [2, 4, 8, 8]),
        classic(nx.cycle_graph(4), 12, check_time=2),
    ],
)
def test_a_cycle_that_meets_every_deadline_loses_nothing(game, monkeypatch):
    monkeypatch.setattr(search.WalkSearch, "try_random_walks", lambda *_: None)
    monkeypatch.setattr(search, "MILP_SECONDS", 30)
    rounds = pm.rounds(game, miss_rate=1)
    assert (rounds.status, rounds.loss, rounds.responses) == ("optimal", 0, ())
    assert pm.verify(game, rounds).valid


def test_a_cycle_one_step_too_long_is_not_taken_for_safe():
    rounds = pm.rounds(classic(nx.cycle_graph(4), 11, check_time=2), miss_rate=1)
    assert 0 < rounds.loss < 1


@pytest.mark.parametrize(
    ("graph", "deadline", "capture"), [(nx.complete_graph(5), 1, 0.2), (nx.path_graph(3), 2, 0.5)]
)
def test_known_random_walks_are_found_and_proven(graph, deadline, capture):
    rounds = pm.rounds(classic(graph, deadline), miss_rate=1)
    assert (rounds.status, rounds.loss) == ("optimal", pytest.approx(1 - capture, abs=1e-6))


def test_memory_beats_the_best_walk_without_it():
    """On a line of five with a deadline of 4, a walk with no memory stops one attack in eight."""
    assert pm.rounds(classic(nx.path_graph(5), 4), miss_rate=1).loss == pytest.approx(0.75, abs=2e-3)


@seeds(8)
def test_under_the_robustness_threshold_standing_is_optimal(seed):
    game = walkable(3 * seed) if seed else pm.load("kite-corrected")
    threshold = pm.robustness(game).exact_threshold
    rounds = pm.rounds(game, miss_rate=0.99 * threshold)
    assert (rounds.status, len(rounds.states), rounds.loss) == ("optimal", 1, rounds.standing_loss)


@pytest.mark.parametrize("seed", range(5))
def test_the_kernels_slopes_are_those_of_their_table(seed):
    rng, first = np.random.default_rng(seed), np.arange(0, 13, 3)
    moves = (
        first,
        rng.integers(4, size=12),
        rng.integers(1, 4, 12),
        1.0 - np.array([[1, 0], [0, 0], [0, 1], [1, 1]]),
    )
    chance, weights, table, slopes = rng.random(12), rng.random((6, 4, 2)), np.empty((6, 4, 2)), np.zeros(12)
    for kernel in (fill_unmet, add_slopes):
        kernel.load()

    def total(chance):
        fill_unmet(*moves, chance, table)
        return (weights * table).sum()

    differences = [(total(chance + nudge) - total(chance - nudge)) / 2e-6 for nudge in 1e-6 * np.eye(12)]
    total(chance)
    add_slopes(*moves, chance, table, weights.copy(), slopes)
    assert slopes == pytest.approx(differences, rel=1e-5)


def streets():
    """Two targets at the ends of a street of many short, uneven edges."""
    edges = [pm.Edge(f"v{i}", f"v{i + 1}", 2**0.5 + i % 3) for i in range(40)]
    return pm.Instance(
        edges, [pm.Target(name, 1, 250, detection=0.5) for name in ("v0", "v40")], time_unit="s"
    )


def test_uneven_times_are_rounded_on_a_reduced_graph_and_that_is_said():
    with pytest.warns(pm.PatrolWarning, match="steps of 2.5 s: its travel and checks are rounded up"):
        rounds = pm.rounds(streets())
    assert (rounds.status, rounds.loss, rounds.standing_loss) == ("optimal", 0, 0.5)
    assert len(rounds.states) < 40 and any(move.path for state in rounds.states for move in state.next)
    assert pm.verify(streets(), rounds).valid


def test_a_coarse_step_keeps_the_states_from_which_an_alarm_is_answered_in_time():
    edges = [pm.Edge("hall", "office", 19.5), pm.Edge("hall", "archive", 20), pm.Edge("hall", "lab", 15)]
    targets = [pm.Target(name, 60, 110, detection=0) for name in ("office", "archive")]
    # Just after leaving the hall for the archive, the lab is 20 + 20 + 15 away.
    games = (pm.Instance(edges, [*targets, pm.Target("lab", 70, deadline)]) for deadline in (55, 54))
    assert [pm.rounds(game, step=10).loss for game in games] == [0, 60]


@pytest.mark.parametrize(
    ("asked", "complaint"),
    [
        ({"step": 1e-4}, r"5,000,000 states .* use --step 0.002 or more"),
        ({"step": 0}, "the step is 0"),
        ({"step": -1}, "the step"),
        ({"patrollers": 2}, "'patrollers' does not apply"),
        ({"margin": "most"}, "'most' does not apply"),
    ],
)
def test_a_bad_question_is_refused(asked, complaint):
    with pytest.raises(pm.InputError, match=complaint):
        pm.rounds(streets(), **asked)


def test_a_seed_gives_the_same_walk_again_and_a_file_gives_it_back(tmp_path):
    game = classic(nx.star_graph(3), 4)
    first, again = (replace(pm.rounds(game, miss_rate=1, seed=4), run={}) for _ in range(2))
    first.save(tmp_path / "rounds.json")
    assert first == again == pm.Rounds.load(tmp_path / "rounds.json")
    assert json.loads((tmp_path / "rounds.json").read_text())["states"][0]["response"] is None


def test_no_time_at_all_gives_a_valid_plan():
    rounds = pm.rounds(game := spokes({"a": 1, "b": 1}, deadline=4), miss_rate=0.5, time_limit=0)
    assert (rounds.status, pm.verify(game, rounds).valid) == ("heuristic", True)
