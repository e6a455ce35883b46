"""Column generation for the game from given posts."""

from collections.abc import Callable

from patrol_models.algorithms.response.bounds import LowerBound
from patrol_models.algorithms.response.master import Master
from patrol_models.algorithms.response.pricer import Pricer
from patrol_models.algorithms.response.pricing_strategy import ExactPricing, PricingStrategy
from patrol_models.algorithms.response.solution import Criteria
from patrol_models.game.stopping import Stop


def generate_columns(
    master: Master,
    pricer: Pricer,
    bound: LowerBound,
    schedule: PricingStrategy,
    criteria: Criteria,
    stop: Stop,
    on_round: Callable[[], None],
) -> None:
    """Leave the best strategy found in ``master``, and the best bound proven in ``bound``.

    The schedule only chooses where to search and what to put to the oracle. Whatever it chooses,
    the loss is that of real routes, and the bound comes from the oracle's own bounds.
    """

    def prove(proof: ExactPricing | None) -> bool:
        """Price exactly and update the bound; return whether that gave new columns."""
        if proof is None:
            return False
        least_missed, added = pricer.price_exactly(proof.attack, proof.needed, proof.stop)
        bound.offer(proof.attack, least_missed)
        return added

    prove(schedule.opening_call())
    while bound.value < criteria.cutoff and master.solve(stop):
        on_round()
        if criteria.met(master.loss, bound.value):
            return
        attack = master.attack
        added = schedule.search(attack)
        added |= prove(schedule.early_call())
        if added or criteria.met(master.loss, bound.value):
            continue
        if not prove(schedule.closing_call(attack)):
            return
