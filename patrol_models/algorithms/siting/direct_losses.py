"""What a target loses under a spread even if a patroller goes straight there."""

import numpy as np

from patrol_models.algorithms.pricing.chances.stops import PrizedStops
from patrol_models.basics.arrays import Floats, Ints
from patrol_models.game.stopping import Stop
from patrol_models.game.travel import Travel
from patrol_models.models.payoff import Payoff


def direct_losses(travel: Travel, payoff: Payoff, target: int, posts: Ints) -> Floats:
    """From each of these vertices. No route from there, and no sensor, makes it less."""
    stops = PrizedStops(payoff.detected[[target]], np.empty((0, 0)), travel.laws[[target]])
    late = stops.costs(travel.to_target[target, posts, None], Stop())[:, 0]
    return np.where(travel.guarding(posts, target), 0, payoff.undetected[target] + late)
