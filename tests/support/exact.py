"""Optimal losses in rational arithmetic, for games whose values are too far apart to trust any solver."""

import itertools
import random
from dataclasses import replace
from fractions import Fraction

from brute_force import guarded, joint_sets, random_game

from patrol_models import Signal


def wide_game(seed, **settings):
    """Values up to 1e9 apart, in any unit, and perhaps signal probabilities down to 1e-9."""
    game, rng = random_game(seed, **settings), random.Random(f"wide {seed}")
    unit = rng.choice([1, 1, 1e-7, 1e4])
    spread = rng.choice(
        [lambda: 10 ** rng.uniform(0, 9), lambda: rng.choice([1, 1, 1, 10 ** rng.randint(5, 9)])]
    )
    targets = [replace(target, value=unit * target.value * spread()) for target in game.targets]
    if rng.random() < 0.4:
        targets = [replace(target, deadline=round(0.7 * target.deadline)) for target in targets]
    faint = rng.choice([0, 9])
    weights = [{t: 10 ** rng.uniform(-faint, 0) * p for t, p in s.targets.items()} for s in game.signals]
    signals = [
        Signal(
            signal.id, {t: weight / sum(other.get(t, 0) for other in weights) for t, weight in own.items()}
        )
        for signal, own in zip(game.signals, weights, strict=True)
    ]
    return replace(game, targets=targets, signals=signals)


def simplex(cost, rows, limits):
    """Minimise cost · x over x >= 0 with rows · x == limits. Return the optimum and the reduced costs."""
    n, m = len(cost), len(rows)
    table = [
        [(-1 if limit < 0 else 1) * Fraction(a) for a in (*row, limit)]
        for row, limit in zip(rows, limits, strict=True)
    ]
    basis = list(range(n, n + m))
    table += [[*map(Fraction, cost), Fraction(0)], [-sum(column) for column in zip(*table, strict=True)]]

    def pivot(i, j):
        table[i] = [a / table[i][j] for a in table[i]]
        for k, row in enumerate(table):
            if k != i and row[j]:
                table[k] = [a - row[j] * b if b else a for a, b in zip(row, table[i], strict=True)]
        basis[i] = j

    def descend():
        # Bland's rule, which cannot cycle.
        while (j := next((j for j in range(n) if table[-1][j] < 0), None)) is not None:
            pivot(min((table[i][n] / table[i][j], basis[i], i) for i in range(m) if table[i][j] > 0)[2], j)

    descend()
    assert table.pop()[n] == 0
    for i in range(m):
        if basis[i] >= n and any(table[i][:n]):
            pivot(i, next(j for j in range(n) if table[i][j]))
    descend()
    return -table[-1][n], table[-1][:n]


def _losses(game, posts, miss_rate):
    """Each target's sure loss, and for each signal what each of its maximal sets adds to that."""
    safe = guarded(game, posts)
    worth = {t.id: Fraction(t.value) * (t.id not in safe) for t in game.targets}
    added = [
        [
            {
                t: worth[t] * (1 - Fraction(miss_rate)) * Fraction(p)
                for t, p in s.targets.items()
                if t not in c
            }
            for c in sorted(joint_sets(game, posts, s.targets), key=sorted)
        ]
        for s in game.signals
    ]
    return {t: value * Fraction(miss_rate) for t, value in worth.items()}, added


def levels(game, posts, miss_rate=0.0):
    """Yield the losses of the leximin strategy, the worst first."""
    sure, added = _losses(game, posts, miss_rate)
    plays, caps = [(s, play) for s, own in enumerate(added) for play in own], {}
    while len(caps) < len(sure):
        rows = [
            [*(play.get(t, 0) for _, play in plays), -(t not in caps), *(t == other for other in sure)]
            for t in sure
        ]
        rows += [[*(s == own for own, _ in plays), 0, *[0] * len(sure)] for s in range(len(added))]
        limits = [caps.get(t, 0) - loss for t, loss in sure.items()] + [1] * len(added)
        level, reduced = simplex([*[0] * len(plays), 1, *[0] * len(sure)], rows, limits)
        for target, price in zip(sure, reduced[-len(sure) :], strict=True):
            if target not in caps and (price > 0 or level == 0):
                caps[target] = level
                yield float(level)


def pure_levels(game, posts, miss_rate=0.0):
    sure, added = _losses(game, posts, miss_rate)
    return min(
        sorted(
            (float(loss + sum(play.get(t, 0) for play in choice)) for t, loss in sure.items()), reverse=True
        )
        for choice in itertools.product(*added)
    )


def least_loss(game, posts, miss_rate=0.0):
    return next(levels(game, posts, miss_rate))


def best_levels(game, teams, miss_rate=0.0):
    """The leximin losses over these sets of posts."""
    worst = {team: least_loss(game, team, miss_rate) for team in teams}
    least = min(worst.values())
    tied = [
        list(levels(game, team, miss_rate)) for team, loss in worst.items() if loss <= least * (1 + 1e-12)
    ]
    # Probabilities that sum to 1 only within rounding must not decide a tie.
    return min(tied, key=lambda losses: [float(f"{loss:.10g}") for loss in losses])
