"""Column generation, the one loop behind every mixed response."""

from collections.abc import Callable

from patrol_models.algorithms.response.pricing_strategy import ExactPricing, PricingStrategy


def generate_columns(strategy: PricingStrategy, on_iteration: Callable[[], None] = lambda: None) -> None:
    """Solve the master, price its duals, insert columns and update the dual bound, until the two meet.

    The strategy only chooses which duals go to the local search and which to the oracle. Whatever it
    chooses, the master's loss is that of real routes, and the bound comes from the oracle's own bounds.
    """
    pricer, master, criteria = strategy.pricer, strategy.master, strategy.criteria

    def price_exactly(call: ExactPricing | None) -> bool:
        return call is not None and pricer.price_exactly(call.duals, call.needed, call.stop)

    price_exactly(strategy.opening_call())
    while pricer.bound < criteria.cutoff and master.solve(strategy.stop):
        on_iteration()
        if criteria.met(master.loss, pricer.bound):
            return
        duals = master.duals
        inserted = strategy.search(duals)
        inserted |= price_exactly(strategy.early_call)
        if inserted or criteria.met(master.loss, pricer.bound):
            continue
        if not price_exactly(strategy.closing_call(duals)):
            return
