"""Find out which solvers are installed."""

import re
import shutil
import subprocess
from dataclasses import dataclass
from functools import cache
from importlib import metadata, util

from patrol_models.backends.profile import Profile, bundled_names, find_profile

UNKNOWN_VERSION = "unknown"
_VERSION_FLAGS = {"cbc": "-quit", "glpk": "--version"}


@dataclass(frozen=True)
class SolverInfo:
    """A bundled solver. ``version`` is that of its program or Python package, None if not installed."""

    name: str
    installed: bool
    version: str | None
    duals: bool
    description: str
    install: str


def list_solvers() -> list[SolverInfo]:
    """List the bundled solvers, installed or not. No licence is checked."""
    found = [(profile, installed_version(profile)) for profile in map(find_profile, bundled_names())]
    return [
        SolverInfo(p.name, version is not None, version, p.duals, p.description, p.install)
        for p, version in found
    ]


def installed_version(profile: Profile) -> str | None:
    if profile.executable:
        return _program_version(profile)
    if module := ("highspy" if profile.interface == "direct" else profile.module):
        return _module_version(module.partition(".")[0])
    from patrol_models.backends.pyomo_drivers import is_available

    return UNKNOWN_VERSION if is_available(profile) else None


def _module_version(module: str) -> str | None:
    spec = util.find_spec(module)
    # A mere folder named after the solver imports too, as a package with no origin.
    if spec is None or spec.origin is None:
        return None
    return _package_version(module)


@cache
def _package_version(module: str) -> str:
    """Reading a package's metadata is a noticeable share of a small solve."""
    try:
        return metadata.version(module)
    except metadata.PackageNotFoundError:
        return UNKNOWN_VERSION


def _program_version(profile: Profile) -> str | None:
    if (path := shutil.which(profile.executable)) is None:
        return None
    if profile.interface not in _VERSION_FLAGS:
        return UNKNOWN_VERSION
    command = [path, _VERSION_FLAGS[profile.interface]]
    try:
        banner = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=30).stdout
    except (OSError, subprocess.TimeoutExpired):
        return None
    version = re.search(rb"\d+(\.\d+)+", banner)
    return version[0].decode() if version else UNKNOWN_VERSION
