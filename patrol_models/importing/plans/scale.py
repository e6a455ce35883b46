"""The scale of a plan: from its file, from ``--scale`` or from ``--scale-points``."""

import math
from dataclasses import replace

from patrol_models.basics.errors import InputError, warn
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.plans.drawing import Drawing

PICTURE, ROS, PDF, DXF = "picture", "ROS map", "PDF", "DXF"
_UNITS = {PICTURE: "pixel", ROS: "unit of the map", PDF: "point", DXF: "drawing unit"}
_METRES_A_POINT = 0.0254 / 72
_USUAL_METRES_ACROSS = (3, 3000)


def given_scale(kind: str, options: ImportOptions) -> float | None:
    """The metres in one unit of position, if the options say."""
    if options.scale_points is not None:
        x1, y1, x2, y2, metres = map(float, options.scale_points)
        return metres / math.hypot(x2 - x1, y2 - y1)
    if not isinstance(options.scale, str):
        return options.scale
    if kind != PDF:
        raise InputError(
            f"--scale {options.scale} is a scale on paper, which only a PDF has; "
            f"give the metres in one {_UNITS[kind]}, or use --scale-points"
        )
    paper, ground = map(float, options.scale.split(":"))
    return ground / paper * _METRES_A_POINT


def scaled(drawing: Drawing, options: ImportOptions, label: str) -> Drawing:
    """The options' scale goes before the file's."""
    own, unit = drawing.metres, _UNITS[drawing.format]
    metres = given_scale(drawing.format, options) or own
    if metres is None:
        return drawing
    if own is not None and not math.isclose(own, metres, rel_tol=0.01):
        flag = "--scale" if options.scale_points is None else "--scale-points"
        warn(f"{label}: says that one {unit} is {own:g} m, but {flag} makes it {metres:g} m, which is used")
    height, width = drawing.light.shape
    sides = width * abs(drawing.step[0]) * metres, height * abs(drawing.step[1]) * metres
    if not _USUAL_METRES_ACROSS[0] <= max(sides) <= _USUAL_METRES_ACROSS[1]:
        warn(
            f"{label}: at {metres:g} m a {unit}, the plan is {sides[0]:,.6g} by {sides[1]:,.6g} m; "
            f"if that is wrong, give the metres in one {unit} with --scale"
        )
    return replace(drawing, metres=metres)


def require_scale(drawing: Drawing) -> float:
    """The metres in one unit of position. Errors leave out the file's name."""
    if drawing.metres is not None:
        return drawing.metres
    fault, way = {
        PDF: ("has no scale", "the one printed on it, as in --scale 1:100"),
        DXF: ("does not say its units", "them, as in --scale mm or --scale 0.001 (metres a unit)"),
    }.get(drawing.format, ("has no scale", "the metres in one pixel, as in --scale 0.05"))
    raise InputError(
        f"{fault}; give {way}, or two points and the distance between them with "
        "--scale-points X1,Y1,X2,Y2,METRES, or click them on the page that --preview writes"
    )
