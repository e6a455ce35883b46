"""Whether an attack gains a level against a team, where the order of the stops matters."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import compress

import numpy as np

from patrol_models.basics.arrays import Floats
from patrol_models.proof.attacks import Rules
from patrol_models.proof.orders import ROUNDING, Keeps, Orders, forgone
from patrol_models.proof.prizes import Prizes
from patrol_models.proof.site import Site

# The widths of the searches that come before the full one: at once, and before and after the first tuning.
BEAM, NARROW, WIDE = 30, 400, 10_000
# A layer of labels may hold this share of the cap on states.
LAYER_SHARE = 1 / 8

MostSaved = Callable[[Sequence[str], Mapping[str, float], float, float | None], tuple[float, float]]


class ChanceAttack:
    """What some prizes gain under a spread, or with a price on time, against teams of so many ``patrollers``.

    ``rows`` gathers linear bounds: a team loses the first part, less the second at each of its posts.
    """

    def __init__(self, site: Site, prizes: Prizes, most_states: int, patrollers: int) -> None:
        self._site, self._prizes, self._width = site, prizes, max(1, int(most_states * LAYER_SHARE))
        self._orders = {signal: self._orders_of(signal, own) for signal, own in prizes.by_signal.items()}
        self._patrollers, self._parts = patrollers, dict[Orders, tuple[float, Floats]]()
        self.rows: list[tuple[float, Floats]] = []
        self._add_row(self._orders.values())

    def _orders_of(self, signal: str, prizes: Mapping[str, float]) -> Orders:
        targets, per_time = self._site.targets(prizes), self._prizes.per_time.get(signal)
        return Orders(self._site, targets, np.array(list(prizes.values())), per_time)

    def _add_row(self, changed: Iterable[Orders]) -> None:
        for orders in changed:
            self._site.stop.check()
            total, saved = self._part(orders)
            if self._patrollers == 1 and (before := self._parts.get(orders)):
                # Each post keeps the best bound that it ever had.
                total, saved = before[0], np.minimum(before[1], saved + (before[0] - total))
            self._parts[orders] = total, saved
        own, parts = self._prizes, self._parts.values()
        total = math.fsum([own.constant, *own.unanswered.values(), *(total for total, _ in parts)])
        self.rows.append((total, sum((saved for _, saved in parts), own.saved_at_posts(self._site))))

    def _part(self, orders: Orders) -> tuple[float, Floats]:
        """One signal's part of a row: by its multipliers if it has any, and otherwise by direct trips."""
        (arrivals, homes), multipliers = orders.trips(slice(None)), orders.bound.multipliers
        costs, charged = orders.costs(arrivals), multipliers if multipliers.any() else orders.prizes
        saved = np.zeros(len(arrivals))
        for column, target in enumerate(orders.targets):
            # Its prize is saved in full, and no route need stop there.
            costs[self._site.spot(target.id), column] = np.inf
            saved[self._site.spot(target.id)] += charged[column]
        if multipliers.any():
            saved -= orders.bound.routes(arrivals, costs, homes)
        else:
            saved += (gains := (orders.prizes - costs).clip(0)).sum(axis=1)
            if orders.price:
                saved -= forgone(gains, arrivals + homes, orders.price / self._patrollers)
        return float(charged.sum()) * (1 - ROUNDING), saved

    def _at_least(self, orders: Orders, team: Sequence[int]) -> float:
        total, saved = self._parts[orders]
        return max(orders.at_least(team), total - float(saved[list(team)].sum()))

    def _fixed(self, team: Sequence[int]) -> float:
        """The part of its gain that no route changes."""
        guarded, own = self._site.guarded(team), self._prizes
        return own.constant + math.fsum(
            prize for name, prize in own.unanswered.items() if name not in guarded
        )

    def sure_gain(self, team: Sequence[int]) -> float:
        return self._fixed(team) + sum(self._at_least(orders, team) for orders in self._orders.values())

    def trial(
        self, team: Sequence[int], level: float, solver: MostSaved | None
    ) -> Iterator[tuple[float, float]]:
        """Bounds on its gain from below and above, after each of ever dearer steps."""
        every, fixed = list(self._orders.values()), self._fixed(team)
        low = [self._at_least(orders, team) for orders in every]
        high = [float(orders.prizes @ orders.away(team)) for orders in every]

        def bounds() -> tuple[float, float]:
            return fixed + math.fsum(low), fixed + math.fsum(high)

        def goals() -> Iterator[tuple[int, float]]:
            """What each signal must be shown to miss. They share what the gain may have to spare."""
            unsettled = [s for s in range(len(every)) if low[s] < high[s]]
            for place, s in enumerate(unsettled):
                gaps = [high[other] - low[other] for other in unsettled[place:]]
                if bounds()[0] < level <= bounds()[1]:
                    spare = max(0.0, bounds()[0] + sum(gaps) - level)
                    yield s, high[s] - 0.999 * spare * gaps[0] / sum(gaps)

        def search(s: int, goal: float, width: int) -> None:
            least, is_complete = every[s].least(team, goal, min(width, self._width))
            high[s] = least if least < goal else high[s]
            low[s] = max(low[s], least) if is_complete else low[s]

        for s in range(len(every)):
            if bounds()[0] < level <= bounds()[1] and low[s] < high[s]:
                # To miss more than this would be enough, whatever the other signals do.
                search(s, min(high[s], low[s] + 1.001 * (level - bounds()[0])), BEAM)
        for s, goal in goals():
            search(s, goal, NARROW)
        yield bounds()
        for effort, width in enumerate((WIDE, self._width)):
            for s, _ in goals():
                high[s] = min(high[s], every[s].at_most(team)) if effort else high[s]
                search(s, high[s], BEAM)
                every[s].tune(team, high[s], effort)
                low[s] = max(low[s], every[s].at_least(team))
                self._add_row([every[s]])
                search(s, high[s], NARROW)
            yield bounds()
            # A better route leaves less to spare, so the signals before it may need another look.
            before = None
            while before != high:
                before = high.copy()
                for s, goal in goals():
                    search(s, goal, width)
            yield bounds()
        posts = [self._site.instance.vertices[vertex].id for vertex in team]
        for s, goal in goals() if solver else ():
            assert solver
            prizes = dict(zip((t.id for t in every[s].targets), every[s].prizes.tolist(), strict=True))
            total, per_time = sum(prizes.values()), self._prizes.per_time.get(list(self._orders)[s])
            found, most = solver(posts, prizes, total - goal, per_time)
            low[s], high[s] = max(low[s], total - most), min(high[s], total - found)
            self._site.stop.check()
        yield bounds()

    def gain_under(self, rules: Rules, team: Sequence[int]) -> tuple[float, bool]:
        """Its gain if every route must keep the rules, and whether that is exact."""
        gain, is_exact = self._fixed(team), True
        for signal in self._site.ringings:
            prizes, near = self._prizes.by_signal.get(signal.id, {}), self._site.near(signal, team)
            least, is_complete = 0.0, False
            if (needed := rules.needed(signal.id, near)) is not None:
                names = sorted({*compress(near, needed), *(prizes.keys() & near)})
                keeps: Keeps = partial(rules.keeping, signal.id, names)
                is_complete = bool(
                    not prizes.keys() & near and keeps(np.zeros((1, len(names)), dtype=bool))[0]
                )
                if names and not is_complete:
                    orders, least = (
                        self._orders_of(signal.id, {name: prizes.get(name, 0.0) for name in names}),
                        math.inf,
                    )
                    for width in (min(NARROW, self._width), self._width):
                        least, is_complete = orders.least(team, least, width, keeps)
                elif not is_complete:
                    least, is_complete = math.inf, True
            if is_complete:
                gain += least + math.fsum(prizes[name] for name in prizes.keys() - near)
            elif prizes:
                gain += self._orders[signal.id].at_least(team)
            is_exact &= is_complete
        return gain, is_exact


def any_gains(
    attacks: list[ChanceAttack], team: Sequence[int], level: float, solver: MostSaved | None = None
) -> bool | None:
    """Whether one of them gains the level; None if that stays open. Cheap steps come before dear ones."""
    sure = {}
    for attack in attacks:
        sure[attack] = attack.sure_gain(team)
        if sure[attack] >= level:
            return _first(attacks, attack)
    trials = {attack: attack.trial(team, level, solver) for attack in attacks}
    hopeful = sorted(sure, key=sure.__getitem__, reverse=True)
    while hopeful:
        most = {}
        for attack in hopeful:
            if (bounds := next(trials[attack], None)) is None:
                return None
            if bounds[0] >= level:
                return _first(attacks, attack)
            if bounds[1] >= level:
                most[attack] = bounds[1]
        hopeful = sorted(most, key=most.__getitem__, reverse=True)
    return False


def _first(attacks: list[ChanceAttack], winner: ChanceAttack) -> bool:
    """The next team is much like this one, so the attack that held it is tried first."""
    attacks.insert(0, attacks.pop(attacks.index(winner)))
    return True
