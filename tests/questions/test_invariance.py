"""No answer depends on the unit of time or of value, or on the names of ids or the order of lists."""

import random
from dataclasses import replace

import pytest
from brute_force import with_checks
from checks import seeds
from small_games import tight_game

import patrol_models as pm

pytestmark = pytest.mark.filterwarnings("ignore::patrol_models.PatrolWarning")


def restated(game, sensors, seed, time, value):
    """The same site in other units, under other names and in another order."""
    rng = random.Random(seed)

    def shuffled(items):
        return rng.sample(list(items), len(items))

    name = dict(
        zip(
            shuffled(game.vertex_index),
            ["10", "9", "é", "Z z", "a+b", "0", "post", "x", "y", "z"],
            strict=False,
        )
    )
    edges = [pm.Edge(name[e.tail], name[e.head], e.time * time) for e in shuffled(game.edges)]
    targets = [
        replace(
            t,
            id=name[t.id],
            value=t.value * value,
            deadline=t.deadline * time,
            check_time=t.check_time * time,
        )
        for t in shuffled(game.targets)
    ]
    signals = [
        pm.Signal(f"signal {number}", {name[t]: s.targets[t] for t in shuffled(s.targets)})
        for number, s in enumerate(shuffled(game.signals))
    ]
    vertices = [pm.Vertex(own) for own in shuffled(name.values())]
    offer = [
        replace(s, id=s.id.upper(), targets=[name[t] for t in s.targets], cost=s.cost * value)
        for s in shuffled(sensors)
    ]
    return pm.Instance(edges, targets, signals, vertices=vertices, directed=game.directed), offer, name


def figures(game, sensors, name, value):
    """What each question answers, with values in the first unit."""
    post, team = name["v0"], [name["v0"], name["v2"]]
    best, design = pm.solve(game, miss_rate=0.1), pm.choose_sensors(game, sensors, 2 * value, replace=True)
    sizes, standing = pm.team_size(game, max_patrollers=2), pm.robustness(game)
    answers = [best, design, *sizes.results, pm.best_pure(game), pm.solve(game, post, margin=0.25)]
    assert {own.status for own in answers} == {"optimal"}
    assert pm.verify(game, best).valid and pm.verify_proof(game, best).verdict == "holds"
    losses = sorted(t.value * (1 - best.coverage[t.id]) for t in game.targets)
    amounts = [*(own.loss for own in answers), *losses, standing.loss, standing.runner_up_loss or 0]
    amounts += [pm.best_route(game, team).value, *(row.loss for row in pm.compare(game, post).rows)]
    most = pm.solve(game, post, margin="most")
    return (
        [amount / value for amount in amounts],
        [sizes.fewest, pm.cover(game, team).covered, most.slack is None],
        most.slack or 0,
    )


@seeds(4)
def test_every_question_gives_the_same_answer_for_the_same_site(seed):
    game, rng = tight_game(seed, targets=(4, 6), real_times=seed % 2), random.Random(seed)
    game = with_checks(game, seed) if seed % 3 == 0 else game
    sensors = [pm.Sensor(f"c{j}", rng.sample(list(game.target_index), 2)) for j in range(4)]
    time, value = [(60, 1e6), (1 / 60, 1e-4), (3600, 0.37), (0.001, 83_457)][seed % 4]
    amounts, facts, slack = figures(game, sensors, {own: own for own in game.vertex_index}, 1)
    assert figures(*restated(game, sensors, seed, time, value), value) == (
        pytest.approx(amounts, abs=1e-5),
        facts,
        pytest.approx(slack, rel=1e-3, abs=1e-3),
    )
