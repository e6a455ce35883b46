"""Alarm systems of cameras with overlapping local views."""

import random
from collections.abc import Sequence

import numpy as np

from patrol_models.basics.arrays import Ints
from patrol_models.game.parts import Signal, Vertex

MAX_CAMERAS = 1000
CAMERAS_PER_TARGET = 2
SPREADING_ROUNDS = 5


def camera_signals(targets: Sequence[Vertex], count: int, rng: random.Random) -> list[Signal]:
    """Spread cameras over the targets, with the one range at which two see a target on average.

    A target is also seen by its nearest camera, and raises each of its k cameras with probability 1/k.
    """
    # Whole coordinates keep the outcome the same on every machine.
    points = np.array([(target.x, target.y) for target in targets], dtype=np.int64)
    distances = _squared_distances(_spread(points, count, rng), points)
    sightings = min(CAMERAS_PER_TARGET * len(points), distances.size)
    sees = distances <= np.partition(distances.ravel(), sightings - 1)[sightings - 1]
    sees[distances.argmin(axis=0), np.arange(len(points))] = True
    sees[np.arange(count), distances.argmin(axis=1)] = True
    return [
        Signal(f"camera {number}", [targets[index].id for index in np.flatnonzero(view).tolist()])
        for number, view in enumerate(sees, 1)
    ]


def _spread(points: Ints, count: int, rng: random.Random) -> Ints:
    """Put each camera far from the earlier ones, then centre it on its nearest targets; west to east."""
    chosen = [rng.randrange(len(points))]
    away = _squared_distances(points[chosen], points)[0]
    while len(chosen) < count:
        chosen.append(int(away.argmax()))
        away = np.minimum(away, _squared_distances(points[chosen[-1:]], points)[0])
    cameras = points[chosen]
    for _ in range(SPREADING_ROUNDS):
        nearest = _squared_distances(cameras, points).argmin(axis=0)
        for camera in np.unique(nearest):
            own = points[nearest == camera]
            cameras[camera] = own.sum(axis=0) // len(own)
    return cameras[np.lexsort((cameras[:, 1], cameras[:, 0]))]


def _squared_distances(cameras: Ints, points: Ints) -> Ints:
    return (cameras[:, [0]] - points[:, 0]) ** 2 + (cameras[:, [1]] - points[:, 1]) ** 2
