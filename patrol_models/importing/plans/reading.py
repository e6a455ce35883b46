"""Read a floor plan in any supported form."""

import os
import re
from pathlib import Path
from typing import Any

from patrol_models.basics.arrays import Bools
from patrol_models.basics.errors import InputError, warn
from patrol_models.basics.text import FilePath, read_bytes
from patrol_models.importing.geometry.sources import is_path
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.plans.drawing import Drawing
from patrol_models.importing.plans.dxf import read_dxf
from patrol_models.importing.plans.paper import light_pixels, looks_inverted
from patrol_models.importing.plans.pdf import render_page
from patrol_models.importing.plans.pictures import greys_of, opened_picture
from patrol_models.importing.plans.ros import read_ros_map
from patrol_models.importing.plans.scale import DXF, PDF, PICTURE, ROS, require_scale, scaled

__all__ = ["READER_OPTIONS", "is_plan", "read_drawing", "require_scale"]

_DWG = "DWG"
_OPENINGS = {
    PICTURE: rb"\x89PNG|\xff\xd8\xff|II[*+]\0|MM\0[*+]|P[1-6]\s+(#.*\s+)*\d+\s+(#.*\s+)*\d+\s|BM....\0\0\0\0",
    PDF: rb"\s*%PDF-",
    DXF: rb"AutoCAD Binary DXF|(\xef\xbb\xbf)?(\s*999\r?\n.*\n)*\s*0\s*\nSECTION\s",
    _DWG: rb"AC10\d\d\0",
}
_SUFFIXES = {
    **dict.fromkeys((".png", ".jpg", ".jpeg", ".pgm", ".pbm", ".ppm", ".tif", ".tiff", ".bmp"), PICTURE),
    **{".yaml": ROS, ".yml": ROS, ".pdf": PDF, ".dxf": DXF, ".dwg": _DWG},
}
_FORMATS_OF_OPTION = {
    "page": (PICTURE, PDF),
    "threshold": (PICTURE, PDF),
    "invert": (PICTURE, PDF),
    "wall_layers": (DXF,),
}
READER_OPTIONS = ("scale", "scale_points", *_FORMATS_OF_OPTION)


def is_plan(source: Any) -> bool:
    return is_path(source) and _format_of(_file_and_page(source)[0]) is not None


def read_drawing(path: FilePath, options: ImportOptions) -> Drawing:
    """Errors leave out the file's name: call this inside ``naming``."""
    file, own_page = _file_and_page(path)
    data, kind = read_bytes(file), _format_of(file)
    if kind == _DWG:
        raise InputError("is a DWG drawing, which cannot be read; save it as DXF in the CAD program")
    if kind is None:
        raise InputError(
            "is no floor plan; give a PNG, JPEG, PGM, TIFF, PDF or DXF file, or a ROS map's YAML"
        )
    for name, kinds in _FORMATS_OF_OPTION.items():
        if kind not in kinds and getattr(options, name) != getattr(ImportOptions, name):
            flag = name.replace("_", "-").removesuffix("s")
            raise InputError(f"is a {kind}, but --{flag} is for a {' or a '.join(kinds)}; leave that out")
    if own_page and kind not in _FORMATS_OF_OPTION["page"]:
        raise InputError(f"is a {kind}, which has no pages; leave out #{own_page}")
    if kind == ROS:
        drawing = read_ros_map(data, file, options.encoding)
    elif kind == DXF:
        drawing = read_dxf(data, options, file)
    else:
        drawing = _on_paper(data, kind, own_page or options.page, options, file)
    _seal_corners(drawing.light)
    return scaled(drawing, options, os.fspath(path))


def _on_paper(data: bytes, kind: str, page: int | None, options: ImportOptions, label: str) -> Drawing:
    if kind == PDF:
        grey, step = render_page(data, page)
    else:
        with opened_picture(data, page) as image:
            grey, step = greys_of(image), (1.0, 1.0)
    if options.invert:
        grey = 255 - grey
    light = light_pixels(grey, options.threshold)
    if not options.invert and looks_inverted(light):
        warn(f"{label}: seems to have light lines on a dark ground, but light is floor; if so, add --invert")
    return Drawing(kind, light, grey, step=step)


def _seal_corners(light: Bools) -> None:
    """Where two pixels of a wall touch only at a corner, add a third, so that nothing slips between them."""
    a, b, c, d = light[:-1, :-1], light[:-1, 1:], light[1:, :-1], light[1:, 1:]
    b &= a | d | ~c
    a &= b | c | ~d


def _file_and_page(path: FilePath) -> tuple[str, int | None]:
    """plans.pdf#2 is the second page, so that several floors can come from one file."""
    name = os.fspath(path)
    paged = re.fullmatch(r"(.+)#([1-9]\d{0,8})", name)
    return (paged[1], int(paged[2])) if paged and not os.path.exists(name) else (name, None)


def _format_of(path: str) -> str | None:
    opening = b""
    # A pipe can be read only once.
    if os.path.isfile(path) and os.access(path, os.R_OK):
        with open(path, "rb") as file:
            opening = file.read(1000)
    by_content = (kind for kind, pattern in _OPENINGS.items() if re.match(pattern, opening))
    return next(by_content, _SUFFIXES.get(Path(path).suffix.casefold()))
