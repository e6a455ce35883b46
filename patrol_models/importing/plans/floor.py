"""The floors of a building, each with what is taken for its floor."""

import os
from dataclasses import dataclass, replace

import numpy as np

from patrol_models.basics.arrays import Bools
from patrol_models.basics.errors import InputError, some_of
from patrol_models.basics.text import FilePath, naming
from patrol_models.importing.networks.levels import floors_in
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.plans.doors import read_doors, with_doors
from patrol_models.importing.plans.drawing import Drawing
from patrol_models.importing.plans.outside import outside_of
from patrol_models.importing.plans.reading import read_drawing
from patrol_models.importing.plans.specks import without_specks

CLEARANCE_METRES = 0.2
# With no scale, sizes are judged as if the plan were so many metres across.
USUAL_METRES = 50.0


@dataclass(frozen=True, eq=False)
class Floor:
    """``drawing`` has the doors as the user set them, and lacks so many ``specks`` of dirt.

    ``walkable`` is its light pixels, less the outside of the building. A lone floor's ``level`` may be "".
    """

    level: str
    drawing: Drawing
    walkable: Bools
    label: str = ""
    specks: int = 0

    @property
    def outside(self) -> Bools:
        return self.drawing.light & ~self.walkable


def read_floors(path: FilePath, options: ImportOptions) -> list[Floor]:
    """The first is that of ``path``. It needs no scale. Errors name their file."""
    files = _files(path, options)
    doors = read_doors(options.doors, list(files), options) if options.doors is not None else []
    floors = []
    for level, file in files.items():
        with naming(label := os.fspath(file)):
            drawing = read_drawing(file, options)
        pixel = pixel_metres(drawing)
        light, specks = without_specks(drawing.light, pixel)
        own = [door for door in doors if door.level == level]
        drawing = with_doors(replace(drawing, light=light), own, pixel, clearance_of(options))
        light = drawing.light
        walkable = light if options.outside else light & ~outside_of(light, pixel, label)
        floors.append(Floor(level, drawing, walkable, label, specks))
    return floors


def clearance_of(options: ImportOptions) -> float:
    return CLEARANCE_METRES if options.clearance is None else options.clearance


def pixel_metres(drawing: Drawing) -> float:
    """The longer side of a pixel, or a guess at it."""
    if drawing.metres is None:
        return USUAL_METRES / max(drawing.light.shape)
    return float(np.abs(drawing.step).max() * drawing.metres)


def _files(path: FilePath, options: ImportOptions) -> dict[str, FilePath]:
    if options.level is None and not options.floors:
        return {"": path}
    files: dict[str, FilePath] = {}
    for name, file in [(0 if options.level is None else options.level, path), *options.floors.items()]:
        if len(levels := floors_in(str(name))) != 1:
            raise InputError(f"{name!r} is not the name of one floor; give --level and --floor one each")
        if levels[0] in files:
            raise InputError(
                f"two floors are called {some_of(levels)}; rename one, or name the first with --level"
            )
        files[levels[0]] = file
    return files
