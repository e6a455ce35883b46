"""Which option applies to which question. Flags, checks, a study's keys and the manual all follow this."""

from typing import TYPE_CHECKING

from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.questions.options import MOST, Options

if TYPE_CHECKING:
    from patrol_models.game.instance import Instance

# As the commands are called, and as a message speaks of them. The last four are the kinds of `export`.
QUESTIONS = {
    "solve": "solve",
    "study": "a study",
    "compare": "compare",
    "team-size": "team-size",
    "robustness": "robustness",
    "sensors": "choosing sensors",
    "rounds": "rounds",
    "pure": "the best pure response",
    "route": "the best route",
    "cover": "covering a set",
    "master model": "the master model",
    "pure model": "the pure model",
    "pricing model": "the pricing model",
    "cover model": "the cover model",
}
MOST_MARGIN = "margin most"
# A column for each question: y takes the option, p takes it in Python but has no flag, and . refuses it.
_GRID = """
                solve study compare team robust sensors rounds pure route cover master pure pricing cover
patrollers        y     y      y      .     .      y       .     y     .     .     .     .     .      .
coordination      y     y      y      y     .      .       .     .     .     .     .     .     .      .
miss_rate         y     y      y      y     .      y       y     y     .     .     y     y     .      .
margin            y     y      y      y     y      y       y     y     y     y     y     y     y      y
margin_most       y     y      y      .     .      .       .     y     .     .     .     .     .      .
travel_spread     y     y      y      y     .      y       .     y     y     .     y     y     y      .
deadline_spread   y     y      y      y     .      y       .     y     y     .     y     y     y      .
false_alarms      y     y      y      y     .      .       .     .     .     .     y     .     .      .
attacks           y     y      y      y     .      .       .     .     .     .     y     .     .      .
decoys            y     y      y      y     .      .       .     .     .     .     y     .     .      .
close             y     y      y      y     y      y       y     y     y     y     y     y     y      y
rules             y     y      y      y     .      .       .     .     .     .     y     y     .      .
route_rules       y     y      y      y     .      .       .     .     .     .     y     y     y      y
all_posts         y     y      p      .     .      .       .     y     .     .     .     .     .      .
time_limit        y     y      y      y     y      y       y     y     y     y     y     .     .      .
gap               y     y      y      y     y      y       .     y     y     .     y     .     .      .
at_least          y     y      p      p     .      .       .     y     .     .     p     .     .      .
method            y     y      y      y     y      .       .     .     y     y     y     .     .      .
pricing           y     y      y      y     y      y       y     y     y     y     y     y     y      y
local_search      y     y      y      y     y      y       y     y     y     y     y     .     .      .
cross_check       y     y      p      p     .      p       .     .     .     .     .     .     .      .
seed              y     y      y      y     y      y       y     y     y     y     y     .     .      .
workers           y     y      y      y     y      y       y     y     y     y     y     .     .      .
warm_start        y     .      p      p     p      .       .     p     .     .     .     .     .      .
on_iteration      p     .      p      p     p      p       p     p     .     .     p     .     .      .
solver            y     y      y      y     y      y       y     y     y     y     y     .     .      .
master_solver     y     y      y      y     y      y       y     .     .     .     y     .     .      .
pricing_solver    y     y      y      y     y      y       y     y     y     y     y     .     .      .
solver_options    y     y      y      y     y      y       y     y     y     y     y     .     .      .
max_states        y     y      y      y     y      p       .     .     y     y     y     .     .      .
rho               y     y      y      y     y      .       .     .     y     y     y     .     .      .
delta             y     y      y      y     y      .       .     .     y     y     y     .     .      .
restarts          y     y      y      y     y      .       .     .     y     y     y     .     .      .
"""
TABLE = {
    name.replace("margin_most", MOST_MARGIN): dict(zip(QUESTIONS, marks, strict=True))
    for name, *marks in map(str.split, _GRID.strip().splitlines()[1:])
}
# These ask about one set of routes, on which a floor on protection has no bearing.
ABOUT_ROUTES = ("route", "cover", "pricing model", "cover model")
# The options that only some methods read.
METHODS_OF = {
    "pricing": ("cg",),
    "local_search": ("cg",),
    "max_states": ("dp", "bnb", "monotonic", "greedy"),
    "rho": ("bnb",),
    "delta": ("bnb", "greedy"),
    "restarts": ("monotonic",),
}


def flags_of(*questions: str) -> list[str]:
    return [name for name, marks in TABLE.items() if any(marks[question] == "y" for question in questions)]


