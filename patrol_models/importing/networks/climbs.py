"""The times of steps, escalators and lifts."""

from collections.abc import Sequence

from patrol_models.basics.errors import InputError
from patrol_models.importing.networks.network import Link, Network
from patrol_models.importing.networks.ways import Tags
from patrol_models.importing.options import ImportOptions

LIFT_SECONDS, FLOOR_SECONDS = 30.0, 5.0


def with_climbs(
    network: Network, times: Sequence[float], lengths: Sequence[float], options: ImportOptions
) -> list[float]:
    """``times`` are those of walking each link at the usual speed."""
    tags = Tags(network.attributes)
    has_speeds = bool(options.steps_speed or options.escalator_speed)
    if has_speeds and not tags.highway:
        flag = "--steps-speed" if options.steps_speed else "--escalator-speed"
        raise InputError(f"has no field 'highway' to say which ways {flag} is for; use --speed-field")

    def time(link: Link, usual: float, length: float) -> float:
        if link.seconds is not None:
            return link.seconds
        if link.ride:
            return usual + lift_seconds(options, link.share, link.ride)
        if not (has_speeds and link.row):
            return usual
        if tags.word(link.row, "conveying") not in ("", "no"):
            return length / options.escalator_speed if options.escalator_speed else usual
        is_steps = tags.word(link.row, tags.highway or "") == "steps"
        return length / options.steps_speed if is_steps and options.steps_speed else usual

    return list(map(time, network.links, times, lengths))


def lift_seconds(options: ImportOptions, rides: float, floors: float) -> float:
    lift = LIFT_SECONDS if options.lift_time is None else options.lift_time
    floor = FLOOR_SECONDS if options.floor_time is None else options.floor_time
    return lift * rides + floor * floors
