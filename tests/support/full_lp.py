"""The game under rules as one LP over every route, and seeded rules of each kind. No search is involved."""

import functools
import itertools
import math
import random
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pyomo.environ as pyo
from brute_force import distances, guarded
from pyomo.contrib.solver.solvers.highs import Highs


def chance(game, target, arrival):
    if not (scatter := math.hypot(game.travel_spread * arrival, target.deadline_sd)):
        return float(arrival <= target.deadline * (1 + 1e-9))
    return found if (found := NormalDist().cdf((target.deadline - arrival) / scatter)) >= 0.01 else 0.0


def routes_from(game, post, names):
    """Every order of stops that all have a chance, as a map to those chances, with the time until home."""
    distance, targets = distances(game), {target.id: target for target in game.targets}
    safe = guarded(game, [post])

    def extend(here, leaves, stops):
        yield stops, leaves + distance[here][post]
        for name in (name for name in names if name not in stops and distance[here][name] < math.inf):
            arrival = leaves + distance[here][name]
            if found := 1.0 if name in safe and not arrival else chance(game, targets[name], arrival):
                check = targets[name].check_time * (name not in safe)
                yield from extend(name, arrival + check, stops | {name: found})

    return extend(post, 0.0, {})


def undominated(rows):
    kept = np.empty((0, rows.shape[1]))
    for row in rows[np.argsort(-rows.sum(axis=1))]:
        if not (kept >= row).all(axis=1).any():
            kept = np.vstack([kept, row])
    return kept


def columns_of(game, posts, names, keeps=None, timed=False):
    """The chances at these targets, and the duration, of each choice of a route for every patroller."""
    names, safe = list(names), guarded(game, posts)
    joint = np.array([[*(float(name in safe) for name in names), 0.0]])
    for post in posts:
        routes = [
            [*(stops.get(name, 0.0) for name in names), -time if timed else 0.0]
            for stops, time in routes_from(game, post, names)
            if (not keeps or keeps(tuple(stops))) and not (timed and time == math.inf)
        ]
        own = undominated(np.array(routes).reshape(-1, len(names) + 1))
        both = np.maximum(joint[:, None], own)
        both[:, :, -1] = np.minimum(joint[:, None, -1], own[:, -1])
        joint = undominated(both.reshape(-1, len(names) + 1))
    return [(dict(zip(names, row, strict=False)), -row[-1]) for row in joint.tolist()]


def chances_of(game, posts, signal):
    return [chances for chances, _ in columns_of(game, posts, signal.targets)]


def optimum(game, posts, rules=None, keeps=None, miss_rate=0.0, attacks=1, decoys=0):
    """The best objective from these posts, or None if no plan keeps the rules."""
    targets, signals = {t.id: t for t in game.targets}, {s.id: s for s in game.signals}
    m, safe = pyo.ConcreteModel(), guarded(game, posts)
    m.TARGETS, m.SIGNALS = pyo.Set(initialize=list(targets)), pyo.Set(initialize=list(signals))
    m.ALARMS = pyo.Set(initialize=[(s, t) for s in signals for t in signals[s].targets])
    m.play, m.at_post, m.duration = pyo.VarList(bounds=(0, 1)), pyo.Var(), pyo.Var(m.SIGNALS)
    m.covered, m.protection, m.loss = pyo.Var(m.ALARMS), pyo.Var(m.TARGETS), pyo.Var()
    m.facts = pyo.ConstraintList()

    @functools.cache
    def response(ringing):
        names = dict.fromkeys(t for s in sorted(ringing) for t in signals[s].targets)
        timed = len(ringing) == 1 and signals[min(ringing)].false_alarm_rate > 0
        kept = keeps and (lambda stops: all(keeps(stops, s) for s in ringing))
        plays = [(m.play.add(), *column) for column in columns_of(game, posts, names, kept, timed)]
        m.facts.add(sum(play for play, *_ in plays) == m.at_post)
        covered = {t: sum(own[t] * play for play, own, _ in plays) for t in names}
        return covered, sum(time * play for play, _, time in plays)

    def raised(t):
        heard = targets[t].detection * (1 - miss_rate)
        return [({s}, heard * own.targets[t]) for s, own in signals.items() if t in own.targets] + [
            (set(), 1 - heard)
        ]

    def stopped(t, struck, decoy):
        total = 0 * m.at_post
        for outcome in itertools.product(*map(raised, struck)):
            ringing = frozenset(decoy).union(*(own for own, _ in outcome))
            if (p := math.prod(p for _, p in outcome)) and ringing:
                total += p * response(ringing)[0].get(t, 0)
        return m.at_post if t in safe else total

    for s in signals:
        covered, duration = response(frozenset([s]))
        m.facts.add(m.duration[s] == duration)
        for t in covered:
            m.facts.add(m.covered[s, t] == covered[t])
    m.facts.add(m.at_post + sum(own.false_alarm_rate * m.duration[s] for s, own in signals.items()) == 1)
    for t, target in targets.items():
        m.facts.add(m.protection[t] >= target.min_protection)
    m.target_loss = pyo.Expression(m.TARGETS, rule=lambda m, t: targets[t].value * (1 - m.protection[t]))
    for struck in (own for count in range(attacks) for own in itertools.combinations(targets, count + 1)):
        for decoy in [(), *((s,) for s in signals if decoys)]:
            chances = {t: stopped(t, struck, decoy) for t in struck}
            m.facts.add(sum(targets[t].value * (1 - chances[t]) for t in struck) <= m.loss)
            for t in struck:
                m.facts.add(m.protection[t] <= chances[t])
    m.objective = pyo.Objective(expr=m.loss)
    if rules:
        rules(m)
    found = Highs().solve(m, load_solutions=False, raise_exception_on_nonoptimal_result=False)
    assert found.termination_condition.name in ("convergenceCriteriaSatisfied", "provenInfeasible")
    return found.incumbent_objective