def check_options(question: str, instance: "Instance", options: Options, starts: int = 0) -> None:
    """Refuse by name each option, and each floor on protection, that the question would have to ignore."""
    default = Options()
    given = [
        name for name in TABLE if name != MOST_MARGIN and getattr(options, name) != getattr(default, name)
    ]
    if options.patrollers == max(1, starts) and question != "team-size":
        given.remove("patrollers")
    for name in (*given, *[MOST_MARGIN] * (options.margin == MOST)):
        if TABLE[name][question] == ".":
            raise InputError(_refusal(name, question))
    if instance.floors and TABLE["rules"][question] == "." and question not in ABOUT_ROUTES:
        refuse_floors(instance, QUESTIONS[question])
    _check_spreads(question, instance, options, starts)
    _check_wider(question, instance, options, starts)
    checked_by = ("cg", "dp") if options.cross_check else ()
    for name in (name for name in given if name in METHODS_OF):
        if not {options.method, *checked_by} & set(METHODS_OF[name]):
            warn(
                f"the option {name!r} is for the method {' or '.join(METHODS_OF[name])}, "
                f"and does nothing under {options.method!r}; leave it out"
            )


def _for_the_plain_game(question: str, options: Options, starts: int) -> dict[str, bool]:
    """The choices that no wider game allows, and whether each was made."""
    is_team = question == "team-size" or max(starts, options.patrollers or 1) > 1
    return {
        "the margin 'most'": options.margin == MOST,
        "the coordination 'none'": options.coordination == "none" and is_team,
    }


def _check_spreads(question: str, instance: "Instance", options: Options, starts: int) -> None:
    has_travel = instance.travel_spread if options.travel_spread is None else options.travel_spread
    has_deadline = any(
        t.deadline_sd if options.deadline_spread is None else options.deadline_spread * t.deadline
        for t in instance.targets
    )
    if not (spread := " and ".join(["travel_spread"] * bool(has_travel) + ["deadline_sd"] * has_deadline)):
        return
    if TABLE["travel_spread"][question] == ".":
        raise InputError(
            f"{QUESTIONS[question]} is for certain times, and cannot honour the instance's {spread}; "
            "remove that from the instance, or use solve"
        )
    conflicts = _for_the_plain_game(question, options, starts) | {
        f"the method {options.method!r}": options.method not in ("cg", "dp"),
        f"the pricing {options.pricing!r}": options.pricing in ("flow", "tour"),
    }
    for option in (option for option, is_given in conflicts.items() if is_given):
        spread = spread if options.deadline_spread is None else spread.replace("_sd", "_spread")
        raise InputError(f"{option} is for certain times, and cannot be used with a {spread}; leave it out")


def _check_wider(question: str, instance: "Instance", options: Options, starts: int) -> None:
    rate = options.rate_in(instance)
    has_rates = instance.has_false_alarms if rate is None else rate > 0
    if has_rates and TABLE["false_alarms"][question] == "." and question not in ABOUT_ROUTES:
        noisy = some_of([signal.id for signal in instance.signals if signal.false_alarm_rate])
        raise InputError(
            f"{QUESTIONS[question]} cannot honour the false_alarm_rate of signal {noisy}; "
            "remove that from the instance, or use solve"
        )
    given = {
        "false alarms": has_rates and question not in ABOUT_ROUTES,
        "several attacks": options.attacks > 1,
        "a decoy": options.decoys,
    }
    if not (game := " and ".join(name for name, is_given in given.items() if is_given)):
        return
    conflicts = _for_the_plain_game(question, options, starts) | {
        f"the method {options.method!r}": has_rates and options.method not in ("cg", "dp"),
        "the pricing 'tour'": has_rates and options.pricing == "tour",
    }
    for option in (option for option, is_given in conflicts.items() if is_given):
        raise InputError(f"{option} cannot be used with {game}; leave it out")


def refuse_floors(instance: "Instance", work: str) -> None:
    if instance.floors:
        raise InputError(
            f"the min_protection of target {some_of(instance.floors)} cannot be kept in {work}; "
            "remove it, or use solve"
        )


def _refusal(name: str, question: str) -> str:
    if name == MOST_MARGIN:
        takers = [own for own, mark in TABLE[name].items() if mark == "y" and own != "study"]
        return (
            f"the margin 'most' does not apply to {QUESTIONS[question]}; "
            f"give a share such as 0.1, or use {', '.join(takers[:-1])} or {takers[-1]}"
        )
    is_team = name == "patrollers" and (question in ABOUT_ROUTES or question.endswith("model"))
    mend = "give a start for each patroller" if is_team else "leave it out"
    return f"the option {name!r} does not apply to {QUESTIONS[question]}; {mend}"
