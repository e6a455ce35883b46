"""The coordinate system of a network whose file may not name one."""

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.basics.errors import warn
from patrol_models.importing.geometry.ground import LON_LAT, crs_name, in_degrees, span_in_degrees
from patrol_models.importing.options import ImportOptions

# Small coordinates that span more than this are as likely a plan in metres as a map in degrees.
WIDEST_SITE_DEGREES = 2
SMALLEST_SITE_METRES = 5
# A plan starts near its origin. A site in degrees is far smaller than its distance from there.
FAR_FROM_ORIGIN = 10
NO_SYSTEM = "none"


def named_system(declared: str, options: ImportOptions) -> str:
    given, declared = crs_name(options.crs or ""), crs_name(declared)
    if given and declared and given != declared:
        warn(f"the network says that it is in {declared[:60]}, but --crs has it read as {given}")
    return given or declared


def looks_like_degrees(points: Floats) -> bool:
    if not len(points) or not in_degrees(points):
        return False
    span = span_in_degrees(points)
    return 0 < span <= WIDEST_SITE_DEGREES and FAR_FROM_ORIGIN * span < np.abs(points).max()


def system_of_lines(points: Floats, declared: str, options: ImportOptions, usually_degrees: bool) -> str:
    """GeoJSON is in longitude and latitude by its standard, but many files are not."""
    if named := named_system(declared, options):
        return "" if named == NO_SYSTEM else named
    span, unit = span_in_degrees(points), options.metres_per_unit()
    if not (in_degrees(points) and span <= WIDEST_SITE_DEGREES):
        return ""
    planar = unit is not None and options.length_field is None and span * unit >= SMALLEST_SITE_METRES
    if usually_degrees and not planar:
        return LON_LAT
    return guessed_system(points, options)


def guessed_system(points: Floats, options: ImportOptions) -> str:
    """Degrees must never pass for lengths."""
    unit = options.metres_per_unit()
    tiny = (
        unit is not None and len(points) and in_degrees(points) and 0 < span_in_degrees(points) * unit < 0.5
    )
    if not (tiny or looks_like_degrees(points)):
        return ""
    warn(
        "the network's coordinates look like longitude and latitude, and are read so; "
        f"--crs {LON_LAT} says that this is meant, and --crs {NO_SYSTEM} that they are not"
    )
    return LON_LAT
