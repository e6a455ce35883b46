"""Decide whether a certificate holds every allowed set of posts to a result's bound."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import chain
from typing import Protocol

import numpy as np

from patrol_models.basics.arrays import Bools, Floats, Ints
from patrol_models.basics.errors import some_of
from patrol_models.game.instance import Instance
from patrol_models.game.precision import OF_LARGEST_VALUE, Precision, margin
from patrol_models.game.result import Certificate, Duals, Result
from patrol_models.game.scope import given_posts
from patrol_models.game.stopping import Stop, Stopped
from patrol_models.game.variations import as_planned, as_solved
from patrol_models.proof.attacks import Attack, Rules, Tables
from patrol_models.proof.chance_attacks import ChanceAttack, any_gains
from patrol_models.proof.prizes import Prizes
from patrol_models.proof.site import Site

# A gain may fall short of the bound by this share of what `optimal` allows.
ROUNDING = 0.1
# Of the time, the share for listing teams before a solver is asked, and the most seconds.
LISTING_SHARE, LISTING_SECONDS = 0.2, 3.0


class Verdict(StrEnum):
    HOLDS = "holds"
    REFUTED = "refuted"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Proof:
    """``used_solver`` is whether the verdict rests on the second solver."""

    verdict: Verdict
    reason: str
    used_solver: bool = False


class SecondSolver(Protocol):
    def most_saved(
        self, posts: Sequence[str], prizes: Mapping[str, float], enough: float, per_time: float | None = None
    ) -> tuple[float, float]:
        """What some routes collect, and a bound on all, which need be no lower than ``enough``.

        With a price ``per_time``, they need a way back and pay for their time away.
        """
        ...

    def team_passing(self, needs: Floats, saved: Floats, count: int) -> tuple[Ints | None, bool]:
        """Columns whose ``saved`` meet every row's need, if found; and whether none is proven to."""
        ...

    def sensors_splitting(self, foils: Bools, costs: Floats, budget: float) -> tuple[Ints | None, bool]:
        """Columns within the budget that hit every row, if found; and whether it is proven that none do."""
        ...


class _Open(Exception):
    """The search came upon a team that it cannot hold to the bound."""

    def __init__(self, team: list[int], is_sure: bool) -> None:
        self.team, self.is_sure = team, is_sure


def check_bound(
    instance: Instance,
    result: Result,
    stop: Stop,
    most_states: int,
    solver: SecondSolver | None,
    rules: Rules | None = None,
) -> Proof:
    """The posts in the run's ``starts`` are given. The claim is about every choice of the others."""
    given = given_posts(result.run)
    if given != list(result.posts[: len(given)]) or not set(result.posts) <= instance.vertex_index.keys():
        return Proof(
            Verdict.REFUTED, "the run's starts and the posts are not those of one plan for this instance"
        )
    free = f"every allowed choice of {'the other ' * bool(given)}posts"
    scope = "the given posts" if len(given) == len(result.posts) else free
    if result.objective is None and result.loss_bound < Precision.of(instance).zero:
        return Proof(Verdict.HOLDS, "no loss is under 0")
    planned = as_planned(as_solved(instance, result), result.margin, result.closed)
    check = (_ChanceCheck if planned.has_spread or planned.has_false_alarms else _Check)(
        Site(planned, result.miss_rate, stop),
        result,
        given,
        solver,
        rules,
    )
    try:
        check.run(most_states)
    except Stopped:
        hint = "; --solver may decide sooner" * (solver is None and check.count > 1)
        return Proof(Verdict.UNDECIDED, f"the time ran out{hint}", check.used_solver)
    except _Open as found:
        posts = some_of((instance.vertices[vertex].id for vertex in found.team), 10)
        if result.certificate is None:
            return Proof(
                Verdict.UNDECIDED,
                f"the result has no certificate, and its attack is not enough against {posts}",
            )
        if found.is_sure:
            return Proof(
                Verdict.REFUTED,
                f"no attack of the certificate gains the bound against {posts}",
                check.used_solver,
            )
        if check.has_route_rules:
            return Proof(
                Verdict.UNDECIDED, f"the DP cannot follow the route rules from {posts}; --cross-check may"
            )
        hint = "--solver lets a solver decide" if solver is None else "the solver did not decide"
        return Proof(Verdict.UNDECIDED, f"the attacks on {posts} have too many targets for the DP; {hint}")
    how = "the DP and a second solver" if check.used_solver else "the DP on the attacked targets"
    return Proof(Verdict.HOLDS, f"re-derived for {scope} by {how}", check.used_solver)


