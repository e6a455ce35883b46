"""Choose the solvers of a run, and open sessions on them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from patrol_models.backends.installation import installed_version
from patrol_models.backends.profile import Profile, SolverChoice, bundled_names, find_profile
from patrol_models.backends.session import Session
from patrol_models.backends.solver_options import check_highs_options
from patrol_models.basics.errors import InputError, SolverError, some_of, warn
from patrol_models.game.stopping import Stop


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

    def session(self, model: Any, strict: bool = False) -> Session:
        """A ``strict`` session loads no solution that is off by a solver's tolerance on integers."""
        if self.direct:
            from patrol_models.backends.highs_direct import HighsSession

            return HighsSession(model, self.options, strict)
        from patrol_models.backends.checked_session import CheckedSession

        return CheckedSession(model, self.profile, self.options, strict)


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
        raise InputError(
            f"{master.name} returns no duals, so it cannot solve the master; use it for pricing only"
        )
    pricer = prepare(pricing, solver_options)
    if not master.duals:
        warn(f"{master.name} returns no duals, so highs solves the master")
        master = find_profile("highs")
    return Solvers(pricer if master == pricing else prepare(master), pricer)


def prepare(profile: Profile, options: Mapping[str, Any] | None = None) -> Solver:
    """Check that the solver is installed and knows the options."""
    options = profile.options_with({} if options is None else options)
    version = installed_version(profile)
    if version is None:
        needed = profile.executable or profile.module or profile.pyomo_name
        mend = f"get it with {profile.install}" if profile.install else "install it, or check its profile"
        raise SolverError(f"the solver {profile.name} is not installed ({needed} was not found); {mend}")
    solver = Solver(profile, version, options)
    if options and (solver.direct or profile.pyomo_name == "highs"):
        check_highs_options(options)
    elif options and not (profile.name in bundled_names() and options == find_profile(profile.name).options):
        _try_options(solver)
    return solver


def _try_options(solver: Solver) -> None:
    """Solve a tiny model, so that a bad option is an input error before the run and not a failure in it."""
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.pick = pyo.Var(domain=pyo.Binary)
    model.cost = pyo.Objective(expr=model.pick)
    model.picked = pyo.Constraint(expr=2 * model.pick >= 1)
    try:
        solver.session(model).solve(Stop())
    except SolverError as error:
        # If it fails without the options too, they are not to blame.
        replace(solver, options={}).session(model).solve(Stop())
        raise InputError(
            f"{error}; check the names and values of the options {some_of(solver.options, 20)}"
        ) from None
