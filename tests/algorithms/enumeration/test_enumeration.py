import itertools
import random
from dataclasses import replace

import brute_force
import networkx as nx
import numpy as np
import pytest
from small_games import game_of, routing_of

from patrol_models import InputError, Instance, Target, covering_sets, generators, load
from patrol_models.algorithms.enumeration.branch_and_bound import insertion_scores
from patrol_models.algorithms.enumeration.dominance import MaximalOrders
from patrol_models.algorithms.enumeration.methods import list_routes
from patrol_models.algorithms.enumeration.monotonic import monotonic_orders, rankings
from patrol_models.game.stopping import Stop
from patrol_models.questions.options import Options

METHODS = ["dp", "bnb", "greedy", "monotonic"]


class StopAfter(Stop):
    """Falls due after so many looks, so that a test can stop a run anywhere without a clock."""

    def __init__(self, looks):
        super().__init__()
        self.looks = looks

    @property
    def remaining(self):
        self.looks -= 1
        return float(self.looks >= 0)


def listed(game, post, method, stop=None, **options):
    """The listing, and the time of its route for each set; every route is walked on other distances."""
    routing = routing_of(game, post)
    listing = list_routes(routing, Options(method=method, **options), stop or Stop())
    distance = brute_force.distances(game)
    deadline = {target.id: target.deadline for target in game.targets}
    costs = {}
    for order in listing.orders:
        names, clock = [routing.targets[target] for target in order], 0
        assert len(set(names)) == len(names)
        for here, there in itertools.pairwise([post, *names]):
            clock += distance[here][there]
            assert clock <= deadline[there] * (1 + 1e-9)
        costs[frozenset(names)] = clock
    assert costs
    return listing, costs


def quickest_maximal(game, post):
    quickest = brute_force.covering_sets(game, post, [target.id for target in game.targets])
    return {covered: quickest[covered] for covered in brute_force.maximal(quickest)}


def tied_game(seed):
    """Many zero-time edges, and tenths whose sums tie only up to rounding."""
    rng = random.Random(seed)
    names = [f"v{i}" for i in range(7)]
    edges = [(rng.choice(names[:i]), names[i]) for i in range(1, 7)]
    edges += [rng.sample(names, 2) for _ in range(rng.randint(0, 6))]
    timed = [(*edge, rng.choice([0, 0, 0.1, 0.2, 0.3])) for edge in edges]
    return game_of(timed, {name: rng.randint(0, 9) / 10 for name in names}, directed=seed % 2 == 0)


def small_games(count):
    for seed in range(count):
        yield brute_force.random_game(seed, real_times=seed % 2 == 0, common_deadline=seed % 5 == 0)
        yield tied_game(seed)


def test_dp_lists_exactly_the_maximal_sets_by_their_quickest_routes():
    for game in small_games(200):
        listing, costs = listed(game, "v0", "dp")
        assert listing.complete
        assert len(listing.orders) == len(costs)
        assert costs == pytest.approx(quickest_maximal(game, "v0"))


@pytest.mark.parametrize("delta", [0, 2, 100])
def test_exact_branch_and_bound_lists_the_maximal_sets(delta):
    for game in small_games(35):
        listing, costs = listed(game, "v0", "bnb", delta=delta)
        assert listing.complete
        assert costs.keys() == quickest_maximal(game, "v0").keys()


def test_exact_branch_and_bound_equals_the_dp_on_the_hard_family():
    for seed in range(2):
        game = generators.hard(9, 0.25, seed)
        assert listed(game, "0", "bnb")[1].keys() == listed(game, "0", "dp")[1].keys()


@pytest.mark.parametrize(("method", "rho"), [("greedy", 0), ("bnb", 0.3), ("monotonic", 0)])
def test_heuristics_list_real_undominated_routes_that_reach_every_target(method, rho):
    for game in small_games(30):
        listing, costs = listed(game, "v0", method, rho=rho)
        reachable = frozenset().union(*quickest_maximal(game, "v0"))
        assert frozenset().union(*costs) == reachable
        assert brute_force.maximal(costs) == costs.keys()
        assert not (listing.complete and reachable)


@pytest.mark.parametrize("method", METHODS)
def test_a_run_stopped_anywhere_returns_real_routes_and_claims_nothing(method):
    game = generators.hard(8, 0, 1)
    for looks in range(0, 60, 3):
        stop = StopAfter(looks)
        listing, costs = listed(game, "0", method, stop)
        assert listing.complete == (stop.looks >= 0 and method in ("dp", "bnb"))
        assert stop.looks >= -3
        assert len(frozenset().union(*costs)) == 8


@pytest.mark.parametrize("method", METHODS)
def test_with_nothing_in_reach_the_empty_order_is_listed(method):
    assert listed(game_of([("v", "a", 5)], {"a": 1}), "v", method)[0].orders == [()]