class _Check:
    """Each row says that a team loses at least its ``total``, less what its posts have ``saved``."""

    def __init__(
        self,
        site: Site,
        result: Result,
        given: Sequence[str],
        solver: SecondSolver | None,
        rules: Rules | None,
    ) -> None:
        instance, self.site, self.solver, self.used_solver = site.instance, site, solver, False
        self.certificate, self.own_attack = result.certificate or Certificate(), result.attack
        self.level = result.loss_bound - ROUNDING * margin(result.loss_bound, instance.largest_value)
        self.rules, self.has_objective = rules, bool(rules and rules.has_objective)
        self.has_route_rules = bool(rules and result.rules and result.rules.get("only_stops_count"))
        if rules and self.has_objective:
            self.level = (
                rules.sign * (result.objective_bound or 0.0) - ROUNDING * OF_LARGEST_VALUE * rules.unit
            )
        self.kept = [instance.vertex_index[name] for name in given]
        self.count = len(result.posts) - len(given)
        names = (instance.candidate_posts or instance.vertex_index) if self.count else ()
        self.candidates = np.array([instance.vertex_index[name] for name in names], dtype=np.int64)
        self.totals, self.saved = np.empty(0), np.empty((0, len(instance.vertices)))
        self.posts = [instance.vertex_index[name] for name in result.posts]

    def _prepare(self, most_states: int) -> None:
        tables = Tables(self.site, np.array([*self.kept, *self.candidates], dtype=np.int64), most_states)
        self.attacks: list[Attack] = []
        for prizes in self._claimed():
            attack = Attack(tables, prizes)
            self._add(attack.total, attack.saved_alone())
            # For one patroller an exact row says all that its attack can.
            if self.has_route_rules or not (len(self.posts) == 1 and attack.exact):
                self.attacks.append(attack)

    def run(self, most_states: int) -> None:
        site = self.site
        self._prepare(most_states)
        allowed = np.ones(len(self.candidates), dtype=bool)
        if self.solver and self.count > 1:
            try:
                return self._search(
                    self.kept,
                    allowed,
                    site.stop.within(min(LISTING_SECONDS, LISTING_SHARE * site.stop.remaining)),
                )
            except Stopped:
                if self._no_team_passes(self.solver):
                    self.used_solver = True
                    return None
        return self._search(self.kept, allowed, site.stop)

    def _claimed(self) -> Iterator[Prizes]:
        own, site = self.certificate, self.site
        if not self.has_objective:
            singles = own.attacks or [self.own_attack] * (not own.joint_attacks)
            mixes = chain(
                (Prizes.on(site, weights, {}) for weights in singles),
                (Prizes.on(site, cut.attack, cut.shares) for cut in own.cuts),
                (Prizes.of_mix(site, mix) for mix in own.joint_attacks or ()),
            )
            yield from (prizes.priced_for(site, self.level) for prizes in mixes)
        for duals in (Duals(), *own.duals) if self.has_objective else own.duals:
            if self.rules:
                site.stop.check()
                prizes = Prizes.of_duals(site, duals, self.rules.timed)
                kept = Duals(prizes.by_signal, prizes.unanswered, prizes.per_time)
                yield replace(prizes, constant=self.rules.constant(kept, self.level))

    def _add(self, total: float, saved: Floats) -> None:
        if total >= self.level:
            self.totals, self.saved = np.append(self.totals, total), np.vstack([self.saved, saved])

    def _needs(self, team: list[int]) -> Floats:
        """A team may lose less than the level only if its other posts save more than this in each row."""
        return self.totals - self.saved[:, team].sum(axis=1) - self.level

    def _search(self, team: list[int], allowed: Bools, stop: Stop) -> None:
        """Go through the teams that extend this one by ``allowed`` candidates, and that no row rules out."""
        stop.check()
        needs, left = self._needs(team), len(self.kept) + self.count - len(team)
        if not left:
            if (needs < 0).all() and not self._add_sure_loss(team):
                self._hold(team)
            return
        columns, rows = np.flatnonzero(allowed), np.flatnonzero(needs >= 0)
        saved, needs = self.saved[np.ix_(rows, self.candidates[columns])], needs[rows, None]
        useful = (saved + (left - 1) * saved.max(axis=1, initial=0, keepdims=True) > needs).all(axis=0)
        # In each row, some post must save its share of the need.
        shares = useful & (left * saved > needs)
        first = shares[shares.sum(axis=1).argmin()] if len(rows) else useful
        allowed = np.zeros(len(allowed), dtype=bool)
        allowed[columns[useful]] = True
        for column in columns[first].tolist():
            self._search([*team, int(self.candidates[column])], allowed, stop)
            allowed[column] = False

    def _add_sure_loss(self, team: list[int]) -> bool:
        """Add a row for the remotest target that alone costs this team the level, if there is one."""
        losses = [entry for entry in self.site.sure_losses(team) if entry[0] >= self.level]
        if not losses or self.has_objective:
            return False
        _, _, target = max(losses, key=lambda entry: entry[1])
        helps = self.site.sure_losses_of(target) < self.level
        # Sums of times in another order may differ by a hair, and the row must rule this team out.
        helps[team] = False
        self._add(self.level, np.where(helps, self.level, 0.0))
        return True

    def _hold(self, team: list[int]) -> None:
        gains: list[float] = []
        for attack in self.attacks:
            if (gain := attack.gain_against(team)) >= self.level:
                # The next team is much like this one.
                self.attacks.insert(0, self.attacks.pop(len(gains)))
                return
            gains.append(gain)
        is_sure = True
        if self.rules and self.has_route_rules:
            for place in np.argsort(gains)[::-1].tolist():
                gain, is_exact = self.attacks[place].gain_under(self.rules, team)
                if gain >= self.level:
                    return
                is_sure &= is_exact
            raise _Open(team, is_sure)
        for place in np.argsort(gains)[::-1].tolist():
            if not (attack := self.attacks[place]).exact:
                holds = self._by_solver(self.solver, attack, team, gains[place]) if self.solver else None
                if holds:
                    return
                is_sure &= holds is False
        raise _Open(team, is_sure)

    def _by_solver(self, solver: SecondSolver, attack: Attack, team: list[int], gain: float) -> bool | None:
        """Whether the attack gains the level, of which ``gain`` is proven; None if that stays open."""
        posts, at_most = [self.site.instance.vertices[vertex].id for vertex in team], gain
        doubted = [own for own in attack.stakes if not own.exact]
        self.used_solver = True
        for own in doubted:
            counted = attack.saved_under(own, team)
            enough = gain + counted - self.level if own is doubted[-1] else 0.0
            found, most = solver.most_saved(posts, own.prizes, enough)
            gain, at_most = gain + counted - min(most, counted), at_most + counted - found
            self.site.stop.check()
        return True if gain >= self.level else False if at_most < self.level else None

    def _no_team_passes(self, solver: SecondSolver) -> bool:
        while True:
            self.site.stop.check()
            needs = self._needs(self.kept)
            rows = np.flatnonzero(needs >= 0)
            columns, is_proof = solver.team_passing(
                needs[rows], self.saved[np.ix_(rows, self.candidates)], self.count
            )
            if columns is None or not self._add_sure_loss([*self.kept, *self.candidates[columns].tolist()]):
                return is_proof


