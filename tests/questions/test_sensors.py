"""Choosing sensors, against brute force over all subsets and posts."""

import itertools
from dataclasses import replace
from functools import cache, partial

import pytest
from brute_force import mixed_loss
from checks import seeds
from sensor_games import posed, sensed
from small_games import spokes

import patrol_models as pm
from patrol_models.algorithms.siting.sensors import cuts, search
from patrol_models.questions import sensor_posts


@cache
def every_design(seed, from_scratch, starts=(), miss_rate=0.0, count=1, lost=()):
    """The cost and the least loss of each subset, by its ids."""
    game, candidates, _ = posed(seed)
    teams = list(itertools.combinations_with_replacement(game.candidate_posts, count))
    subsets = (own for size in range(5) for own in itertools.combinations(candidates, size))
    return {
        tuple(sensor.id for sensor in own): (
            sum(sensor.cost for sensor in own),
            min(
                mixed_loss(sensed(game, own, from_scratch), [*starts, *posts], miss_rate, lost)
                for posts in teams
            ),
        )
        for own in subsets
    }


def designs_of(seed, from_scratch, starts=(), miss_rate=0.0, count=1):
    return partial(every_design, seed, from_scratch, starts, miss_rate, count)


def allowed(designs, candidates, budget=float("inf")):
    fixed = {sensor.id for sensor in candidates if sensor.fixed}
    return [entry for ids, entry in designs.items() if fixed <= set(ids) and entry[0] <= budget + 1e-12]


def assert_best(design, designs, candidates, budget):
    """``designs`` gives the cost and loss of every design, without the targets that it is told are lost."""
    rest, designs = designs(design.lost), designs(())
    least = min(loss for _, loss in allowed(designs, candidates, budget))
    lowest = min(loss for _, loss in allowed(rest, candidates, budget))
    cheapest = min(cost for cost, loss in allowed(rest, candidates, budget) if loss <= lowest + 1e-7)
    assert (design.status, design.loss, design.cost) == (
        "optimal",
        pytest.approx(least, abs=1e-6),
        pytest.approx(cheapest),
    )
    if design.lost:
        assert (design.avoidable_loss, design.avoidable_bound) == pytest.approx((lowest, lowest), abs=1e-6)
        assert max(t.value for t in design.instance.targets if t.id in design.lost) == pytest.approx(least)
    assert design.loss_bound <= least + 1e-9
    assert designs[design.sensors][1] == pytest.approx(least, abs=1e-6)
    assert pm.verify(design.instance, design.result).valid
    for name, loss in design.loss_without.items():
        assert loss == pytest.approx(
            designs[tuple(own for own in design.sensors if own != name)][1], abs=1e-6
        )
    assert design.most_coverage.loss == pytest.approx(designs[design.most_coverage.sensors][1], abs=1e-6)
    assert design.most_coverage.cost <= budget + 1e-9


