"""List the defender's undominated choices from one start."""

from dataclasses import dataclass

from patrol_models.algorithms.enumeration.dynamic_programme import dynamic_programme
from patrol_models.basics.checks import as_choice, as_id
from patrol_models.basics.errors import InputError
from patrol_models.game.instance import Instance
from patrol_models.game.result import Route
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel
from patrol_models.questions.options import Options


@dataclass(frozen=True)
class CoveringSet:
    """Targets that one route covers, a quickest such route, and when it reaches the last of them."""

    targets: frozenset[str]
    route: Route
    cost: float


def covering_sets(
    instance: Instance, start: str, signal: str | None = None, *, max_states: int = Options.max_states
) -> list[CoveringSet]:
    """All maximal covering sets from ``start``, by the paper's DP: the largest first, then the quickest.

    They are sets of the targets of ``signal``, or of all targets if it is None. With nothing in reach,
    the one maximal set is empty. Raises ``InputError`` rather than keep more than ``max_states`` states,
    and under a spread, where a route has chances and covers no set. False alarms have no bearing on what a
    route covers, though with them the best plan may take a smaller set, to be back sooner.
    """
    post = instance.checked_vertex(start, "start")
    if instance.has_spread:
        raise InputError(
            "covering sets are for certain times, and cannot honour the instance's travel_spread or "
            "deadline_sd; remove that from the instance, or use solve with the method 'dp'"
        )
    cap = Options(max_states=max_states).max_states
    names = list(instance.target_index)
    if signal is not None:
        raised = {each.id: each.targets for each in instance.signals}
        names = list(raised[as_choice(as_id(signal, "the signal"), "signal", raised)])
    routing = Routing.of(Travel(instance), [post], names)
    listing = dynamic_programme(routing, cap, Stop())
    if not listing.complete:
        # With no time limit, only a Ctrl-C that an enclosing run has deferred ends it early.
        raise KeyboardInterrupt
    routes = map(routing.route, listing.orders)
    found = [
        CoveringSet(frozenset(route.targets), route, max(route.arrivals, default=0.0)) for route in routes
    ]
    return sorted(found, key=lambda each: (-len(each.targets), each.cost, each.route.targets))
