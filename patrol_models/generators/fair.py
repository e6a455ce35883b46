"""A synthetic fair site, after the paper's description of Expo 2015.

A lot is (column, row). Row 0 is the main avenue, and each column is a lane of pavilions off it,
except for one, which is the cross avenue.
"""

import math
import random

from patrol_models.game.instance import Instance
from patrol_models.game.parts import Edge, Target, Vertex
from patrol_models.generators.cameras import MAX_CAMERAS, camera_signals
from patrol_models.generators.draws import checked_count, seeded

Lot = tuple[int, int]

LOTS_PER_COLUMN = 5.5
LONGEST_LANE = 12
COLUMN_METRES, ROW_METRES = 50, 55
METRES_PER_SECOND = 1500 / 450
TIME_STEP = 5
SHORTCUT_CHANCE = 0.85
# From the fence inwards, as shares of the time to walk the main avenue.
DEADLINE_LEVELS = (6 / 9, 7 / 9, 8 / 9, 1)
VALUE_LEVELS = (0.25, 0.5, 0.75, 1)


def fair_site(targets: int = 170, signals: int | None = None, seed: int = 0) -> Instance:
    """Two avenues and lanes of pavilions, in metres and seconds; every vertex is a target.

    Values and deadlines have four levels, and deadlines are tightest at the fence.
    By default there are two camera signals for every 17 targets.
    """
    count, rng = checked_count(targets, "targets", 30), seeded(seed)
    most = min(count, MAX_CAMERAS)
    cameras = min(round(count / 8.5), most) if signals is None else checked_count(signals, "signals", 1, most)
    columns = round(count / LOTS_PER_COLUMN)
    crossing = round(0.6 * columns)
    lots = _lots(count, columns, crossing)
    places = _places(lots, crossing, rng)
    edges = [
        Edge(places[lot].id, places[other].id, _walking_time(places[lot], places[other]))
        for lot, other in _paths(lots, rng)
    ]
    avenue_time = (columns - 1) * COLUMN_METRES / METRES_PER_SECOND

    def target(lot: Lot) -> Target:
        mean = avenue_time * DEADLINE_LEVELS[min(_depth(lot, places), len(DEADLINE_LEVELS)) - 1]
        # Crowds gather on the avenues.
        odds = (1, 2, 3, 3) if lot[1] == 0 or lot[0] == crossing else (3, 3, 2, 1)
        value = rng.choices(VALUE_LEVELS, odds)[0]
        return Target(places[lot].id, value, TIME_STEP * round(rng.gauss(mean / TIME_STEP, 1)))

    return Instance(
        edges,
        [target(lot) for lot in lots],
        camera_signals(list(places.values()), cameras, rng),
        vertices=list(places.values()),
        name="a synthetic fair site, after the paper's account of Expo 2015",
        time_unit="s",
    )


def _lots(count: int, columns: int, crossing: int) -> list[Lot]:
    """The lots within an outline that tapers to both gates and is widest at the cross avenue."""

    def remoteness(lot: Lot) -> float:
        column, row = lot
        side = crossing if column < crossing else columns - 1 - crossing
        width = 1.5 if column == crossing else 1 - 0.75 * ((column - crossing) / side) ** 2
        return abs(row) / (width * (1.3 if row > 0 else 1))

    rows = range(-LONGEST_LANE, LONGEST_LANE + 1)
    return sorted(
        sorted(((column, row) for column in range(columns) for row in rows), key=remoteness)[:count]
    )


def _places(lots: list[Lot], crossing: int, rng: random.Random) -> dict[Lot, Vertex]:
    places = {}
    for column, row in lots:
        x, y = COLUMN_METRES * column, ROW_METRES * row
        side = f"{'N' if row > 0 else 'S'}{abs(row)}"
        if row == 0:
            places[column, row] = Vertex(f"avenue-{column + 1}", x, y)
        elif column == crossing:
            places[column, row] = Vertex(f"cross-{side}", x, y)
        else:
            x, y = x + rng.randint(-10, 10), y + rng.randint(-12, 12)
            places[column, row] = Vertex(f"pavilion-{column + 1}{side}", x, y)
    return places


def _paths(lots: list[Lot], rng: random.Random) -> list[tuple[Lot, Lot]]:
    """Every lane, the main avenue, and some shortcuts between neighbouring lanes."""
    present = set(lots)
    lanes = [((column, row), (column, row + 1)) for column, row in lots]
    across = [
        ((column, row), (column + 1, row))
        for column, row in lots
        if row == 0 or rng.random() < SHORTCUT_CHANCE
    ]
    return [path for path in lanes + across if path[1] in present]


def _walking_time(one: Vertex, other: Vertex) -> int:
    metres = math.dist((one.x or 0, one.y or 0), (other.x or 0, other.y or 0))
    return TIME_STEP * round(metres / METRES_PER_SECOND / TIME_STEP)


def _depth(lot: Lot, places: dict[Lot, Vertex]) -> int:
    """The straight steps from a lot to the nearest spot outside the fence."""
    column, row = lot
    steps = 1
    while all((column + x, row + y) in places for x, y in ((steps, 0), (-steps, 0), (0, steps), (0, -steps))):
        steps += 1
    return steps
