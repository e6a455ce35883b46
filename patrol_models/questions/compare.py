"""Does the optimal plan beat simpler ones, and today's practice?"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Unpack

from patrol_models.algorithms.response.baseline_rules import RULES, by_rule
from patrol_models.algorithms.response.walking import exposure_of
from patrol_models.basics.errors import InputError, PatrolWarning, optional_stage, some_of, warn
from patrol_models.game.instance import Instance
from patrol_models.game.precision import Precision
from patrol_models.game.result import Play, Responses, Result, Status
from patrol_models.game.stopping import Stop, deferred_interrupts
from patrol_models.game.travel import Travel
from patrol_models.game.variations import as_planned
from patrol_models.game.walker import Walker
from patrol_models.models.route import BLOCKS
from patrol_models.questions.answer import Extent, answer_as_planned
from patrol_models.questions.checks import Start, asked, watched_targets
from patrol_models.questions.options import OptionKeywords, Options, takes_options
from patrol_models.questions.solve import answer

# One outcome of a draw: its probability, and the stops of each patroller who follows it.
Stops = tuple[float, Sequence[Sequence[str]]]


@dataclass(frozen=True)
class OwnRoutes:
    """Routes that someone wrote down. Each of ``draws`` maps a signal to its outcomes.

    There is one draw, or one for each patroller. With no ``posts``, they start where the optimal plan does.
    """

    draws: Sequence[Mapping[str, Sequence[Stops]]]
    posts: Sequence[str] = ()


@dataclass(frozen=True)
class Rival:
    """One way to answer alarms. It is ``proven`` unless a better one of its kind may exist."""

    name: str
    loss: float
    posts: tuple[str, ...]
    worst_target: str
    proven: bool = True


@dataclass(frozen=True)
class Comparison:
    """``result`` is the optimal plan, and the first of the ``rows``."""

    rows: tuple[Rival, ...]
    result: Result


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
    and the fixed plan each choose their post, and the others use the optimal plan's.
    """
    given, options = asked("compare", instance, start, options, changes)
    own = None if plan is None else _checked(instance, plan)
    if own and own.posts and not given and options.patrollers is None:
        options = replace(options, patrollers=len(own.posts))
    stop = Stop.for_run(options.time_limit)
    with deferred_interrupts():
        result = answer(instance, given, replace(options, time_limit=0.6 * stop.remaining), Extent())
        return Comparison(
            rivals(instance, result, given, replace(options, time_limit=stop.remaining), own), result
        )


def rivals(
    instance: Instance, result: Result, given: Sequence[str], options: Options, own: OwnRoutes | None
) -> tuple[Rival, ...]:
    """The rows for a result, under its margin, closed edges and miss rate.

    ``given`` holds the fixed plan's post.
    """
    game = as_planned(instance, result.margin, result.closed)

    def row(name: str, posts: Sequence[str], draws: Sequence[Responses], proven: bool = True) -> Rival:
        losses = exposure_of(game, posts, draws, result.miss_rate) * [target.value for target in game.targets]
        loss = Precision.of(game).rounded(float(losses.max()))
        return Rival(name, loss, tuple(posts), game.targets[int(losses.argmax())].id if loss else "", proven)

    travel = Travel(game)
    rows = [row(rule, result.posts, [by_rule(travel, result.posts, rule)]) for rule in RULES]
    if own:
        posts = own.posts or result.posts
        rows.append(row("yours", posts, list(_walked(game, _checked(instance, own), posts))))
    if result.rules:
        warn("only the optimal plan is held to the rules, so a simpler one may lose less by breaking them")
    elif len(result.posts) == 1:
        pricing = options.pricing if options.pricing in ("milp", *BLOCKS) else "auto"
        settings = replace(
            options, method="cg", pricing=pricing, miss_rate=result.miss_rate, cross_check=False
        )
        with optional_stage("the search for the best fixed plan"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*cannot be reached in time", PatrolWarning)
            pure = answer_as_planned(game, given, settings, Extent(pure=True, refine=False))
            fixed = row("fixed", pure.posts, [pure.responses], pure.status == Status.OPTIMAL)
            # A search that was cut short may not have caught up with a rule of thumb.
            best = min([fixed, *rows[: len(RULES)]], key=lambda rival: rival.loss)
            rows.insert(0, replace(best, name="fixed", proven=fixed.proven))
    draws = [responses for _, responses in result.lotteries()]
    return (row("optimal", result.posts, draws, result.status == Status.OPTIMAL), *rows)


def _checked(instance: Instance, plan: OwnRoutes | Mapping[str, Sequence[str]]) -> OwnRoutes:
    if isinstance(plan, Mapping) and all(isinstance(stops, list | tuple) for stops in plan.values()):
        plan = OwnRoutes([{signal: [(1.0, [stops])] for signal, stops in plan.items()}])
    if not isinstance(plan, OwnRoutes):
        raise InputError("the plan is no routes; map each signal to a list of targets, or use read_routes")

    def vertices(names: Sequence[str], role: str) -> list[str]:
        return [instance.checked_vertex(name, f"your routes' {role}") for name in names]

    draws = [
        {
            watched_targets(instance, signal)[0]: [
                (p, [vertices(s, "stop") for s in team]) for p, team in plays
            ]
            for signal, plays in draw.items()
        }
        for draw in plan.draws
    ]
    return OwnRoutes(draws, vertices(plan.posts, "post"))


def _walked(instance: Instance, own: OwnRoutes, posts: Sequence[str]) -> Iterator[Responses]:
    walker = Walker(instance)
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
            for signal in instance.signals
        }
