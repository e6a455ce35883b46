"""Choose one of the paper's enumerations by its name."""

from dataclasses import dataclass

from patrol_models.algorithms.enumeration.branch_and_bound import branch_and_bound
from patrol_models.algorithms.enumeration.chance_orders import chance_orders
from patrol_models.algorithms.enumeration.dynamic_programme import dynamic_programme
from patrol_models.algorithms.enumeration.listing import Listing
from patrol_models.algorithms.enumeration.monotonic import monotonic
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop


@dataclass(frozen=True)
class Enumeration:
    """A method and its parameters, as in ``Options``."""

    method: str
    max_states: int
    rho: float
    delta: float
    restarts: int
    seed: int


def list_routes(routing: Routing, enumeration: Enumeration, stop: Stop) -> Listing:
    """List one patroller's routes. At ``stop``, return those found so far."""
    if len(routing.posts) != 1:
        raise ValueError("routes are listed for one patroller at a time; see Routing.alone")
    match enumeration.method:
        case "dp" if routing.is_graded:
            return chance_orders(routing, enumeration.max_states, stop)
        case "dp":
            return dynamic_programme(routing, enumeration.max_states, stop)
        case "bnb":
            return branch_and_bound(routing, enumeration.rho, enumeration.delta, stop)
        case "greedy":
            return branch_and_bound(routing, 1.0, enumeration.delta, stop)
        case "monotonic":
            return monotonic(routing, enumeration.restarts, enumeration.seed, stop)
    raise ValueError(f"the method {enumeration.method!r} lists no routes")
