"""Which options are for floor plans, and which for other networks."""

from collections.abc import Iterable, Mapping
from typing import Any

from patrol_models.basics.errors import InputError
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.plans.reading import READER_OPTIONS, is_plan

WALKING_SPEED = 1.4
_FOR_PLANS = (*READER_OPTIONS, "clearance", "outside", "level", "floors", "stairs", "doors")
_OTHER_TIMES = ("time_field", "unit_times", "speed_field")
_NOT_FOR_PLANS = (
    *_OTHER_TIMES,
    *("length_field", "length_unit", "steps_speed", "escalator_speed", "crs", "points_crs", "tolerance"),
    *("two_way", "directed", "oneway_values", "mode", "keys", "where", "join", "snap_to", "snap_anywhere"),
)
_FLAGS = {"floors": "floor", "wall_layers": "wall-layer"}


def options_for(network: object, given: Mapping[str, Any]) -> ImportOptions:
    """A floor plan is walked, unless another speed is given."""
    if is_plan(network) and given.get("speed") is None and not any(map(given.get, _OTHER_TIMES)):
        given = {**given, "speed": WALKING_SPEED}
    return ImportOptions(**given)


def refuse_plan_options(options: ImportOptions) -> None:
    for flag in _given(options, _FOR_PLANS):
        raise InputError(f"is no floor plan, which {flag} is for; leave that out")


def refuse_other_options(options: ImportOptions, has_nodes: bool) -> None:
    others = _given(options, _NOT_FOR_PLANS) + ["--nodes"] * has_nodes
    for flag in others + ["--layer for the network"] * ("network" in options.layers):
        instead = {"--length-unit": "use --scale", "--layer for the network": "use --wall-layer"}
        raise InputError(f"is a floor plan, which {flag} is not for; {instead.get(flag, 'leave that out')}")
    if options.stairs is None:
        for flag in _given(options, ("lift_time", "floor_time")):
            raise InputError(f"{flag} is for the lifts in a table of --stairs; give one, or leave that out")
    elif not options.floors:
        raise InputError("--stairs joins floors; give the others with --floor NAME=FILE")


def _given(options: ImportOptions, names: Iterable[str]) -> list[str]:
    plain, flags = ImportOptions(), []
    for name in names:
        own, usual = getattr(options, name), getattr(plain, name)
        if own is not None if usual is None else own != usual:
            flags.append(f"--{_FLAGS.get(name, name.replace('_', '-'))}")
    return flags
