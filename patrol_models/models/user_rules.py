"""Call a user's function on a model, and refuse what no solver of ours could take."""

import traceback
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from pyomo.gdp import Disjunction

from patrol_models.basics.errors import InputError
from patrol_models.models.clock import Block

_NOT_LINEAR = (pyo.SOSConstraint, pyo.LogicalConstraint, Disjunction)


def apply_rules(function: Callable[..., object], role: str, block: Block, *more: Any) -> None:
    """``role`` names the function in errors. It may add to the block, and replace only its objective."""
    ours = {part.local_name: part for part in block.component_objects() if part.ctype is not pyo.Objective}
    try:
        returned = function(block, *more)
    except InputError:
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)[1:]
        own = [frame for frame in frames if "patrol_models" not in frame.filename]
        lines = [frame.lineno for frame in own if frame.filename == own[0].filename]
        where = f" at line {lines[-1]}" if lines else ""
        raise InputError(f"{role} failed{where}: {type(error).__name__}: {error}") from error
    if returned is not None and getattr(returned, "model", lambda: None)() is not block.model():
        raise InputError(
            f"{role} returned a {type(returned).__name__}, which would be ignored; put each rule on its "
            "first argument, as in model.name = pyo.Constraint(expr=...)"
        )
    for name, part in ours.items():
        if block.component(name) is not part:
            raise InputError(
                f"{role} replaced or removed {name!r}, which is the game's own; use another name"
            )
    for part in block.component_data_objects(_NOT_LINEAR, active=True):
        raise InputError(f"{part.name} is not a linear constraint; write it as one")
