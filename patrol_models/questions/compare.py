"""Does the optimal plan beat simpler ones, and today's practice?"""

import math
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import permutations
from typing import Unpack

from patrol_models.algorithms.response.baseline_rules import RULES, by_rule
from patrol_models.basics.errors import Infeasible, InputError, PatrolWarning, optional_stage, some_of, warn
from patrol_models.basics.records import OPTIONAL
from patrol_models.game.instance import Instance
from patrol_models.game.precision import Precision
from patrol_models.game.result import Attack, Play, Responses, Result, Status, joint_name
from patrol_models.game.stopping import Stop, deferred_interrupts
from patrol_models.game.threat import by_ringing, is_wider, ringings
from patrol_models.game.travel import Travel
from patrol_models.game.variations import as_planned, as_solved
from patrol_models.game.walker import Walker
from patrol_models.models.route import BLOCKS
from patrol_models.questions.answer import Extent, answer_as_planned
from patrol_models.questions.checks import Start, as_asked, asked, watched_targets
from patrol_models.questions.margin import at_normal_speed
from patrol_models.questions.options import OptionKeywords, Options, takes_options
from patrol_models.questions.outcome import judged
from patrol_models.questions.plain_plans import carried_over, plan_for, simplifications
from patrol_models.questions.solve import answer

# One outcome of a draw: its probability, and the stops of each patroller who follows it.
Stops = tuple[float, Sequence[Sequence[str]]]
# Of a time limit, the optimal plan's share.
OPTIMAL_SHARE = 0.6
# With no time limit, a team's fixed plan gets these seconds.
TEAM_SECONDS = 5.0
# And each plan for a plainer game these.
PLAINER_SECONDS = 15.0
# With no time limit, the best post gets this many times as long as all before it, and at least these seconds.
PATIENCE, LEAST_PATIENCE_SECONDS = 10, 30.0


@dataclass(frozen=True)
class OwnRoutes:
    """Routes that someone wrote down. Each of ``draws`` maps a signal to its outcomes.

    There is one draw, or one for each patroller. With no ``posts``, they start where the optimal plan does.
    """

    draws: Sequence[Mapping[str, Sequence[Stops]]]
    posts: Sequence[str] = ()


@dataclass(frozen=True)
class Rival:
    """One way to answer alarms. It is ``proven`` unless a better one of its kind may exist.

    ``margin`` is the one that it was planned with, to make up for a spread. ``time_away`` and
    ``best_attack`` are as in a result. A plan for a plainer game is ``proven`` for that game only.
    """

    name: str
    loss: float
    posts: tuple[str, ...]
    worst_target: str
    proven: bool = True
    margin: float | None = field(default=None, repr=False, metadata=OPTIONAL)
    time_away: float | None = field(default=None, repr=False, metadata=OPTIONAL)
    best_attack: Attack | None = field(default=None, repr=False, metadata=OPTIONAL)


@dataclass(frozen=True)
class Comparison:
    """``result`` is the optimal plan, and the first of the ``rows``.

    Where starts were given, ``best_post`` is the optimal plan from wherever it is best to wait.
    """

    rows: tuple[Rival, ...]
    result: Result
    best_post: Rival | None = None

    @property
    def all_rows(self) -> tuple[Rival, ...]:
        return (*self.rows, self.best_post) if self.best_post else self.rows


@takes_options
def compare(
    instance: Instance,
    start: Start = None,
    options: Options | None = None,
    *,
    plan: OwnRoutes | Mapping[str, Sequence[str]] | None = None,
    **changes: Unpack[OptionKeywords],
) -> Comparison:
    """Set the optimal plan beside the best fixed one, three rules of thumb, and your own ``plan``.

    That maps each signal to its stops in order, or comes from ``read_routes``. With no ``start``, the optimal
    and the fixed plan each choose their post, and the others use the optimal plan's. Under a spread, the
    plan for certain times and that plan with a margin come second and third, valued like all the others.
    With false alarms, two attacks or a decoy, those two are for the plain game, one for the spreads alone
    follows, and there is no fixed plan.
    A plan with no response to a set of signals answers one of them at random.
    """
    given, options = asked("compare", instance, start, options, changes)
    own = None if plan is None else _checked(as_asked(instance, options), plan)
    if own and own.posts and not given and options.patrollers is None:
        options = replace(options, patrollers=len(own.posts))
    stop = Stop.for_run(options.time_limit)
    with deferred_interrupts():
        result = answer(
            instance, given, replace(options, time_limit=OPTIMAL_SHARE * stop.remaining), Extent()
        )
        seconds = stop.remaining / (2 if given else 1)
        rows = rivals(instance, result, given, replace(options, time_limit=seconds), own)
        rest = _bounded(options, stop.remaining, max(LEAST_PATIENCE_SECONDS, PATIENCE * stop.elapsed))
        return Comparison(rows, result, _from_best_posts(instance, result, rows[0], rest) if given else None)


