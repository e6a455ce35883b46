"""Look for a walk that beats standing still: fixed cycles first, then random walks with memory."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from patrol_models.algorithms.progress import Progress
from patrol_models.algorithms.response.response_game import ResponseGame
from patrol_models.algorithms.response.solution import Criteria, Solution, gap_tolerance
from patrol_models.algorithms.rounds.answers import Answers
from patrol_models.algorithms.rounds.bounds import VertexBounds
from patrol_models.algorithms.rounds.chain import Chain
from patrol_models.algorithms.rounds.cycles import cycle_orders
from patrol_models.algorithms.rounds.descent import Cooling, Estimate
from patrol_models.algorithms.rounds.patrol_graph import LEAST_LEG, PatrolGraph
from patrol_models.backends.solver import Solver
from patrol_models.basics.arrays import Ints
from patrol_models.game.stopping import Stop

ROUGH = Cooling(350, (0.1, 0.004), (0.3, 0.1))
FINE = Cooling(300, (0.006, 0.0003), (0.05, 0.003))
FINEST = Cooling(1000, (0.001, 0.00001), (0.01, 0.00005))
# Moves under these shares of their state's likeliest are dropped in turn. The last leaves a fixed cycle.
PRUNINGS = (0.002, 0.03, 0.999)
MEMORIES: tuple[Callable[[Chain], Chain], ...] = (
    lambda graph: graph,
    Chain.with_last_move,
    lambda graph: graph.with_copies(2),
    lambda graph: graph.with_copies(3),
    lambda graph: graph.with_copies(4),
    lambda graph: graph.with_last_move().with_copies(2),
)
# Work is in about nanoseconds. With no time limit, a search gets the first amount and so many tries' worth.
LEAST_WORK, LEAST_TRIES, MOST_WORK, MOST_WORK_A_STEP = 3.5e9, 12, 60e9, 30e6
# It also ends after so many tries without a gain; fewer while no walk has beaten standing.
PATIENCE, PATIENCE_STANDING = 150, 40
MOST_ALTERNATIONS, MILP_SECONDS, GROWTH = 4, 1.0, 1.3


@dataclass(frozen=True, eq=False)
class RandomWalk:
    """``responses`` are by vertex, and empty if no attack is ever detected."""

    chain: Chain
    loss: float
    responses: dict[int, tuple[ResponseGame, Solution]]


class WalkSearch:
    """``loss`` is the one to beat: that of the ``best`` walk, or of standing while there is none."""

    def __init__(
        self,
        site: PatrolGraph,
        answers: Answers,
        bounds: VertexBounds,
        standing: float,
        progress: Progress,
        seed: int,
    ) -> None:
        self._site, self._answers, self._bounds, self._progress = site, answers, bounds, progress
        self._rng, self._work, self._standing = np.random.default_rng(seed), 0.0, standing
        self.loss, self.was_too_large = standing, False
        self.best: RandomWalk | None = None

    @property
    def _to_beat(self) -> float:
        return float(self.loss - gap_tolerance(self.loss) / 4)

    def is_open(self) -> bool:
        return self.loss > 0 and self._bounds.bound < self.loss - gap_tolerance(self.loss)

    def _choices(self) -> list[Ints]:
        """Sets of the targets that lose most undetected. Those left out must lose less than the best walk."""
        undetected, vertices = self._site.payoff.undetected, self._site.travel.target_vertex
        order = np.argsort(-undetected, kind="stable")[: np.count_nonzero(undetected)]
        left_out, sizes = np.append(undetected[order], 0), list[int]()
        for size in range(1, len(order) + 1):
            if self._bounds.least[vertices[order[size - 1]]] >= self._to_beat:
                break
            if left_out[size] < min(self._to_beat, left_out[size - 1]):
                # The last choice gives way to one a little larger, but the first is kept.
                sizes[-1:] = [size] if len(sizes) > 1 and size < GROWTH * sizes[-2] else [*sizes[-1:], size]
            if left_out[size] <= self._bounds.bound and not self._site.payoff.detected.any():
                break
        return [order[:size] for size in sizes]

    def _within_bounds(self) -> Ints:
        site = self._site
        return np.flatnonzero(
            (site.payoff.undetected > 0) & (self._bounds.least[site.travel.target_vertex] < self._to_beat)
        )

    def try_cycles(self, solver: Solver, stop: Stop) -> None:
        """A cycle through more targets is harder to find, so the first failure ends the search."""
        for targets in (own for own in map(self._site.to_visit, self._choices()) if len(own) > 1):
            turn = stop.within(min(MILP_SECONDS, stop.remaining / 2))
            if not (
                self.is_open()
                and (order := next(cycle_orders(self._site, targets, solver, self._rng, turn), None))
            ):
                return
            # More states answer alarms sooner, and fewer lose less to rounding.
            for least_leg in (1, LEAST_LEG, None):
                if cycle := self._site.cycle(order, least_leg):
                    self._offer(cycle, stop)

    def try_random_walks(self, stop: Stop) -> None:
        """Every set of targets is tried with every kind of memory, and then the best pairs more often."""
        scores: dict[tuple[int, int], float] = {}
        tries = fruitless = 0
        while self.is_open() and not stop.due and self._may_work(tries, stop):
            if fruitless >= (PATIENCE if self.best else PATIENCE_STANDING):
                return
            # Under the key 0 is every target within the bounds.
            choices = {len(own): own for own in self._choices() if len(own) > 1} | {0: self._within_bounds()}
            pairs = [(size, memory) for memory in range(len(MEMORIES)) for size in choices]
            if not (pairs := [pair for pair in pairs if scores.get(pair, 0) < math.inf]):
                return
            # More memory is hoped to do a little better than none.
            ranked = sorted(pairs, key=lambda p: scores.get(p, scores.get((p[0], 0), 0) - 1e-3 * (p[1] > 0)))
            untried = [pair for pair in ranked[:4] if pair not in scores]
            pair = untried[0] if untried else ranked[min(len(ranked), self._rng.geometric(0.35)) - 1]
            before = self.loss
            score = self._attempt(choices[pair[0]], MEMORIES[pair[1]], pair not in scores, stop)
            scores[pair] = min(score, scores.get(pair, math.inf)) if score < math.inf else score
            tries, fruitless = tries + 1, 0 if self.loss < before * (1 - 1e-4) else fruitless + 1

    def _may_work(self, tries: int, stop: Stop) -> bool:
        return stop.remaining < math.inf or self._work < (MOST_WORK if tries < LEAST_TRIES else LEAST_WORK)

    def polish(self, stop: Stop) -> None:
        if self.best and self.is_open():
            self._offer(self._descended(self.best.chain, FINEST, stop.portion(0.5)), stop)
        if self.best and self.best.responses and (walk := self._answered(self.best.chain, Criteria(), stop)):
            self.best = min(walk, self.best, key=lambda own: own.loss)

    def _attempt(self, targets: Ints, memory: Callable[[Chain], Chain], is_first: bool, stop: Stop) -> float:
        """Return the loss that was reached, or infinity if there is no use in trying again."""
        if not len(targets) or (graph := self._graph(targets)) is None:
            return math.inf
        chain = memory(graph)
        if self._estimate(chain).work > MOST_WORK_A_STEP:
            self.was_too_large |= chain is graph
            return math.inf
        if is_first and chain is graph:
            self._offer(chain, stop)
        chain = self._descended(chain.weighted(np.exp(self._rng.normal(size=len(chain.tail)))), ROUGH, stop)
        chain = self._pruned(chain)
        if (loss := self._estimate(chain).loss()) > self.loss + 0.02 * (self._standing - self.loss) + 0.002:
            return loss
        for _ in range(MOST_ALTERNATIONS):
            chain = self._pruned(self._descended(chain, FINE, stop))
            hoped = self._estimate(chain).loss()
            self._offer(chain, stop)
            if (loss := self._estimate(chain).loss()) <= hoped * (1 + 1e-3) or stop.due:
                break
        return loss

    def _graph(self, targets: Ints) -> Chain | None:
        """The moves that can be part of a better walk among these targets."""
        graph = self._site.graph(targets, self._bounds.least < self._to_beat)
        ends = list(zip(graph.vertex[graph.head].tolist(), self._site.lags(graph)[1].tolist(), strict=True))
        is_safe = {end: self._answers.least_loss(*end) < self._to_beat for end in set(ends)}
        kept = np.array([is_safe[end] for end in ends], dtype=bool)
        needed = np.flatnonzero(self._site.payoff.undetected >= self._to_beat)
        while True:
            parts = (
                p
                for p in graph.parts(kept, closed=False)
                if self._site.meets(p)[:, needed].any(axis=0).all() and not self._stands(p)
            )
            if (part := max(parts, key=len, default=None)) is None:
                return None
            graph, onward = part, part.steps_to_meet(self._site.meets(part)[:, needed])
            late = self._site.lags(part)[0][:, None] + onward[part.head]
            if (kept := np.asarray((late <= self._site.deadlines[needed]).all(axis=1))).all():
                return graph

    def _stands(self, chain: Chain) -> bool:
        return not np.ptp(self._site.travel.spot[chain.vertex])

    def _estimate(self, chain: Chain) -> Estimate:
        return Estimate(chain, self._site, self._answers)

    def _descended(self, chain: Chain, cooling: Cooling, stop: Stop) -> Chain:
        estimate = self._estimate(chain)
        self._work += estimate.work * cooling.steps
        return estimate.descended(cooling, stop)

    def _pruned(self, chain: Chain) -> Chain:
        """The attacker may strike at any state that is listed, however rare, so fewer are better."""
        parts: Iterator[Chain] = (part for share in reversed(PRUNINGS) for part in chain.pruned(share))
        return min(parts, key=lambda part: self._estimate(part).loss())

    def _offer(self, chain: Chain, stop: Stop) -> None:
        stands_elsewhere = self._stands(chain) and not self._site.is_post[chain.vertex[0]]
        if stands_elsewhere or self._estimate(chain).loss() >= self._to_beat:
            return
        walk = self._answered(
            chain, Criteria(cutoff=self.loss, enough=self._estimate(chain).loss(), exact=False), stop
        )
        if walk and walk.loss < self._to_beat:
            self.best, self.loss = walk, walk.loss
            self._progress.report(
                self._site.travel.names(chain.vertex[:1].tolist()), walk.loss, self._bounds.bound
            )

    def _answered(self, chain: Chain, criteria: Criteria, stop: Stop) -> RandomWalk | None:
        """None if time runs out."""
        estimate, payoff = self._estimate(chain), self._site.payoff
        if not payoff.detected.any():
            return RandomWalk(chain, estimate.loss(), {})
        responses, unmet = {}, np.ones((len(estimate.vertices), len(payoff.detected)))
        unmet[:, estimate.targets] = estimate.by_vertex(estimate.unmet(chain.chance))
        for vertex, delay, own in zip(
            estimate.vertices.tolist(), estimate.delays.tolist(), unmet, strict=True
        ):
            if stop.due:
                return None
            responses[vertex] = self._answers.solve(vertex, delay, own, criteria, stop)
            self._work += 2e7
        return RandomWalk(chain, max(solution.loss for _, solution in responses.values()), responses)
