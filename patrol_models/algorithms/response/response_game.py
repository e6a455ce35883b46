"""The signal response game from given posts: the payoff's rows, on the alarms that routes can change."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from patrol_models.basics.arrays import Bools, Floats
from patrol_models.game.routing import Column, Routing, renumbered
from patrol_models.game.stopping import Stop
from patrol_models.game.threat import ringings
from patrol_models.game.travel import Travel
from patrol_models.models.payoff import Payoff, Terms, Variables, weighted_sum

# A rule is kept if its row is over by no more than this.
KEPT = 5e-9


@dataclass(eq=False)
class ResponseGame:
    """A row's activity is its ``sure`` part, its ``variables``, and the ``terms`` of the targets missed.

    Each of the ``signals`` draws one column, whose targets go by position in its routing. The loss is the
    largest activity of the ``free`` rows, plus the penalty on the ``elastic`` ones. The others have ``caps``.
    With false alarms that holds while the patrollers are at their posts; otherwise, the ``absent`` part
    takes the place of the terms.
    """

    travel: Travel
    posts: tuple[str, ...]
    payoff: Payoff
    signals: list[str]
    routings: list[Routing]
    terms: list[Terms]
    sure: Floats
    variables: Variables
    elastic: Bools

    def __post_init__(self) -> None:
        self.set_caps(np.full(len(self.sure), np.inf))
        self.is_attack, self.absence = np.arange(len(self.sure)) < self.payoff.attacks, self.payoff.absence
        if self.absence:
            self.absent = np.maximum(0, self.absence.unanswered - (self.sure - self.payoff.constant))
        # The terms of all signals, with their targets numbered in one run.
        self.first = np.cumsum([0, *map(len, self.routings)])
        shifted = (
            replace(own, column=own.column + at) for own, at in zip(self.terms, self.first, strict=False)
        )
        self.every = Terms.joined([self.payoff.missed[:0], *shifted])
        self.signal_of_term = np.searchsorted(self.first, self.every.column, "right") - 1
        # What each target weighs in all the rows together.
        self.stakes = np.split(self.all_prizes(np.ones(len(self.sure))), self.first[1:-1])

    @classmethod
    def of(
        cls,
        travel: Travel,
        posts: Sequence[str],
        payoff: Payoff,
        routings: Mapping[int, Routing] | None = None,
        guarding: bool = True,
    ) -> "ResponseGame":
        """An alarm that is in none of the ``routings``, by signal, is missed."""
        signals, absence = ringings(travel.instance), payoff.absence
        if routings is None:
            routings = {
                number: Routing.of(travel, posts, own.targets, bool(absence and absence.timed[number]))
                for number, own in enumerate(signals)
            }
        position, place = np.full(len(payoff.alarm_target), -1), np.full(payoff.targets, -1)
        for number, routing in routings.items():
            place[routing.rows] = np.arange(len(routing))
            position[payoff.alarms(number)] = place[payoff.alarm_target[payoff.alarms(number)]]
            place[routing.rows] = -1
        away = ~travel.guarded(travel.vertices(posts)) | (not guarding)
        rows = len(payoff.constant)
        sure = (
            payoff.constant + payoff.missed.by_row(position < 0, rows) + payoff.unguarded.by_row(away, rows)
        )
        live = payoff.missed[position[payoff.missed.column] >= 0]
        ends = np.searchsorted(
            np.searchsorted(payoff.first_alarm, live.column, "right"), range(1, len(signals) + 2)
        )
        live = replace(live, column=position[live.column])
        terms, names = [live[ends[s] : ends[s + 1]] for s in routings], [signals[s].id for s in routings]
        own = names, list(routings.values()), terms, sure
        return cls(travel, tuple(posts), payoff, *own, payoff.variables, payoff.elastic)

    def set_caps(self, caps: Floats) -> None:
        self.caps, self.elastic = caps, self.elastic & np.isinf(caps)
        self.free = np.isinf(caps) & ~self.elastic
        self.penalty = self.payoff.penalty if self.elastic.any() else 0.0
        self.worst_sure = int(np.where(self.free, self.sure, -1)[: self.payoff.attacks].argmax())
        self.baseline = self.sure - np.where(np.isinf(caps), 0, caps)

    @property
    def sure_loss(self) -> Floats:
        return self.sure[: self.payoff.targets]

    @property
    def at_stake(self) -> Floats:
        """For each target, the part of its loss that depends on the routes."""
        whole = self.absent if self.absence else self.every.by_row(np.ones(self.first[-1]), len(self.sure))
        return whole[: self.payoff.targets]

    def activity(
        self, missed: Sequence[Floats], variables: Floats, durations: Floats | None = None
    ) -> Floats:
        """For each signal, the chance that each of its targets is ``missed``, and its mean duration."""
        added = self.every.by_row(np.concatenate([np.empty(0), *missed]), len(self.sure))
        if self.absence and durations is not None:
            load, lasting = self.absence.rates @ durations, self.absence.lasting
            added = (added + lasting.by_row(durations, len(added)) + load * self.absent) / (1 + load)
        return self.sure + self.variables.terms.by_row(variables, len(self.sure)) + added

    def violation(self, activity: Floats) -> float:
        return worst if self.penalty and (worst := float(activity[self.elastic].max())) > KEPT else 0.0

    def loss(self, activity: Floats) -> float:
        return float(activity.max(where=self.free, initial=0)) + self.penalty * self.violation(activity)

    def losses_under(self, plans: Sequence[Column]) -> Floats:
        """Each target's loss with one column for each signal, in a game without rules."""
        missed = [routing.misses(plan) for routing, plan in zip(self.routings, plans, strict=True)]
        return self.activity(missed, np.empty(0))

    def normalised(self, duals: Floats) -> Floats:
        """Duals of the free rows are the attacker's probabilities. The others price caps and rules."""
        return duals / duals[self.free].sum()

    def prizes(self, signal: int, duals: Floats) -> Floats:
        """The duals of the link between coverage and columns."""
        return self.terms[signal].by_column(duals, len(self.routings[signal]))

    def all_prizes(self, duals: Floats) -> Floats:
        """Those of signal s are from ``first[s]`` on."""
        return self.every[(duals != 0)[self.every.row]].by_column(duals, self.first[-1])

    def dual_bound(self, duals: Floats, least_missed: float) -> float:
        """The Lagrangian bound, if the best columns of all the signals together miss so much prize."""
        return weighted_sum(duals, self.baseline) + self.variables.least(duals) + least_missed

    def filled(self, plans: Sequence[Column], stop: Stop) -> list[Column]:
        """One column for each signal, with every target inserted that fits, the highest stakes first."""
        parts = zip(plans, self.routings, self.stakes, strict=True)
        return [
            own.filled([plan], np.argsort(-stakes, kind="stable"), stop)[0] for plan, own, stakes in parts
        ]

    def pure_strategy(self, plans: Sequence[Column]) -> list[list[tuple[float, Column]]]:
        return [[(1.0, renumbered(plan, own.rows))] for plan, own in zip(plans, self.routings, strict=True)]