def rivals(
    instance: Instance, result: Result, given: Sequence[str], options: Options, own: OwnRoutes | None
) -> tuple[Rival, ...]:
    """The rows for a result, under its spreads, margin, closed edges and miss rate.

    ``given`` holds the post of one patroller's fixed and plainer plans. A team's are for the result's posts.
    """
    stop, game = Stop.for_run(options.time_limit), _game_of(instance, result)
    row = partial(_row, game, result.miss_rate)
    rows = []
    if own:
        posts = own.posts or result.posts
        rows.append(row("yours", posts, list(_walked(game, _checked(game, own), posts))))
    pricing = options.pricing if options.pricing in ("milp", *BLOCKS) else "auto"
    settings = replace(options, method="cg", pricing=pricing, miss_rate=result.miss_rate, cross_check=False)
    if is_team := len(result.posts) > 1:
        # A fixed plan has nothing to draw, and so nothing to coordinate.
        given, settings = result.posts, replace(settings, coordination="full", patrollers=None)
    plainer, travel = _plainer(game, given, settings, stop), Travel(game)
    rows[:0] = [row(rule, result.posts, [by_rule(travel, result.posts, rule)]) for rule in RULES]
    if result.rules:
        warn("only the optimal plan is held to the rules, so a simpler one may lose less by breaking them")
    elif not is_wider(game):
        settings = _bounded(settings, stop.remaining, TEAM_SECONDS if is_team else math.inf)
        with _aside("the search for the best fixed plan"):
            pure = answer_as_planned(game, given, settings, Extent(pure=True, refine=False))
            fixed = row("fixed", pure.posts, [pure.responses], pure.status == Status.OPTIMAL)
            # A search that was cut short may not have caught up with a rule of thumb.
            best = min([fixed, *rows[: len(RULES)]], key=lambda rival: rival.loss)
            rows.insert(0, replace(best, name="fixed", proven=fixed.proven))
    # A result's arrivals are at normal speed, but its chances are those of the game with the margin.
    timed = at_normal_speed(game, result, 0.0) if game.has_spread and result.margin else result
    draws = by_ringing(game, timed)
    return (row("optimal", result.posts, draws, result.status == Status.OPTIMAL), *plainer, *rows)


def _plainer(game: Instance, given: Sequence[str], options: Options, stop: Stop) -> list[Rival]:
    """What the plans for plainer games really lose. They leave an equal share of the time to a fixed plan."""
    # The time-indexed model takes any times under a spread, but certain ones only on a grid.
    options = replace(_aside_options(options), pricing="milp" if options.pricing == "milp" else "auto")
    simpler, best = simplifications(game), dict[str, Rival]()
    for done, simple in enumerate(simpler):
        shares = len(simpler) - done + (not is_wider(game))
        settings = _bounded(options, stop.remaining / shares, PLAINER_SECONDS)
        with _aside(f"the search for the plan {simple.name!r}"):
            plan = plan_for(simple, game, given, settings)
            proven = plan.status == Status.OPTIMAL
            row = _row(game, options.miss_rate, simple.name, plan.posts, by_ringing(game, plan), proven)
            if row.name not in best or not Precision.of(game).meets(best[row.name].loss, row.loss):
                best[row.name] = replace(row, margin=simple.margin)
    return list(best.values())


def _game_of(instance: Instance, result: Result) -> Instance:
    return as_planned(as_solved(instance, result), result.margin, result.closed)


def _aside_options(options: Options) -> Options:
    """Without what was asked of the optimal plan alone."""
    return replace(
        options, at_least=None, all_posts=False, cross_check=False, warm_start=None, on_iteration=None
    )


def _from_best_posts(instance: Instance, result: Result, here: Rival, options: Options) -> Rival | None:
    """The row for the optimal plan with every post free, unless that search fails."""
    game, free = _game_of(instance, result), replace(_aside_options(options), patrollers=len(result.posts))
    # A start need not be a candidate post, so the rules may be kept there and at none of those.
    with _aside("the search for the best post"), suppress(Infeasible):
        best = answer_as_planned(game, (), free, Extent(refine=False))
        draws = by_ringing(game, best)
        moved = _row(game, best.miss_rate, "best-post", best.posts, draws, best.status == Status.OPTIMAL)
        # A move must gain something. Under an objective, the loss does not say whether it does.
        if result.objective is None and Precision.of(game).meets(here.loss, moved.loss):
            moved = replace(here, name=moved.name, proven=moved.proven)
        return moved
    return None