class _ChanceCheck(_Check):
    """Under a spread or with false alarms the rows are relaxations, and a team that passes is searched."""

    def _prepare(self, most_states: int) -> None:
        self.chance_attacks = [
            ChanceAttack(self.site, own, most_states, len(self.posts)) for own in self._claimed()
        ]
        self._gather_rows()
        # The bounds that are tuned for the result's own posts rule out most others.
        if self.count and set(self.posts[len(self.kept) :]) <= set(self.candidates.tolist()):
            self._search(self.posts, np.zeros(0, dtype=bool), self.site.stop)

    def _gather_rows(self) -> None:
        for attack in self.chance_attacks:
            while attack.rows:
                self._add(*attack.rows.pop())

    def _hold(self, team: list[int]) -> None:
        solver = self._most_saved if self.solver and not self.has_route_rules else None
        holds = any_gains(self.chance_attacks, team, self.level, solver)
        self._gather_rows()
        if not holds and self.rules and self.has_route_rules:
            holds = False
            for attack in sorted(self.chance_attacks, key=lambda own: -own.sure_gain(team)):
                gain, is_exact = attack.gain_under(self.rules, team)
                if gain >= self.level:
                    return
                holds = holds if is_exact else None
        if not holds:
            raise _Open(team, holds is False)

    def _most_saved(
        self, posts: Sequence[str], prizes: Mapping[str, float], enough: float, per_time: float | None
    ) -> tuple[float, float]:
        assert self.solver
        self.used_solver = True
        return self.solver.most_saved(posts, prizes, enough, per_time)