@pytest.mark.parametrize("from_scratch", [False, True])
@seeds(12)
def test_a_budget_buys_the_least_loss_as_cheaply_as_can_be(seed, from_scratch, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(cuts.DesignRows, "by_swaps", lambda *_: None)
    game, candidates, rng = posed(seed)
    budget = candidates[0].cost + rng.choice(candidates).cost * rng.choice([0, 1, 1, 2])
    design = pm.choose_sensors(game, candidates, budget, replace=from_scratch, curve=True)
    designs = designs_of(seed, from_scratch)
    assert_best(design, designs, candidates, budget)
    solver = "highs" if seed % 3 == 0 else None
    assert pm.verify_proof(game, design, solver=solver).verdict == "holds"
    for false in ({"loss_bound": design.loss + 0.01}, {"cost_bound": design.cost + 0.01}):
        assert pm.verify_proof(game, replace(design, **false), solver=solver).verdict == "refuted"
    assert design.curve[-1].budget == budget
    for point in design.curve:
        least = min(loss for _, loss in allowed(designs(()), candidates, point.budget))
        assert (point.loss, point.loss_bound) == pytest.approx((least, least), abs=1e-6)


@seeds(12)
def test_a_loss_is_reached_as_cheaply_as_can_be(seed):
    (game, candidates, rng), designs = posed(seed), designs_of(seed, seed % 2 == 0)
    _, wanted = rng.choice(allowed(designs(()), candidates))
    cheapest = min(cost for cost, loss in allowed(designs(()), candidates) if loss <= wanted + 1e-7)
    design = pm.choose_sensors(game, candidates, loss=wanted, replace=seed % 2 == 0)
    assert design.reached
    assert_best(design, designs, candidates, cheapest)


@pytest.mark.parametrize("seed", range(12))
def test_given_posts_may_be_a_team_and_alarms_may_be_missed(seed):
    game, candidates, _ = posed(seed)
    starts, rate, budget = (
        ("v0", "v2")[: 1 + seed % 2],
        seed % 3 / 10,
        candidates[0].cost + candidates[1].cost,
    )
    design = pm.choose_sensors(game, candidates, budget, starts, replace=seed < 6, miss_rate=rate)
    assert design.posts == starts
    assert_best(design, designs_of(seed, seed < 6, starts, rate, 0), candidates, budget)


@seeds(6)
def test_a_teams_posts_are_chosen_with_the_sensors(seed):
    (game, candidates, _), starts = posed(seed), ("v1",) * (seed % 3 == 0)
    budget, rate = candidates[0].cost + candidates[1].cost, 0.2 * (seed % 4 == 1)
    design = pm.choose_sensors(game, candidates, budget, starts, replace=True, miss_rate=rate, patrollers=2)
    assert len(design.posts) == 2 and design.posts[: len(starts)] == starts
    assert_best(design, designs_of(seed, True, starts, rate, 2 - len(starts)), candidates, budget)
    assert pm.verify_proof(game, design).verdict == "holds"
    assert pm.verify_proof(game, replace(design, loss_bound=design.loss + 0.01)).verdict == "refuted"


@pytest.mark.parametrize("seed", [1, 2, 4, 5])
def test_a_shortlist_of_teams_keeps_the_bounds_true(seed, monkeypatch):
    monkeypatch.setattr(sensor_posts, "MOST_TEAMS", 0)
    monkeypatch.setattr(sensor_posts, "SHORTLIST", 2)
    game, candidates, _ = posed(seed)
    budget = candidates[0].cost + candidates[1].cost
    with pytest.warns(pm.PatrolWarning, match="shortlist"):
        design = pm.choose_sensors(game, candidates, budget, replace=True, patrollers=2, curve=True)
    designs = designs_of(seed, True, (), 0.0, 2)(())
    for own in (design, *design.curve):
        least = min(loss for _, loss in allowed(designs, candidates, own.budget))
        assert own.loss_bound - 1e-9 <= least <= own.loss + 1e-9
    assert pm.verify(design.instance, design.result).valid


STAR = spokes({"a": 8, "b": 8, "c": 1}, deadline=1)
CAMERAS = [
    pm.Sensor("wide", ["a", "b", "c"]),
    pm.Sensor("left", ["a"]),
    pm.Sensor("right", ["b"]),
    pm.Sensor("far", ["c"]),
]


def test_the_most_coverage_can_lose_more_than_a_design_that_sees_less():
    design = pm.choose_sensors(STAR, [replace(CAMERAS[0], cost=2), *CAMERAS[1:]], 2, "hub", replace=True)
    assert (design.sensors, design.loss, design.seen_value) == (("left", "right"), 1, 16)
    assert (design.most_coverage.sensors, design.most_coverage.loss) == (("wide",), pytest.approx(4))
    assert design.loss_without == {"left": 8, "right": 8}


def test_the_new_instance_names_signals_by_the_sensors_that_fire(tmp_path):
    design = pm.choose_sensors(STAR, CAMERAS[:2], 2, "hub")
    assert {signal.id: list(signal.targets) for signal in design.instance.signals} == {
        "alarm+left": ["a"],
        "alarm": ["b", "c"],
    }
    design.instance.save(tmp_path / "wired.json")
    assert pm.load(tmp_path / "wired.json") == design.instance


def test_a_loss_out_of_reach_gives_the_best_design_and_says_so():
    with pytest.warns(pm.PatrolWarning, match="no design gets down to 0; this one loses 0.88"):
        design = pm.choose_sensors(STAR, CAMERAS[:2], loss=0, start="hub")
    assert (design.reached, design.sensors) == (False, ("left",))


def test_a_target_out_of_reach_does_not_stop_the_rest_from_getting_sensors():
    edges = [pm.Edge("gate", "vault", 40), pm.Edge("gate", "store", 40), pm.Edge("gate", "barn", 500)]
    targets = [pm.Target("vault", 900, 60), pm.Target("store", 600, 60), pm.Target("barn", 400, 60)]
    yard, offer = pm.Instance(edges, targets, candidate_posts=["gate"]), [pm.Sensor("door", ["vault"])]
    design = pm.choose_sensors(yard, offer, 1)
    assert (design.status, design.sensors, design.loss, design.lost) == ("optimal", ("door",), 400, ("barn",))
    assert (design.avoidable_loss, design.result.avoidable_loss, design.cost_bound) == (0, 0, 1)
    assert (design.loss_without, design.avoidable_without) == ({"door": 400}, {"door": pytest.approx(360)})
    assert pm.choose_sensors(yard, offer, loss=400).sensors == ()
    with pytest.warns(pm.PatrolWarning, match="no design gets down to 0"):
        assert pm.choose_sensors(yard, offer, loss=0).sensors == ("door",)


@pytest.mark.parametrize("fixed", [False, True])
def test_a_candidate_named_like_a_signal_is_that_sensor_and_not_a_second(fixed):
    cameras = [pm.Sensor("wide", ["a", "b"], 0, fixed), pm.Sensor("east", ["a"], 0, fixed)]
    game = replace(spokes({"a": 900, "b": 600}), signals=[pm.Signal(own.id, own.targets) for own in cameras])
    with pytest.warns(pm.PatrolWarning, match="'wide', 'east' is in the instance's signals already"):
        design = pm.choose_sensors(game, cameras, 0, "hub")
    assert design.loss == pytest.approx(pm.solve(game, "hub").loss) == pytest.approx(1800 / 7)
    assert design.instance.signals == game.signals
    assert pm.verify_proof(game, design).verdict == "holds"
    with pytest.warns(pm.PatrolWarning, match="every sensor that sees a target fires"):
        assert pm.choose_sensors(game, cameras, 0, "hub", replace=True).loss == 0


@pytest.mark.parametrize("solver", ["highs", "highs-pyomo"])
@pytest.mark.parametrize(("base", "step"), [(1e6, 1), (25_000, 0.01), (5e7, 1)])
@seeds(3)
def test_the_last_digit_of_a_price_counts(seed, base, step, solver):
    game, candidates, rng = posed(seed)
    candidates = [replace(own, cost=base + step * rng.randint(0, 3)) for own in candidates]
    losses = {ids: loss for ids, (_, loss) in designs_of(seed, True)(()).items()}
    designs = {ids: (sum(own.cost for own in candidates if own.id in ids), losses[ids]) for ids in losses}
    wanted = min(loss for _, loss in allowed(designs, candidates))
    design = pm.choose_sensors(game, candidates, loss=wanted, replace=True, pricing_solver=solver)
    cheapest = min(cost for cost, loss in allowed(designs, candidates) if loss <= wanted + 1e-7)
    assert (design.status, design.cost) == ("optimal", pytest.approx(cheapest, abs=step / 10))


def test_values_far_apart_are_told_apart():
    game = spokes({"vault": 1e7, "a": 3, "b": 3, "c": 2}, deadline=1)
    design = pm.choose_sensors(game, [pm.Sensor(name, [name]) for name in game.target_index], 2, "hub")
    assert (design.status, design.loss) == ("optimal", pytest.approx(1.2))


def test_a_search_that_gives_up_keeps_a_valid_design_and_a_true_bound(monkeypatch):
    monkeypatch.setattr(search.SensorSearch, "_design", lambda *_: search.Ending.OUT_OF_TIME)
    design = pm.choose_sensors(STAR, [replace(CAMERAS[0], cost=2), *CAMERAS[1:]], 2, "hub", replace=True)
    assert (design.status, design.loss) == ("heuristic", pytest.approx(4))
    assert design.loss_bound <= 1


def test_no_time_at_all_still_gives_a_plan():
    design = pm.choose_sensors(STAR, CAMERAS, 1, "hub", replace=True, time_limit=0)
    assert design.status == "time_limit"
    assert design.loss_bound <= 4 <= design.loss + 1e-9
    assert pm.verify(design.instance, design.result).valid


@pytest.mark.parametrize(
    ("candidates", "asked", "complaint"),
    [
        ([pm.Sensor("x", ["aa"])], {"budget": 1}, "sees 'aa', which is not a target"),
        ([pm.Sensor("x", ["a"], 3, True)], {"budget": 2}, "fixed sensors cost 3, over the budget of 2"),
        (CAMERAS, {}, "--budget"),
        (CAMERAS, {"budget": -1}, "the budget"),
        (CAMERAS * 2, {"budget": 1}, "given twice"),
        ([], {"budget": 1}, "no candidate"),
        ("cameras.csv", {"budget": 1}, "read_sensors"),
        (CAMERAS, {"budget": 1, "method": "greedy"}, "'method' does not apply"),
    ],
)
def test_a_bad_question_is_refused(candidates, asked, complaint):
    with pytest.raises(pm.InputError, match=complaint):
        pm.choose_sensors(STAR, candidates, **asked)
