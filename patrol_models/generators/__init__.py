"""Seeded families of instances. The same parameters always give the same one."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from patrol_models.basics.checks import as_choice, as_count
from patrol_models.basics.errors import InputError, suggestion
from patrol_models.basics.frozen import FrozenDict
from patrol_models.game.instance import Instance
from patrol_models.generators.fair import fair_site
from patrol_models.generators.grids import grid
from patrol_models.generators.random_graphs import hard, multi_signal
from patrol_models.generators.reductions import hamiltonian, two_level_star
from patrol_models.generators.topologies import cycle, line, star

__all__ = [
    "FAMILIES",
    "cycle",
    "fair_site",
    "generate",
    "grid",
    "hamiltonian",
    "hard",
    "line",
    "multi_signal",
    "star",
    "two_level_star",
]

FAMILIES: Mapping[str, Callable[..., Instance]] = FrozenDict(
    {
        "hard": hard,
        "multi-signal": multi_signal,
        "line": line,
        "cycle": cycle,
        "star": star,
        "two-level-star": two_level_star,
        "hamiltonian": hamiltonian,
        "grid": grid,
        "fair-site": fair_site,
    }
)


def generate(family: str, /, **parameters: Any) -> Instance:
    """Make a game of one of the ``FAMILIES``. An unknown, missing or bad parameter is an ``InputError``.

    Every family takes a ``seed`` here; the two reductions draw nothing, so it does not change them.
    """
    make = FAMILIES[as_choice(family, "family", FAMILIES)]
    known = inspect.signature(make).parameters
    if "seed" not in known:
        as_count(parameters.pop("seed", 0), "the seed")
    for name in parameters:
        if name not in known:
            raise InputError(
                f"the {family} family has no parameter {name!r}{suggestion(name, known)}; "
                f"it takes {', '.join(known)}"
            )
    for name, parameter in known.items():
        if parameter.default is parameter.empty and name not in parameters:
            raise InputError(f"the {family} family needs the parameter {name!r}; add it")
    return make(**parameters)