def test_dp_refuses_at_its_state_cap():
    game = generators.hard(10, 0.3)
    needed = listed(game, "0", "dp")[0].states
    assert listed(game, "0", "dp", max_states=needed)[0].complete
    with pytest.raises(InputError, match=f"cap of {needed - 1:,} states.*'cg'.*max_states"):
        listed(game, "0", "dp", max_states=needed - 1)


def test_dp_counts_the_proper_covering_sets():
    clique = Instance.from_networkx(nx.complete_graph(6), [Target(str(i), 1, 3) for i in range(1, 6)])
    listing, _ = listed(clique, "0", "dp")
    assert (listing.covering_sets, len(listing.orders)) == (5 + 10 + 10, 10)
    # On a line they are the stretches that hold the post.
    line = Instance.from_networkx(nx.path_graph(7), [Target(str(i), 1, 99) for i in range(7)])
    listing, _ = listed(line, "2", "dp")
    assert (listing.covering_sets, len(listing.orders)) == (3 * 5, 1)


def states_of(game, post):
    return list_routes(routing_of(game, post), Options(method="dp"), Stop()).states


@pytest.mark.parametrize("family", ["line", "cycle"])
@pytest.mark.parametrize("unit", [1, 0.1])
def test_states_grow_quadratically_on_lines_and_cycles(family, unit):
    counts = {}
    for size in (50, 100, 200):
        game = generators.generate(family, targets=size)
        edges = [replace(edge, time=edge.time * unit) for edge in game.edges]
        targets = [replace(target, deadline=target.deadline * unit) for target in game.targets]
        counts[size] = states_of(replace(game, edges=edges, targets=targets), str(size // 2))
        assert counts[size] <= size**2
    assert 3 < counts[100] / counts[50] < 5
    assert 3 < counts[200] / counts[100] < 5


@pytest.mark.parametrize(("leaves", "length"), [(3, 5), (3, 15), (4, 6)])
def test_states_are_polynomial_on_trees_with_few_leaves(leaves, length):
    legs = [["hub", *(f"{leg}.{step}" for step in range(length))] for leg in range(leaves)]
    edges = [pair for leg in legs for pair in itertools.pairwise(leg)]
    game = game_of(edges, {name: 10_000 for leg in legs for name in leg[1:]})
    # A state is how far each leg has been walked, and the leg it ends on.
    assert states_of(game, "hub") == leaves * length * (length + 1) ** (leaves - 1)


def test_targets_joined_by_zero_time_edges_are_taken_in_one_order():
    names = [f"t{i}" for i in range(12)]
    for directed in (False, True):
        edges = [("v", names[-1], 1), *((b, a, 0) for a, b in itertools.pairwise(names))]
        listing, costs = listed(game_of(edges, dict.fromkeys(names, 1), directed=directed), "v", "dp")
        assert (listing.states, costs) == (12, {frozenset(names): 1})


def test_an_expired_target_does_not_block_the_way():
    first_step = game_of([("v", "u"), ("u", "a"), ("a", "b")], {"a": 1, "b": 5})
    assert listed(first_step, "v", "dp")[1].keys() == {frozenset("b")}
    later_step = game_of([("c", "v"), ("v", "a"), ("a", "b")], {"a": 1, "b": 4, "c": 1})
    assert listed(later_step, "v", "dp")[1].keys() == {frozenset("ab"), frozenset("bc")}


def test_a_set_within_one_larger_by_two_is_dominated():
    # Going straight to c strands the patroller, and no proper set has two targets and holds c.
    edges = [("v", "c", 1), ("v", "a", 1), ("a", "b", 1), ("b", "c", 1)]
    listing, costs = listed(game_of(edges, dict.fromkeys("abc", 3), directed=True), "v", "dp")
    assert (listing.covering_sets, costs) == (4, {frozenset("abc"): 3})


def test_branch_and_bound_inserts_at_the_front():
    # The tree of b comes first, and closing it prunes every later route with b in it.
    game = game_of([("v", "a"), ("v", "b")], {"b": 3, "a": 1})
    assert listed(game, "v", "bnb")[1].keys() == {frozenset("ab")}


def test_extra_mileage_counts_from_the_target_before_the_gap():
    routing = routing_of(game_of([("v", "a", 2), ("v", "b", 1)], {"a": 10, "b": 6}), "v")
    # Before a: b has 5 to spare, and a's margin of 8 loses 2. After a: b has 1 to spare.
    assert insertion_scores(routing, (0,), np.array([1])).ravel() == pytest.approx([5, 1])
    # Before b: a has 8 to spare, and b's margin of 5 loses 4. After b: the leg of 3 is the mileage.
    assert insertion_scores(routing, (1,), np.array([0])).ravel() == pytest.approx([1, 2])


def test_rho_runs_from_exact_to_greedy():
    game = generators.hard(10, 0.25, 2)
    exact, half, one = (listed(game, "0", "bnb", rho=rho)[0] for rho in (0, 0.5, 1))
    assert (exact.complete, half.complete, one.complete) == (True, False, False)
    assert one == listed(game, "0", "greedy")[0]
    assert len(one.orders) <= 10
    assert one.states <= 10**2 < exact.states


def test_delta_decides_which_targets_are_inserted_first():
    games = [generators.star(8, seed) for seed in range(5)]
    assert any(listed(g, "0", "greedy", delta=0)[1] != listed(g, "0", "greedy", delta=6)[1] for g in games)


def test_monotonic_orders_follow_their_ranking_and_the_longest_is_found():
    for seed, game in enumerate(small_games(40)):
        routing = routing_of(game, "v0")
        ranking = random.Random(seed).sample(range(len(routing)), len(routing))
        possible = {
            order
            for length in range(1, len(ranking) + 1)
            for order in itertools.combinations(ranking, length)
            if routing.in_time(order)
        }
        orders = list(monotonic_orders(routing, np.array(ranking, dtype=int), Stop()))
        assert set(orders) <= possible
        tails = {(order[i], len(order) - i) for order in orders for i in range(len(order))}
        assert tails == {(order[0], len(order)) for order in possible}


def test_monotonic_rankings_are_by_distance_deadline_and_time_to_spare():
    game = game_of([("v", "a", 1), ("v", "b", 2), ("v", "c", 6)], {"a": 9, "b": 7, "c": 8})
    found = [ranking.tolist() for ranking in rankings(routing_of(game, "v"), 2, 0)]
    assert found[:3] == [[0, 1, 2], [1, 2, 0], [2, 1, 0]]
    assert len(found) == 5


def test_monotonic_drops_a_late_target():
    assert listed(game_of([("v", "a", 2), ("v", "b")], {"a": 1, "b": 1}), "v", "monotonic")[1] == {
        frozenset("b"): 1
    }


def test_monotonic_follows_its_seed_and_restarts_only_add():
    game = generators.hard(14, 0.2, 1)
    few, same, other = (listed(game, "0", "monotonic", restarts=2, seed=seed)[1] for seed in (1, 1, 2))
    many = listed(game, "0", "monotonic", restarts=20, seed=1)[1]
    assert few == same != other
    assert few != many
    assert all(any(covered <= larger for larger in many) for covered in few)


def test_maximal_orders_keep_one_order_for_each_undominated_set():
    rng = random.Random(0)
    orders = [tuple(rng.sample(range(10), rng.randint(0, 6))) for _ in range(300)]
    found = MaximalOrders(10)
    for order in orders:
        found.add(order)
    kept = [frozenset(order) for order in found.orders()]
    assert len(kept) == len(set(kept))
    assert set(kept) == brute_force.maximal(map(frozenset, orders))


def test_a_line_with_differing_deadlines_can_have_exponentially_many_maximal_sets():
    # Of each pair of targets at -4**i and 4**i, a route covers one, whichever it chose before.
    places = sorted([0, *(side * 4**i for i in range(6) for side in (-1, 1))])
    edges = [(str(a), str(b), b - a) for a, b in itertools.pairwise(places)]
    game = game_of(edges, {str(place): 2 * abs(place) for place in places if place})
    assert len(covering_sets(game, "0")) == 2**6


def test_a_target_reached_at_its_deadline_is_covered():
    game = game_of([("v", "a", 0.1), ("a", "b", 0.2)], {"a": 0.1, "b": 0.3})
    for method in METHODS:
        assert listed(game, "v", method)[1].keys() == {frozenset("ab")}


def test_covering_sets_gives_each_signals_maximal_sets_with_walks_and_costs():
    for game in small_games(40):
        for signal in game.signals:
            quickest = brute_force.covering_sets(game, "v0", signal.targets)
            found = covering_sets(game, "v0", signal.id)
            assert {each.targets for each in found} == brute_force.maximal(quickest)
            for each in found:
                walked = sum(game.arc_times[step] for step in itertools.pairwise(each.route.path))
                assert [each.cost, walked] == pytest.approx([quickest[each.targets]] * 2)
                assert each.route.path[0] == "v0"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": "v9"}, "not a vertex"),
        ({"start": "v0", "signal": "alarms"}, "did you mean 'alarm'"),
        ({"start": "v0", "max_states": 0}, "at least 1"),
        ({"start": "v0", "max_states": 3}, "cap of 3 states"),
    ],
)
def test_covering_sets_refuses_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        covering_sets(load("hourglass"), **arguments)
