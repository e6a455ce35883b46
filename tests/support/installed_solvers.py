"""Every bundled solver as a test parameter, skipped with the reason where it is not installed."""

import pytest

from patrol_models import list_solvers

SOLVERS = [
    pytest.param(
        solver.name,
        marks=pytest.mark.skipif(not solver.installed, reason=f"needs {solver.name}: {solver.install}"),
    )
    for solver in list_solvers()
]


def only(*names):
    return [solver for solver in SOLVERS if solver.values[0] in names]
