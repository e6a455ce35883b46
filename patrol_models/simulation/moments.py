"""When to attack a patroller who walks rounds, where no formula says."""

from collections.abc import Callable, Sequence

from patrol_models.game.round_loss import Moment

FEWEST_TRIALS = 200


def best_by_trial(moments: Sequence[Moment], stopped: Callable[[Moment, int], int], most: int) -> Moment:
    """Successive halving: the better half of the moments go on, and get twice the trials, up to ``most``."""
    failures, trials = dict.fromkeys(moments, 0), max(FEWEST_TRIALS, most // len(moments))
    while len(failures) > 1:
        for moment in failures:
            failures[moment] += stopped(moment, trials)
            if not failures[moment] and trials >= FEWEST_TRIALS * 2:
                return moment
        better = sorted(failures, key=lambda own: (failures[own], -own.ahead))[: (len(failures) + 1) // 2]
        failures, trials = {own: failures[own] for own in better}, max(trials, min(most, 2 * trials))
    return next(iter(failures))
