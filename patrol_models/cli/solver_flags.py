"""The flags that become ``Options``, and the frame of a command that solves."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from patrol_models.cli.output import INTERRUPTED
from patrol_models.game.result import Result, Status
from patrol_models.game.stopping import Stop, deferred_interrupts
from patrol_models.questions.applicability import MOST_MARGIN, flags_of
from patrol_models.questions.options import COORDINATIONS, METHODS, MOST, PRICINGS, Options

if TYPE_CHECKING:
    from patrol_models.game.instance import Instance

Command = Callable[..., Any]

DEFAULT = Options()
MARGIN = "Plan for travel that takes this share longer: 0.1 or 10%"


def _key_values(ctx: click.Context, _: click.Parameter, pairs: tuple[str, ...]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not key or not equals:
            raise click.BadParameter(f"{pair!r} is not of the form KEY=VALUE")
        options[key] = _typed(text)
    return options


def _typed(text: str) -> object:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return {"true": True, "false": False}.get(text.lower(), text)


class Share(click.ParamType):
    """A number, or a percentage that ``Options`` reads."""

    name = "share"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        is_word = value == MOST and param is not None and param.name == "margin"
        return value if is_word or str(value).endswith("%") else click.FLOAT.convert(value, param, ctx)


def _flag(name: str, help: str, **settings: Any) -> tuple[str, Any]:
    field = name.replace("-", "_")
    default = getattr(DEFAULT, field)
    shown = bool(default) and not settings.get("is_flag")
    return field, click.option(f"--{name}", default=default, show_default=shown, help=help, **settings)


FLAGS: dict[str, Any] = dict(
    [
        _flag(
            "patrollers", "Size of the team; posts not given with --start are chosen.", type=int, metavar="K"
        ),
        _flag("coordination", "Whether a team shares one random draw.", type=click.Choice(COORDINATIONS)),
        _flag("miss-rate", "Share of attacks that raise no signal.", type=Share(), metavar="A"),
        _flag("margin", f"{MARGIN}.", type=Share()),
        (MOST_MARGIN, _flag("margin", f"{MARGIN}. 'most': the safest optimal plan.", type=Share())[1]),
        _flag(
            "travel-spread",
            "Standard deviation of a response's pace, in place of the instance's: 0.2 or 20%.",
            type=Share(),
        ),
        _flag(
            "deadline-spread",
            "Standard deviation of each deadline, as a share of it, in place of the targets' own.",
            type=Share(),
        ),
        _flag(
            "false-alarms",
            "False alarms of every signal, in place of its own: 2/day, or a number per unit of time.",
            metavar="RATE",
        ),
        _flag("attacks", "How many targets the attacker may strike at once: 1 or 2.", type=int),
        _flag("decoys", "How many signals the attacker may set off besides: 0 or 1.", type=int),
        _flag(
            "close",
            "Shut the edge between two vertices; may be repeated.",
            nargs=2,
            multiple=True,
            metavar="U V",
        ),
        _flag(
            "rules",
            "A Python file that defines rules(model), route_rules(route, signal) or both.",
            metavar="FILE",
        ),
        _flag("all-posts", "Give the loss of every post, not only the best.", is_flag=True),
        _flag(
            "at-least", "Stop once it is known if the defender's utility can be K.", type=Share(), metavar="K"
        ),
        _flag("time-limit", "Limit for the whole run.", type=float, metavar="SECONDS"),
        _flag(
            "gap",
            "Stop when the bounds are this close, as a share of the largest value: 0.05 or 5%.",
            type=Share(),
        ),
        _flag("method", "Column generation, or one of the paper's algorithms.", type=click.Choice(METHODS)),
        _flag(
            "pricing",
            "What proves the best route; milp: Pyomo MILPs in the solver.",
            type=click.Choice(PRICINGS),
        ),
        (
            "local_search",
            click.option(
                "--local-search/--no-local-search",
                default=True,
                help="Without it the oracle finds every route.",
            ),
        ),
        _flag("cross-check", "Also solve by enumeration; a disagreement exits 1.", is_flag=True),
        _flag("seed", "Seed of the local search and the restarts.", type=int),
        _flag("workers", "Cores for posts, signals and searches.", type=int, metavar="N"),
        (
            "warm_start",
            click.option("--warm-start", metavar="RESULT", help="Begin from the routes of a saved result."),
        ),
        (
            "solver",
            click.option(
                "--solver",
                metavar="NAME",
                callback=lambda _, __, name: DEFAULT.solver if name is None else name,
                help="A name from `patrol solvers`, or a profile file, to give the proof.  [default: highs]",
            ),
        ),
        _flag("master-solver", "Another solver for the LP.", metavar="NAME"),
        _flag("pricing-solver", "Another solver for the MILPs.", metavar="NAME"),
        (
            "solver_options",
            click.option(
                "--solver-option",
                "solver_options",
                multiple=True,
                metavar="K=V",
                callback=_key_values,
                help="Pass an option to the solver; may be repeated.",
            ),
        ),
        _flag("max-states", "The DP refuses beyond this many states.", type=int, metavar="N"),
        _flag("rho", "bnb: share of the depth without backtracking; 0 is exact.", type=float),
        _flag("delta", "bnb, greedy: a deadline under delta times the distance is tight.", type=float),
        _flag("restarts", "monotonic: number of random orders.", type=int, metavar="N"),
    ]
)
SECTIONS = {
    "What is asked": (
        *("starts", "signal", "targets", "maximal", "kind", "most", "loss"),
        *("candidates", "radius", "view", "budget", "replace", "curve", "proof", "step", "schedule"),
        *("patrollers", "coordination", "miss_rate", "margin", "close", "rules", "all_posts", "plan"),
        *("travel_spread", "deadline_spread", "false_alarms", "attacks", "decoys"),
    ),
    "When to stop": ("time_limit", "gap", "at_least"),
    "The algorithm": ("method", "pricing", "local_search", "cross_check", "seed", "workers", "warm_start"),
    "The solvers": ("solver", "master_solver", "pricing_solver", "solver_options"),
    "The candidates' file": ("columns", "sheet", "encoding", "decimal", "points_crs", "length_unit"),
    "The paper's methods": ("max_states", "rho", "delta", "restarts"),
}


def starts_option(help: str = "The post; repeat it for a team.", required: bool = False) -> Any:
    return click.option("--start", "starts", multiple=True, required=required, metavar="V", help=help)


def solver_flags(*questions: str, own: Collection[str] = ()) -> Callable[[Command], Command]:
    """Add the flags of the options that these questions take, apart from the command's ``own``."""
    names = set(flags_of(*questions)) - set(own)
    # One flag stands for both kinds of rules, and one for both kinds of margin.
    if "route_rules" in names:
        names.add("rules")
    if MOST_MARGIN in names:
        names.remove("margin")

    def decorate(function: Command) -> Command:
        for name in reversed(FLAGS):
            if name in names:
                function = FLAGS[name](function)
        return function

    return decorate


@dataclass(frozen=True)
class Job:
    game: "Instance"
    options: Options
    starts: tuple[str, ...]


@contextmanager
def solving(
    source: str, flags: dict[str, Any], starts: tuple[str, ...] = (), signal: str | None = None
) -> Iterator[Job]:
    """Load the instance with the clock running. After Ctrl-C the body still prints; the exit code is 130."""
    if "warm_start" in flags:
        flags = flags | {"warm_start": Result.load(flags["warm_start"]) if flags["warm_start"] else None}
    options = Options(**flags)
    with deferred_interrupts(), Stop(options.time_limit).enclosing() as stop:
        from patrol_models.basics.text import naming
        from patrol_models.files.instance_file import load
        from patrol_models.questions.checks import checked_starts, watched_targets

        game = load(source)
        with naming(source):
            starts = checked_starts(game, starts)
            watched_targets(game, signal)
        yield Job(game, options, starts)
        if stop.reason == Status.INTERRUPTED:
            raise SystemExit(INTERRUPTED)
