"""An attack as prizes: which signals ring with it, and what is at stake under each set of them."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.game.result import Attack, Duals
from patrol_models.game.threat import threat_of
from patrol_models.proof.site import Site


@dataclass(frozen=True)
class Prizes:
    """Prizes by signal and target, and on the ``unanswered`` targets that only a post saves.

    Against any posts they gain the ``constant``, every prize that is not saved, and ``per_time`` for each
    unit of time away after a signal. After those signals, every route needs a way back. Signals that ring
    together count as one signal.
    """

    by_signal: dict[str, dict[str, float]]
    unanswered: dict[str, float]
    constant: float
    per_time: dict[str, float] = field(default_factory=dict)

    @classmethod
    def on(
        cls, site: Site, weights: Mapping[str, float], shares: Mapping[str, Mapping[str, float]]
    ) -> "Prizes":
        """``weights`` need not sum to 1. A cut's ``shares`` lower some prizes, by signal and target."""
        whole = cls.of_mix(site, [Attack((name,), None, weight) for name, weight in weights.items()])
        lowered = {
            signal: {name: x * min(1.0, shares.get(signal, {}).get(name, 1.0)) for name, x in own.items()}
            for signal, own in whole.by_signal.items()
        }
        return replace(whole, by_signal=_positive(lowered))

    @classmethod
    def of_mix(cls, site: Site, mix: Iterable[Attack]) -> "Prizes":
        """A choice that the game does not allow, or that has no positive weight, is left out."""
        allowed = [
            (own, x) for own in mix if 0 < (x := own.probability or 0) < math.inf and _allows(site, own)
        ]
        largest = max((weight for _, weight in allowed), default=1.0)
        total = math.fsum(weight / largest for _, weight in allowed)
        prizes = defaultdict[str, dict[str, float]](lambda: defaultdict(float))
        unanswered = defaultdict[str, float](float)
        for attack, weight in allowed:
            for signals, chance in _outcomes(site, attack):
                for target in site.targets(attack.targets):
                    is_named = any(signal in site.raised_by(target.id) for signal in signals)
                    stakes = prizes[site.name_of(signals)] if is_named else unanswered
                    stakes[target.id] += weight / largest / total * chance * target.value
        return cls(_positive(prizes), {name: x for name, x in unanswered.items() if x > 0}, 0.0)

    @classmethod
    def of_duals(cls, site: Site, duals: Duals, timed: Collection[str]) -> "Prizes":
        """Those that are positive, and that the game has. Time counts after the ``timed`` signals."""
        prizes = {
            ringing.id: {name: x for name, x in own.items() if name in ringing.targets}
            for ringing in site.ringings
            if (own := duals.covered.get(ringing.id))
        }
        known, prices = site.instance.target_index, duals.duration or {}
        unanswered = {name: x for name, x in duals.guarded.items() if name in known and 0 < x < math.inf}
        per_time = {signal: x if 0 < (x := prices.get(signal, 0.0)) < math.inf else 0.0 for signal in timed}
        return cls(_positive(prizes), unanswered, 0.0, per_time)

    @property
    def at_stake(self) -> float:
        return math.fsum(x for own in (self.unanswered, *self.by_signal.values()) for x in own.values())

    def priced_for(self, site: Site, level: float) -> "Prizes":
        """With the prices of time at which they gain the level exactly if their attack does.

        A plan that misses M, and has the load D from false alarms, loses (M + D at_stake) / (1 + D). That
        reaches the level exactly if M + (at_stake - level) D does.
        """
        price = max(0.0, self.at_stake - level)
        noisy = (signal for signal in site.instance.signals if signal.false_alarm_rate)
        return replace(self, per_time={signal.id: price * signal.false_alarm_rate for signal in noisy})

    def saved_at_posts(self, site: Site) -> Floats:
        """What a post at each vertex saves of the ``unanswered`` prizes."""
        saved = np.zeros(len(site.instance.vertices))
        for name, prize in self.unanswered.items():
            saved[site.spot(name)] += prize
        return saved


def _positive(prizes: Mapping[str, Mapping[str, float]]) -> dict[str, dict[str, float]]:
    kept = ((s, {t: own[t] for t in sorted(own) if 0 < own[t] < math.inf}) for s, own in prizes.items())
    return {signal: own for signal, own in kept if own}


def _allows(site: Site, attack: Attack) -> bool:
    instance, struck = site.instance, set(attack.targets)
    attacks, decoys = threat_of(instance)
    if attack.decoy is not None and not (decoys and any(own.id == attack.decoy for own in instance.signals)):
        return False
    return 0 < len(struck) == len(attack.targets) <= attacks and struck <= instance.target_index.keys()


def _outcomes(site: Site, attack: Attack) -> Iterator[tuple[frozenset[str], float]]:
    """The sets of signals that may ring, with their chances. Each target raises one signal, or none."""
    laws = []
    for target in site.targets(attack.targets):
        heard = target.detection * (1 - site.miss_rate)
        raised = [([signal], heard * chance) for signal, chance in site.raised_by(target.id).items()]
        laws.append([*raised, ([], target.exposure(0, site.miss_rate))])
    decoy = frozenset([] if attack.decoy is None else [attack.decoy])
    for draws in product(*laws):
        if chance := math.prod(chance for _, chance in draws):
            yield decoy.union(*(signals for signals, _ in draws)), chance