def best_of(game, given, count, rules=None, keeps=None, miss_rate=0.0, maximises=False, **threat):
    teams = itertools.combinations_with_replacement(game.candidate_posts or game.vertex_index, count)
    found = [optimum(game, [*given, *free], rules, keeps, miss_rate, **threat) for free in teams]
    return (max if maximises else min)((value for value in found if value is not None), default=None)


GAME_RULES = ("floors", "zones", "odds", "coverage", "excess", "defined", "blend")
ROUTE_RULES = ("apart", "few", "together", "forced", "wings", "order")


def game_rules(kind, game, seed):
    """The game, perhaps with floors; a function of rules, or None; and whether that maximises."""
    rng, names = random.Random(f"{kind} {seed}"), list(game.target_index)
    zone, share = rng.sample(names, 3), rng.choice([0.3, 0.5, 0.7, 0.9, 1])
    weights = {name: rng.choice([0, 1, rng.random()]) for name in names}
    if kind == "floors":
        floors = {name: rng.choice([0.2, 0.5, share]) for name in zone[:2]}
        return (
            replace(game, targets=[replace(t, min_protection=floors.get(t.id, 0)) for t in game.targets]),
            None,
            False,
        )

    def rules(m):
        expected = sum(weights[t] * m.target_loss[t] for t in m.TARGETS)
        if kind == "zones":
            m.zone = pyo.Constraint(expr=sum(m.protection[t] for t in zone) >= 2.5 * share)
            m.half = pyo.Constraint(expr=(0.1 * share, m.covered[m.ALARMS.first()], 1))
        elif kind == "odds":
            m.objective.set_value(expected)
            m.floor = pyo.Constraint(expr=m.protection[zone[0]] >= share / 2)
        elif kind == "coverage":
            m.objective.deactivate()
            m.seen = pyo.Objective(expr=sum(m.protection[t] for t in m.TARGETS), sense=pyo.maximize)
            m.cap = pyo.Constraint(expr=m.loss <= (0.2 + share / 2) * game.largest_value)
        elif kind == "excess":
            # The sum of the two largest losses.
            m.level, m.over = pyo.Var(), pyo.Var(m.TARGETS, bounds=(0, None))
            m.above = pyo.Constraint(m.TARGETS, rule=lambda m, t: m.over[t] >= m.target_loss[t] - m.level)
            m.objective.set_value(2 * m.level + sum(m.over.values()))
        elif kind == "defined":
            m.total = pyo.Var(bounds=(0, (1.3 - share) * game.largest_value))
            m.is_total = pyo.Constraint(expr=m.total == sum(m.target_loss[t] for t in zone))
        else:
            m.objective.set_value(m.loss + 0.2 * expected)

    return game, rules, kind == "coverage"


def route_rules(kind, game, seed):
    """The same rule twice: as rows on a route, and as a test of its stops."""
    rng = random.Random(f"{kind} {seed}")
    signal = max(game.signals, key=lambda own: len(own.targets))
    a, b, c = rng.sample(list(signal.targets if len(signal.targets) > 2 else game.target_index), 3)
    most, wing = rng.choice([1, 2]), set(rng.sample(list(game.target_index), len(game.targets) // 2))

    def rows(route, name):
        visit = route.visit
        if kind == "apart":
            route.apart = pyo.Constraint(expr=visit[a] + visit[b] + visit[c] <= 1)
        elif kind == "few":
            route.few = pyo.Constraint(expr=sum(visit[t] for t in route.TARGETS) <= most)
        elif kind == "together":
            route.key = pyo.Constraint(expr=visit[a] >= visit[b])
            route.pair = pyo.Constraint(expr=visit[a] == visit[c])
        elif kind == "forced" and name == signal.id:
            route.either = pyo.Constraint(expr=visit[a] + visit[b] >= 1)
        elif kind == "wings":
            route.east = pyo.Var(domain=pyo.Binary)
            route.in_east = pyo.Constraint(expr=sum(visit[t] for t in wing) <= 1e7 * route.east)
            route.in_west = pyo.Constraint(
                expr=sum(visit[t] for t in visit if t not in wing) <= 1e7 * (1 - route.east)
            )
        elif kind == "order":
            route.first = pyo.Constraint(expr=route.use[route.start, a] == visit[a])
            route.no_way = pyo.Constraint(expr=route.use[b, c] + route.use[c, b] <= 0)

    def keeps(stops, name):
        return {
            "apart": len({a, b, c} & {*stops}) <= 1,
            "few": len(stops) <= most,
            "together": (a in stops) >= (b in stops) and (a in stops) == (c in stops),
            "forced": name != signal.id or a in stops or b in stops,
            "wings": wing >= {*stops} or wing.isdisjoint(stops),
            "order": a not in stops[1:] and {b, c} not in map(set, itertools.pairwise(stops)),
        }[kind]

    return rows, keeps


def with_distances(game):
    """Rules on the order of stops are refused where two targets are no time apart."""
    return replace(game, edges=[replace(edge, time=edge.time or math.e / 4) for edge in game.edges])
