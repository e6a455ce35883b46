"""Choose the solvers of a run, and open sessions on them."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module, metadata
from typing import Any

from patrol_models.backends.profile import Profile, SolverChoice, find_profile
from patrol_models.backends.session import Session
from patrol_models.game.errors import InputError, SolverError, warn


@dataclass(frozen=True)
class Solver:
    """An installed solver and its options. It holds no live object, so it pickles."""

    profile: Profile
    version: str
    options: dict[str, Any]

    @property
    def name(self) -> str:
        return self.profile.name

    @property
    def direct(self) -> bool:
        """Whether this is HiGHS through highspy, with no Pyomo solver interface between."""
        return self.profile.interface == "direct"

    def session(self, model: Any) -> Session:
        session: Session = import_module("patrol_models.backends.highs_direct").HighsSession(
            model, self.options
        )
        return session


@dataclass(frozen=True)
class Solvers:
    master: Solver
    pricing: Solver


def choose_solvers(
    solver: SolverChoice = "highs",
    master_solver: SolverChoice | None = None,
    pricing_solver: SolverChoice | None = None,
    solver_options: Mapping[str, Any] | None = None,
) -> Solvers:
    """Pick the solvers of the master LP and of the MILPs.

    ``solver_options`` go to the pricing solver, and to the master too if it is the same solver.
    """
    default = find_profile(solver)
    pricing = default if pricing_solver is None else find_profile(pricing_solver)
    master = default if master_solver is None else find_profile(master_solver)
    if not master.duals and master_solver is not None:
        raise InputError(f"{master.name} returns no duals, so it cannot solve the master; choose another")
    pricer = prepare(pricing, solver_options)
    if not master.duals:
        warn(f"{master.name} returns no duals, so highs solves the master")
        master = find_profile("highs")
    return Solvers(pricer if master == pricing else prepare(master), pricer)


def prepare(profile: Profile, options: Mapping[str, Any] | None = None) -> Solver:
    try:
        version = metadata.version(profile.package)
    except metadata.PackageNotFoundError:
        raise SolverError(f"the solver {profile.name} is not installed; run: {profile.install}") from None
    return Solver(profile, version, {**profile.options, **(options or {})})
