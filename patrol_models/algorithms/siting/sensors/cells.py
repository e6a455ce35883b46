"""Judge a design. Its sensors part the targets into cells, and each cell is a game of its own."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from patrol_models.algorithms.response.mixed import MixedResponder
from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.algorithms.response.solution import Criteria, Solution, gap_tolerance
from patrol_models.algorithms.siting.areas import Places
from patrol_models.algorithms.siting.cut_pool import CutPool
from patrol_models.algorithms.siting.direct_losses import direct_losses
from patrol_models.algorithms.siting.dual_bound import DualBound
from patrol_models.algorithms.siting.post_bounds import constant_losses, sure_losses
from patrol_models.algorithms.siting.sensors.catalogue import Catalogue
from patrol_models.algorithms.siting.sensors.cuts import CombinatorialCuts, Design
from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.game.routing import Routing
from patrol_models.game.stopping import Stop, Stopped
from patrol_models.models.payoff import Payoff

CUTS_PER_CELL = 3
# Cells are solved this much closer than `optimal` asks, so that each either passes a level or gives a cut.
PRECISION = 0.25
MOST_REMEMBERED = 200_000


def passing_mark(level: float) -> float:
    return float(level + 2 * PRECISION * gap_tolerance(level))


def _within(attack: Floats, cell: Bools) -> Floats:
    """Weight on a target outside the cell is idle in its game, but would give a cut that the design foils."""
    kept = attack * cell if attack[cell].any() else cell * 1.0
    return np.asarray(kept / kept.sum())


class Cells:
    """The responder's game is the unsplit one, and each row of ``sets`` holds allowed posts."""

    def __init__(self, responder: MixedResponder, payoff: Payoff, catalogue: Catalogue, sets: Ints) -> None:
        self.travel, self.payoff, self.catalogue, self.sets = responder.router.travel, payoff, catalogue, sets
        self._responder, self._rng = responder, np.random.default_rng(responder.router.seed)
        self.cuts = CombinatorialCuts(self._sure_losses())
        for target in np.flatnonzero(catalogue.silent).tolist():
            gains = payoff.whole[target] * self._is_away(target)
            self.cuts.add(np.array([target]), catalogue.sees[:, target], gains)
        # To tell many teams apart, their routes must be counted together and not merely summed.
        self._pool = CutPool(self.travel, payoff, True) if min(sets.shape) > 1 else None
        # The least loss reached so far, by post and targets.
        self._reached: dict[tuple[int, bytes], float] = {}

    def beyond_help(self, sets: Ints, possible: Bools) -> Bools:
        """The targets that are lost whole from all these posts, even with every ``possible`` sensor."""
        unheard = self.catalogue.silent & ~self.catalogue.sees[possible].any(axis=0)
        lost = constant_losses(self.travel, self.payoff, sets) | (unheard & ~self.travel.guarded(sets))
        return lost & (self.payoff.whole > 0)

    def write_off(self, lost: Bools) -> None:
        self.payoff = self.payoff.keeping(~lost)
        self.cuts.write_off(lost, self._sure_losses())

    def _sure_losses(self) -> Floats:
        sure = sure_losses(self.travel, self.payoff, self.sets)
        if self.travel.instance.has_spread:
            posts, place = np.unique(self.sets, return_inverse=True)
            for target in range(self.payoff.targets):
                own = direct_losses(self.travel, self.payoff, target, posts)
                sure = np.maximum(sure, own[place.reshape(self.sets.shape)].min(axis=1))
        return sure

    def _is_away(self, target: int) -> Bools:
        return np.asarray(~self.travel.guarding(self.sets, target).any(axis=1))

    def loss(self, design: Design, level: float, stop: Stop, learn: bool) -> float:
        """A loss that the design reaches, though perhaps not its least if that is under the level.

        With ``learn``, a cell that loses more than the level gives cuts, unless time runs out.
        """
        catalogue, whole = self.catalogue, self.payoff.whole
        unheard = catalogue.silent & ~catalogue.sees[design.chosen].any(axis=0)
        played = ~self.travel.guarded(self.sets[design.post])
        losses = [float(whole.max(where=played & (unheard | (whole <= level)), initial=0))]
        for cell in catalogue.cells(design.chosen, np.flatnonzero(played & ~unheard & (whole > level))):
            solution = self._failing(cell, design.post, level, stop, until_clear=learn)
            is_unexplained = solution and learn and not self._learn(cell, solution, design.post, level, stop)
            if is_unexplained and (proof := self._failing(cell, design.post, level, stop, exact=True)):
                self._add_cut(proof.duals, design.post, proof.bound, level, stop)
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
        payoff, posts, routings = self.payoff, self.travel.names(self.sets[post]), {}
        inside = np.isin(np.arange(payoff.targets), cell)
        for signal, own in payoff.by_signal(inside[payoff.alarm_target]):
            targets = self.travel.names(self.travel.target_vertex[payoff.alarm_target[own]])
            routings[signal] = Routing.of(self.travel, posts, targets)
        game = ResponseGame.of(self.travel, posts, payoff.keeping(inside), routings)
        criteria = Criteria(
            cutoff=mark if until_clear else np.inf, enough=level, exact=exact, rival=True, precision=PRECISION
        )
        solution = self._responder.respond(game, criteria, stop, None)
        self._reached[key] = min(solution.loss, self._reached.get(key, np.inf))
        if solution.loss <= mark:
            return None
        return replace(
            solution, duals=_within(solution.duals, inside), centre=_within(solution.centre, inside)
        )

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
                learnt |= self._add_cut(proof.duals, post, proof.bound, level, stop)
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
        gains = self._gains(attack, self.sets[post], stop)
        gains[post] = max(gains[post], proven)
        if gains[post] > level:
            self.cuts.add(struck := np.flatnonzero(attack), self.catalogue.splitters(struck), gains)
            self.cuts.attacks.append(attack)
        return bool(gains[post] > level)

    def _gains(self, attack: Floats, team: Ints, stop: Stop) -> Floats:
        if pool := self._pool:
            with suppress(Stopped):
                return pool.add_duals(attack, team, stop).gains(
                    pool.areas, pool.areas.of_posts(self.sets), stop
                )
        bound = DualBound(self.travel, self.payoff, attack)
        bound.sharpen(
            self.travel,
            self.travel.names(team),
            np.unique(self.sets),
            stop,
            self._responder.router.multipliers,
        )
        return bound.gains(Places(self.travel), self.sets, stop)
