"""Floor plans as a network."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from patrol_models.basics.errors import InputError
from patrol_models.basics.text import naming
from patrol_models.importing.networks.network import Network
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.plans.backdrop import backdrop_of
from patrol_models.importing.plans.choices import refuse_other_options
from patrol_models.importing.plans.floor import Floor, clearance_of, read_floors
from patrol_models.importing.plans.reading import require_scale
from patrol_models.importing.plans.space import Space
from patrol_models.importing.plans.stairs import Flight, read_stairs
from patrol_models.importing.tables.table import Table


@dataclass
class Building(Network):
    """``spaces`` has the free space of each floor, by its level."""

    spaces: dict[str, Space] = field(default_factory=dict)
    flights: Sequence[Flight] = ()


def read_plan(path: str, options: ImportOptions, has_nodes: bool) -> Building:
    with naming(path):
        refuse_other_options(options, has_nodes)
    floors, spaces, walls = read_floors(path, options), {}, []
    levels = [floor.level for floor in floors]
    flights = [] if options.stairs is None else read_stairs(options.stairs, levels, options)
    for floor in floors:
        with naming(floor.label):
            require_scale(floor.drawing)
            _check_frame(floor, floors[0])
            spaces[floor.level] = Space(floor, clearance_of(options))
            walls += spaces[floor.level].walls()
    return Building(
        floors[0].drawing.format,
        {},
        [],
        Table([], options),
        metres_per_coordinate=floors[0].drawing.metres,
        walls=walls,
        backdrops=[backdrop_of(floor.drawing, floor.level) for floor in floors],
        spaces=spaces,
        flights=flights,
    )


def _check_frame(floor: Floor, first: Floor) -> None:
    """Floors may differ in size, origin and resolution. Radii and bearings need one unit and one north."""
    own, usual = floor.drawing, first.drawing
    if not math.isclose(own.metres or 0, usual.metres or 0, rel_tol=1e-6):
        raise InputError(
            f"has {own.metres:g} m in a unit of position, but {first.label} has {usual.metres:g} m; "
            "export all floors at one scale"
        )
    if (np.sign(own.step) != np.sign(usual.step)).any():
        raise InputError(f"counts y the other way up than {first.label}; give all floors in one format")
