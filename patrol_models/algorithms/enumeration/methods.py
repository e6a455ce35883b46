"""Choose the enumeration that the options name."""

from patrol_models.algorithms.enumeration.branch_and_bound import branch_and_bound
from patrol_models.algorithms.enumeration.dynamic_programme import dynamic_programme
from patrol_models.algorithms.enumeration.listing import Listing
from patrol_models.algorithms.enumeration.monotonic import monotonic
from patrol_models.algorithms.options import Options
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop


def list_routes(routing: Routing, options: Options, stop: Stop) -> Listing:
    """List one patroller's routes by ``options.method``. At ``stop``, return those found so far."""
    if len(routing.posts) != 1:
        raise ValueError("routes are listed for one patroller at a time; see Routing.alone")
    match options.method:
        case "dp":
            return dynamic_programme(routing, options.max_states, stop)
        case "bnb":
            return branch_and_bound(routing, options.rho, options.delta, stop)
        case "greedy":
            return branch_and_bound(routing, 1.0, options.delta, stop)
        case "monotonic":
            return monotonic(routing, options.restarts, options.seed, stop)
    raise ValueError(f"the method {options.method!r} lists no routes")
