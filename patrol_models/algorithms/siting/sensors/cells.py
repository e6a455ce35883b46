"""Judge a design. Its sensors part the targets into cells, and each cell is a game of its own."""

from collections import defaultdict

import numpy as np

from patrol_models.algorithms.response.mixed import MixedResponder
from patrol_models.algorithms.response.response_game import ResponseGame, Values
from patrol_models.algorithms.response.solution import Criteria, Solution, gap_tolerance
from patrol_models.algorithms.siting.post_bounds import AttackBound, sure_losses
from patrol_models.algorithms.siting.sensors.catalogue import Catalogue
from patrol_models.algorithms.siting.sensors.cuts import CombinatorialCuts, Design
from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.parts import Signal
from patrol_models.game.stopping import Stop

CUTS_PER_CELL = 3
# Cells are solved this much closer than `optimal` asks, so that each either passes a level or gives a cut.
PRECISION = 0.25
MOST_REMEMBERED = 200_000


def passing_mark(level: float) -> float:
    return float(level + 2 * PRECISION * gap_tolerance(level))


class Cells:
    """The responder's game is the unsplit one, and each row of ``sets`` holds allowed posts."""

    def __init__(self, responder: MixedResponder, values: Values, catalogue: Catalogue, sets: Ints) -> None:
        self.travel, self.values, self.catalogue, self.sets = responder.router.travel, values, catalogue, sets
        self._responder, self._rng = responder, np.random.default_rng(responder.router.seed)
        self.cuts = CombinatorialCuts(sure_losses(self.travel, values, sets))
        for target in np.flatnonzero(catalogue.silent).tolist():
            self.cuts.add(catalogue.sees[:, target], values.whole[target] * self._is_away(target))
        self._raised: dict[str, dict[str, float]] = defaultdict(dict)
        for signal in self.travel.instance.signals:
            for name, chance in signal.targets.items():
                self._raised[name][signal.id] = chance
        # The least loss reached so far, by post and targets.
        self._reached: dict[tuple[int, bytes], float] = {}

    def _is_away(self, target: int) -> Bools:
        return (self.sets != self.travel.target_vertex[target]).all(axis=1)

    def posts(self, post: int) -> tuple[str, ...]:
        return tuple(self.travel.instance.vertices[vertex].id for vertex in self.sets[post])

    def loss(self, design: Design, level: float, stop: Stop, learn: bool) -> float:
        """A loss that the design reaches, though perhaps not its least if that is under the level.

        With ``learn``, a cell that loses more than the level gives cuts, unless time runs out.
        """
        catalogue, whole = self.catalogue, self.values.whole
        unheard = catalogue.silent & ~catalogue.sees[design.chosen].any(axis=0)
        played = ~np.isin(self.travel.target_vertex, self.sets[design.post])
        losses = [float(whole.max(where=played & (unheard | (whole <= level)), initial=0))]
        for cell in catalogue.cells(design.chosen, np.flatnonzero(played & ~unheard & (whole > level))):
            solution = self._failing(cell, design.post, level, stop, until_clear=learn)
            is_unexplained = solution and learn and not self._learn(cell, solution, design.post, level, stop)
            if is_unexplained and (proof := self._failing(cell, design.post, level, stop, exact=True)):
                self._add_cut(proof.attack, design.post, proof.bound, level, stop)
            losses.append(self._reached[design.post, cell.tobytes()])
        if len(self._reached) > MOST_REMEMBERED:
            self._reached.clear()
        return max(losses)

    def _failing(
        self, cell: Ints, post: int, level: float, stop: Stop, until_clear: bool = True, exact: bool = False
    ) -> Solution | None:
        """The solution of the cell's game, or None if that passes the level."""
        key, mark = (post, cell.tobytes()), passing_mark(level)
        if self._reached.get(key, np.inf) <= mark:
            return None
        inside, signals = (
            np.isin(np.arange(len(self.values.whole)), cell),
            defaultdict[str, dict[str, float]](dict),
        )
        for name in (self.travel.instance.targets[target].id for target in cell.tolist()):
            for signal, chance in self._raised[name].items():
                signals[signal][name] = chance
        values = Values(self.values.detected * inside, self.values.undetected * inside)
        game = ResponseGame(
            self.travel, self.posts(post), values, [Signal(*entry) for entry in signals.items()]
        )
        criteria = Criteria(
            cutoff=mark if until_clear else np.inf, enough=level, exact=exact, rival=True, precision=PRECISION
        )
        solution = self._responder.fill(self._responder.new_master(game), criteria, stop, None)
        self._reached[key] = min(solution.loss, self._reached.get(key, np.inf))
        return solution if solution.loss > mark else None

    def _learn(self, cell: Ints, solution: Solution, post: int, level: float, stop: Stop) -> bool:
        """Add cuts on few targets each, which few sensors split. Return whether any rules the design out."""
        found: Solution | None = solution
        learnt = False
        for _ in range(CUTS_PER_CELL):
            if found is None or stop.due:
                break
            attack = self._narrowed(found, post, level, stop).centre
            if self._add_cut(attack, post, 0.0, level, stop):
                learnt = True
            elif proof := self._failing(np.flatnonzero(attack), post, level, stop, exact=True):
                learnt |= self._add_cut(proof.attack, post, proof.bound, level, stop)
            cell = np.setdiff1d(cell, self._rng.choice(np.flatnonzero(attack)))
            found = self._failing(cell, post, level, stop) if len(cell) > 1 else None
        return learnt

    def _narrowed(self, solution: Solution, post: int, level: float, stop: Stop) -> Solution:
        """Leave out the lightest targets of the attack for as long as the rest still gain enough."""
        step = np.count_nonzero(solution.centre) // 2
        while (step := min(step, np.count_nonzero(solution.centre) - 2)) > 0 and not stop.due:
            struck = np.flatnonzero(solution.centre)
            kept = np.sort(struck[np.argsort(solution.centre[struck], kind="stable")[step:]])
            if smaller := self._failing(kept, post, level, stop):
                solution = smaller
            else:
                step //= 2
        return solution

    def _add_cut(self, attack: Floats, post: int, proven: float, level: float, stop: Stop) -> bool:
        """The attack is ``proven`` to gain so much against this post. It is added if it passes the level."""
        bound = AttackBound(self.travel, self.values, attack)
        bound.sharpen(np.unique(self.sets), stop, self._responder.router.multipliers)
        gains = bound.gains(self.sets)
        gains[post] = max(gains[post], proven)
        if gains[post] > level:
            self.cuts.add(self.catalogue.splitters(np.flatnonzero(attack)), gains)
        return bool(gains[post] > level)