def _bounded(options: Options, remaining: float, otherwise: float) -> Options:
    """Options with the time that is left of a limit or, if there is no limit, with these seconds."""
    return replace(options, time_limit=remaining if math.isfinite(remaining) else otherwise)


@contextmanager
def _aside(work: str) -> Iterator[None]:
    """For a further row, which may fail, and whose posts' reach is no news."""
    with optional_stage(work), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*cannot be reached in time", PatrolWarning)
        yield


def _row(
    game: Instance,
    miss_rate: float,
    name: str,
    posts: Sequence[str],
    draws: Sequence[Responses],
    proven: bool = True,
) -> Rival:
    draws = [carried_over(game, own, name) for own in draws] if is_wider(game) else draws
    valued = judged(game, posts, draws, 0.0, None, miss_rate, Status.HEURISTIC)
    worst, attack = (next(iter(valued.attack)), valued.best_attack) if valued.loss else ("", None)
    return Rival(name, valued.loss, tuple(posts), worst, proven, None, valued.time_away, attack)


def _checked(instance: Instance, plan: OwnRoutes | Mapping[str, Sequence[str]]) -> OwnRoutes:
    if isinstance(plan, Mapping) and all(isinstance(stops, list | tuple) for stops in plan.values()):
        plan = OwnRoutes([{signal: [(1.0, [stops])] for signal, stops in plan.items()}])
    if not isinstance(plan, OwnRoutes):
        raise InputError("the plan is no routes; map each signal to a list of targets, or use read_routes")

    ids = [signal.id for signal in instance.signals]
    signals = {
        joint_name(order, ids): own.id for own in ringings(instance) for order in permutations(own.signals)
    }
    known_vertex, known_signal = _matcher(instance.vertex_index), _matcher(signals)

    def ringing(text: str) -> str:
        return signals.get(name := known_signal(text)) or watched_targets(instance, name)[0]

    def vertices(names: Sequence[str], role: str) -> list[str]:
        spelled = map(known_vertex, names)
        return [instance.checked_vertex(name, f"your routes' {role}") for name in spelled]

    draws = [
        {
            ringing(signal): [(p, [vertices(s, "stop") for s in team]) for p, team in plays]
            for signal, plays in draw.items()
        }
        for draw in plan.draws
    ]
    return OwnRoutes(draws, vertices(plan.posts, "post"))


def _matcher(known: Collection[str]) -> Callable[[str], str]:
    """Finds the id that a table's cell stands for: a cell is one trimmed line, and may have 12.0 for 12."""
    alike: dict[str, str | None] = {}

    def loosely(text: str) -> str:
        return re.sub(r"^(\d+)[.,]0+$", r"\1", " ".join(text.split()))

    def match(name: str) -> str:
        if not isinstance(name, str) or name in known:
            return name
        for own in () if alike else known:
            key = loosely(own)
            alike[key] = None if key in alike else own
        return alike.get(loosely(name)) or name

    return match


def _walked(instance: Instance, own: OwnRoutes, posts: Sequence[str]) -> Iterator[Responses]:
    if len(own.draws) > 1 and instance.has_spread:
        raise InputError(
            "your routes are drawn by each patroller alone, which is for certain times; "
            "leave the spreads out, or give options that the whole team follows"
        )
    if len(own.draws) > 1 and is_wider(instance):
        raise InputError(
            "your routes are drawn by each patroller alone, which is not defined with false alarms, "
            "two attacks or a decoy; leave those out, or give options that the whole team follows"
        )
    walker = Walker(instance, lists_late=is_wider(instance))
    if silent := [
        s.id for s in instance.signals if s.targets and not any(s.id in draw for draw in own.draws)
    ]:
        warn(f"your routes have none for signal {some_of(silent)}, so the patroller stays at the post")
    for number, draw in enumerate(own.draws):
        team = posts if len(own.draws) == 1 else posts[number : number + 1]
        if (most := max((len(stops) for plays in draw.values() for _, stops in plays), default=0)) > len(
            team
        ):
            raise InputError(
                f"your routes are for {max(most, len(own.draws))} patrollers; give each a --start"
            )
        yield {
            signal.id: tuple(
                Play(chance, tuple(walker.route(*pair) for pair in zip(team, stops, strict=False)))
                for chance, stops in draw.get(signal.id, [(1.0, [])])
            )
            for signal in ringings(instance)
            if len(signal.signals) == 1 or signal.id in draw
        }
