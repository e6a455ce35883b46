"""Let finished models be pickled, and so go to a process pool."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import pyomo.environ as pyo

Arguments = ParamSpec("Arguments")


def picklable(declare: Callable[Arguments, Any]) -> Callable[Arguments, Any]:
    """Pyomo keeps each rule after it has used it, and pickle cannot take a local function."""

    @wraps(declare)
    def declared(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Any:
        model = declare(*arguments, **keywords)
        for part in model.component_objects((pyo.Constraint, pyo.Expression, pyo.Objective, pyo.Param)):
            part._rule = None
        return model

    return declared
