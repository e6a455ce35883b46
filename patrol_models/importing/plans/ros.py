"""A robot's occupancy map: a YAML file and the picture that it names, read as the ROS map server does."""

import math
import os
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from patrol_models.basics.arrays import Bools
from patrol_models.basics.checks import as_choice, as_number
from patrol_models.basics.errors import InputError, warn
from patrol_models.basics.text import decode, naming, read_bytes
from patrol_models.importing.extras import optional_module
from patrol_models.importing.plans.drawing import Drawing
from patrol_models.importing.plans.limits import check_pixels
from patrol_models.importing.plans.pictures import greys_of, opened_picture
from patrol_models.importing.plans.scale import ROS

_MOST_BYTES = 100_000
_UNEXPLORED = 205
_USUAL_FREE_THRESH = 0.196
_NEGATIONS = {"0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}


def read_ros_map(data: bytes, path: str, encoding: str | None) -> Drawing:
    """Only free cells are floor; occupied and unknown ones are not."""
    keys = _keys(data, path, encoding)
    resolution = _number(keys["resolution"], "'resolution'", 1e-6, 1e6)
    if not isinstance(origin := keys["origin"], list) or len(origin) not in (2, 3):
        raise InputError("'origin' is not three numbers; write it as [x, y, yaw]")
    x, y, yaw = (_number(part, "a part of 'origin'", -1e9, 1e9) for part in [*origin, "0"][:3])
    with naming(file := _picture_path(keys["image"], path)), opened_picture(read_bytes(file)) as image:
        grey = greys_of(image)
        known = np.asarray(image.convert("RGBA"))[..., 3] == 255 if image.has_transparency_data else True
    free, shown = _meanings(keys)
    light, picture = free[grey] & known, np.where(known, shown[grey], _UNEXPLORED).astype(np.uint8)
    if free[_UNEXPLORED] and (share := (grey == _UNEXPLORED).mean()) > 0.01:
        warn(
            f"{path}: its free_thresh makes floor of the grey that marks unexplored space, {share:.0%} "
            f"of the map, as it does for the robot; 'free_thresh: {_USUAL_FREE_THRESH}' keeps walks out of it"
        )
    left, top = 0.0, float(len(grey))
    if abs(math.remainder(yaw, math.tau)) * max(grey.shape) > 0.1:
        light, picture, left, top = _turned(light, picture, yaw)
    corner = x + left * resolution, y + top * resolution
    return Drawing(ROS, light, picture, corner, (resolution, -resolution), 1.0)


def _keys(data: bytes, path: str, encoding: str | None) -> dict[str, Any]:
    yaml = optional_module("yaml", "plans", "ROS maps")
    if len(data) > _MOST_BYTES:
        raise InputError("is too long for a ROS map's YAML; check that it is the right file")
    try:
        # Every value stays text, since YAML 1.1 and ROS differ on what a number is, such as 5e-2.
        keys = yaml.load(decode(data, path, encoding).expandtabs(), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(f"is not valid YAML{f' at line {mark.line + 1}' if mark else ''}; mend it") from None
    for key in ("image", "resolution", "origin"):
        if not isinstance(keys, dict) or not keys.get(key):
            raise InputError(f"has no {key!r}, which a ROS map needs; give the YAML saved with the map")
    for key in ("image", "resolution", "negate", "mode", "free_thresh", "occupied_thresh"):
        if not isinstance(keys.get(key, ""), str):
            raise InputError(f"{key!r} holds several values; give it one")
    return dict(keys)


def _number(text: Any, what: str, least: float, most: float) -> float:
    with suppress(ValueError, TypeError):
        return as_number(float(text), what, least, most)
    shown = repr(text[:40]) if isinstance(text, str) else "a list"
    raise InputError(f"{what} is {shown}; write a number from {least:g} to {most:g}, with a decimal point")


def _picture_path(name: str, path: str) -> Path:
    """A map saved on the robot often names its picture by a path that only the robot has."""
    folder = Path(path).parent
    named, beside = folder / name, folder / PureWindowsPath(name).name
    if os.path.isfile(named):
        return named
    if not os.path.isfile(beside):
        raise InputError(f"its picture {name!r} is not there; put it beside the YAML, or correct 'image'")
    warn(f"{path}: its picture {name!r} is not there, so {os.fspath(beside)} is read")
    return beside


def _meanings(keys: dict[str, Any]) -> tuple[Bools, np.ndarray]:
    """For each of the 256 greys: whether it is free, and the grey to show for it."""
    mode = as_choice(keys.get("mode", "trinary").casefold(), "mode", ("trinary", "scale", "raw"))
    negate = _NEGATIONS[as_choice(keys.get("negate", "0").casefold(), "value of 'negate'", _NEGATIONS)]
    free = _number(keys.get("free_thresh", _USUAL_FREE_THRESH), "'free_thresh'", 0, 1)
    occupied = _number(keys.get("occupied_thresh", 0.65), "'occupied_thresh'", 0, 1)
    if free > occupied:
        raise InputError(f"'free_thresh' ({free:g}) is above 'occupied_thresh' ({occupied:g}); swap them")
    greys = np.arange(256)
    if mode == "raw":
        # The grey is the occupancy in percent, and anything above 100 is unknown.
        return greys / 100 <= free, np.where(greys <= 100, 255 - greys * 255 // 100, _UNEXPLORED).astype("u1")
    shown = (255 - greys if negate else greys).astype(np.uint8)
    return (255 - shown) / 255 <= free, shown


def _turned(light: Bools, picture: np.ndarray, yaw: float) -> tuple[Bools, np.ndarray, float, float]:
    """The map turned about its lower left corner, and its new left and top in cells from there."""
    ndimage = optional_module("scipy.ndimage", "plans", "ROS maps")
    (height, width), cos, sin = light.shape, math.cos(yaw), math.sin(yaw)
    is_square = min(abs(cos), abs(sin)) * max(height, width) <= 0.1
    cos, sin = (round(cos), round(sin)) if is_square else (cos, sin)
    corners = np.array([(0, 0), (width, 0), (0, height), (width, height)]) @ [(cos, sin), (-sin, cos)]
    left, top = float(corners[:, 0].min()), float(corners[:, 1].max())
    columns, rows = map(math.ceil, np.ptp(corners, axis=0))
    check_pixels(columns, rows)
    # From the (row, column) of a new pixel's centre to those in the file.
    x, y = left + 0.5, top - 0.5
    offset = height - (y * cos - x * sin) - 0.5, x * cos + y * sin - 0.5

    def resampled(greys: np.ndarray, outside: int) -> np.ndarray:
        matrix, shape = np.array([(cos, sin), (-sin, cos)], float), (rows, columns)
        return np.asarray(
            ndimage.affine_transform(
                greys, matrix, offset, shape, order=1, mode="grid-constant", cval=outside
            )
        )

    # A pixel that is even partly wall is wall, so that no thin wall gets a gap.
    return resampled(light * np.uint8(255), 0) > 230, resampled(picture, _UNEXPLORED), left, top
