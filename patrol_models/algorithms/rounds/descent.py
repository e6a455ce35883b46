"""Improve a chain's probabilities by gradient steps on a soft maximum of its losses, which sharpens."""

from dataclasses import dataclass

import numpy as np

from patrol_models.algorithms.rounds.answers import Answers
from patrol_models.algorithms.rounds.chain import Chain
from patrol_models.algorithms.rounds.patrol_graph import PatrolGraph
from patrol_models.basics.arrays import Floats
from patrol_models.game.stopping import Stop
from patrol_models.kernels.walks import add_slopes, fill_unmet

# Adam's memories of the gradient and of its square.
MOMENTUM, SMOOTHING = 0.9, 0.99
# The work of a step beside its table's cells times moves, in the same unit of about a nanosecond.
OVERHEAD = 60_000


@dataclass(frozen=True)
class Cooling:
    """From the first step to the last: the softness, as a share of what the walk saves, and the pace."""

    steps: int
    softness: tuple[float, float]
    pace: tuple[float, float]


class Estimate:
    """The loss of chains with these states and moves: exact without alarms, and else by known attacks.

    Its targets are those that the chain meets. Vertices are numbered as they occur in the chain.
    """

    def __init__(self, chain: Chain, site: PatrolGraph, answers: Answers) -> None:
        self.chain, payoff = chain, site.payoff
        meets = site.meets(chain)
        self.targets = targets = np.flatnonzero(meets.any(axis=0))
        meets = np.ascontiguousarray(meets[:, targets])
        self.vertices, self._first_state, self._place = np.unique(
            chain.vertex, return_index=True, return_inverse=True
        )
        ahead, delays = map(chain.most_into, site.lags(chain))
        self.delays = np.maximum.reduceat(delays, self._first_state)
        self._moves = (chain.first_move, chain.head, chain.steps, 1.0 - meets)
        left = site.deadlines[targets] - ahead[:, None]
        # On the way to its own target a state is sure to meet it. In turns the attacker may then strike on
        # arrival; at any moment it does better to wait for the next move, which is another state's matter.
        self._too_late = left < 0
        self._is_open = ~self._too_late & (site.in_turns | ~meets)
        left = np.where(meets, site.deadlines[targets], left.clip(0))
        self._cells = left * left.size + np.arange(left.size).reshape(left.shape)
        self._table = np.empty((left.max(initial=0) + 1, *left.shape))
        self._weights = np.zeros_like(self._table)
        self.work = OVERHEAD + 2 * len(self._table) * len(chain.tail) * (len(targets) + 8)

        places = list(zip(self.vertices.tolist(), self.delays.tolist(), strict=True))
        far = np.array([answers.out_of_reach(*place) for place in places]) * payoff.detected
        others = payoff.undetected.copy()
        others[targets] = 0
        self._undetected, self._far = payoff.undetected[targets], far[:, targets][self._place]
        self._floor = float(np.delete(far + others, targets, axis=1).max(initial=0))
        known_attacks = [
            (number, own) for number, place in enumerate(places) for own in answers.known_attacks(*place)
        ]
        self._attack_place = np.array([number for number, _ in known_attacks], dtype=np.int64)
        self._attack_base = np.array([own.answered + own.attack @ others for _, own in known_attacks])
        self._attack_slopes = np.array(
            [own.attack[targets] * self._undetected for _, own in known_attacks]
        ).reshape(len(known_attacks), len(targets))

    def unmet(self, chance: Floats) -> Floats:
        """By state and target, at the attacker's best moment."""
        fill_unmet(*self._moves, chance, self._table)
        return np.where(self._is_open, self._table.take(self._cells), self._too_late)

    def by_vertex(self, unmet: Floats) -> Floats:
        return np.maximum.reduceat(unmet, self._first_state)

    def loss(self) -> float:
        return max(
            self._floor, *(float(part.max(initial=0)) for part in self._losses(self.unmet(self.chain.chance)))
        )

    def _losses(self, unmet: Floats) -> tuple[Floats, Floats]:
        gains = self._attack_base
        if len(gains):
            gains = gains + (self._attack_slopes * self.by_vertex(unmet)[self._attack_place]).sum(axis=1)
        return self._far + self._undetected * unmet, gains

    def _slopes(self, chance: Floats, softness: float) -> tuple[float, Floats]:
        """The loss but for what no chance changes, and the gradient of its soft form."""
        single, gains = self._losses(unmet := self.unmet(chance))
        loss = max(float(single.max()), float(gains.max(initial=0)))
        softness *= max(1e-4, 1 - float(unmet.mean()))
        scale = softness * float(self._undetected.max())
        weights = np.exp((single - loss) / scale) * self._undetected
        if len(gains):
            by_vertex = np.zeros((len(self.vertices), len(self.targets)))
            np.add.at(
                by_vertex, self._attack_place, np.exp((gains - loss) / scale)[:, None] * self._attack_slopes
            )
            worst = np.exp((unmet - self.by_vertex(unmet)[self._place]) / softness)
            weights += worst * (by_vertex / np.add.reduceat(worst, self._first_state))[self._place]
        self._weights.put(self._cells, weights * self._is_open / (weights.sum() or 1.0))
        add_slopes(*self._moves, chance, self._table, self._weights, slopes := np.zeros(len(chance)))
        return loss, slopes

    def descended(self, cooling: Cooling, stop: Stop) -> Chain:
        """The best chain on the way down."""
        chain, least, best = self.chain, np.inf, self.chain.chance
        logits, starts = np.log(np.maximum(chain.chance, 1e-12)), chain.first_move[:-1]
        drift, spread = np.zeros(len(logits)), np.zeros(len(logits))
        course = zip(
            *(np.geomspace(*ends, cooling.steps).tolist() for ends in (cooling.softness, cooling.pace)),
            strict=True,
        )
        for number, (softness, pace) in enumerate(course if len(self.targets) else (), 1):
            if stop.due:
                break
            chance = np.exp(logits)
            chance /= np.add.reduceat(chance, starts)[chain.tail]
            loss, slopes = self._slopes(chance, softness)
            if loss < least:
                least, best = loss, chance
            gradient = chance * (slopes - np.add.reduceat(chance * slopes, starts)[chain.tail])
            drift += (1 - MOMENTUM) * (gradient - drift)
            spread += (1 - SMOOTHING) * (gradient * gradient - spread)
            logits -= (
                pace
                * (1 - SMOOTHING**number) ** 0.5
                / (1 - MOMENTUM**number)
                * drift
                / (np.sqrt(spread) + 1e-12)
            )
        return chain.weighted(best + 1e-300)
