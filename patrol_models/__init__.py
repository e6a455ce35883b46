"""Patrolling games with spatially uncertain alarms: where to wait, and how to answer each signal.

The names in ``__all__`` are the public API, with those of ``patrol_models.models`` and
``patrol_models.generators``. They load on first use, so that light commands never import a solver.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_NAMES_BY_MODULE = {
    "algorithms.enumeration.maximal_sets": ["CoveringSet", "covering_sets"],
    "algorithms.model_building": ["build_model"],
    "algorithms.options": ["Iteration", "Options"],
    "algorithms.pricing.oracle": ["Priced", "PricingOracle", "PricingProblem"],
    "algorithms.robustness": ["Robustness", "robustness"],
    "algorithms.single_route": ["BestRoute", "Cover", "best_route", "cover"],
    "algorithms.solving": ["best_pure", "solve"],
    "algorithms.team_size": ["TeamSize", "team_size"],
    "backends.installation": ["list_solvers"],
    "backends.session": ["Outcome", "Termination"],
    "backends.user_model": ["solve_model"],
    "experiments.runner": ["StudyResult", "run_study"],
    "files.instance_file": ["examples", "load"],
    "files.model_file": ["export_model"],
    "importing.importer": ["import_site"],
    "importing.summary": ["ImportSummary"],
    "basics.errors": ["InputError", "PatrolWarning", "SolverError"],
    "game.instance": ["Instance"],
    "game.parts": ["Edge", "Signal", "Target", "Vertex"],
    "game.result": ["Play", "Result", "Route", "Status"],
    "game.routing": ["Routing"],
    "game.verification": ["Verification", "verify"],
    "report.response": ["respond"],
    "report.writer": ["write_report"],
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name in ("generators", "models"):
        return import_module(f"{__name__}.{name}")
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "generators", "models"]
