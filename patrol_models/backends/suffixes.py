"""Fill a model's import suffixes ``dual`` and ``rc``."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from patrol_models.backends.matrix import Matrix
from patrol_models.backends.model_edits import free_variables


def emptied_suffixes(model: Any) -> dict[str, Any]:
    """The suffixes that the model asks for, cleared of an earlier solve's values."""
    suffixes = {}
    for name in ("dual", "rc"):
        suffix = model.component(name)
        if isinstance(suffix, pyo.Suffix) and suffix.active and suffix.import_enabled():
            suffix.clear()
            suffixes[name] = suffix
    return suffixes


def fill_suffixes(
    suffixes: Mapping[str, Any], model: Any, matrix: Matrix, duals: Mapping[Any, float], sign: int
) -> None:
    """``duals`` are those of the model's objective, and the matrix minimises ``sign`` times that."""
    if "dual" in suffixes:
        suffixes["dual"].update(duals)
    if "rc" in suffixes:
        reduced = sign * matrix.reduced_costs(sign * np.array([duals[row] for row in matrix.rows])) + 0.0
        suffixes["rc"].update((variable, 0.0) for variable in free_variables(model))
        suffixes["rc"].update(zip(matrix.variables, reduced.tolist(), strict=True))
