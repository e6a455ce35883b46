"""Walk the whole table of options: each pair of option and question is honoured, or refused by name."""

import json
import warnings
from dataclasses import fields, replace
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

import patrol_models as pm
from patrol_models.cli.app import patrol
from patrol_models.cli.checked_command import CheckedCommand
from patrol_models.experiments.study import load_study
from patrol_models.questions.applicability import MOST_MARGIN, QUESTIONS, TABLE
from patrol_models.questions.run import Run

pytestmark = pytest.mark.usefixtures("in_empty_folder")

# From the hub one reaches any one leaf, and by the short cut also both "a" and "b", with nothing to spare.
GAME = pm.Instance(
    [*(pm.Edge("hub", leaf, 2) for leaf in "abcd"), pm.Edge("a", "b", 1), pm.Edge("hub", "gate", 1)],
    [pm.Target(leaf, value, 3) for leaf, value in zip("abcd", (4, 3, 2, 2), strict=True)],
    candidate_posts=["hub", "gate"],
)
# A decoy needs a second signal, and one fixed route a loss that depends on when it arrives.
OTHER_GAME = replace(GAME, signals=[pm.Signal("near", ["a", "b"]), pm.Signal("far", ["c", "d"])])
OTHER_GAME = replace(OTHER_GAME, targets=[replace(t, value=t.value**2) for t in GAME.targets])
OFFER = [pm.Sensor("east", ["c"]), pm.Sensor("west", ["d"])]
RULES = """import pyomo.environ as pyo
def rules(model):
    model.floor = pyo.Constraint(expr=model.protection["c"] >= 0.6)
"""
ROUTE_RULES = """import pyomo.environ as pyo
def route_rules(route, signal):
    route.apart = pyo.Constraint(expr=route.visit["a"] + route.visit["b"] <= 1)
"""


def function_of(text, name):
    exec(text, space := {})
    return space[name]


def model(kind):
    def optimum(**options):
        built = pm.build_model(
            GAME, "hub", kind, **{"targets": ["a", "b"]} if kind == "cover" else {}, **options
        )
        blocks = [block.formulation for block in built.route.values()] if kind != "master" else []
        return pm.solve_model(built).objective, blocks

    return optimum


def summary(result):
    return round(result.loss, 6), len(result.posts), result.post_values, result.at_least, result.cross_check


ASK = {
    "solve": lambda **options: summary(pm.solve(GAME, **options)),
    "compare": lambda **options: summary(pm.compare(GAME, **options).result),
    "team-size": lambda **options: list(
        map(summary, pm.team_size(GAME, max_patrollers=2, **options).results)
    ),
    "robustness": lambda **options: pm.robustness(GAME, **options).loss,
    "sensors": lambda **options: summary(pm.choose_sensors(GAME, OFFER, 1, **options).result),
    "rounds": lambda **options: pm.rounds(GAME, **options).loss,
    "pure": lambda **options: summary(pm.best_pure(GAME, **options)),
    "route": lambda **options: pm.best_route(GAME, "hub", **options).value,
    "cover": lambda **options: pm.cover(GAME, "hub", targets=["a", "b"], **options).covered,
    **{f"{kind} model": model(kind) for kind in ("master", "pure", "pricing", "cover")},
}
# These change the answer itself.
ASKED = {
    "patrollers": 2,
    "miss_rate": 0.9,
    "margin": 0.1,
    "travel_spread": 0.2,
    "deadline_spread": 0.2,
    "false_alarms": 0.05,
    "attacks": 2,
    "decoys": 1,
    "close": [("a", "b")],
    "rules": function_of(RULES, "rules"),
    "route_rules": function_of(ROUTE_RULES, "route_rules"),
    "all_posts": True,
    "at_least": 0.1,
    "cross_check": True,
}
# These must reach the parts of a run.
HOW = {
    "coordination": "none",
    "time_limit": 50,
    "gap": 0.001,
    "method": "dp",
    "pricing": "flow",
    "local_search": False,
    "seed": 7,
    "workers": 2,
    "warm_start": pm.Result(pm.Status.HEURISTIC, ("hub",), 4, 0, 0),
    "on_iteration": print,
    "solver": "highs-pyomo",
    "master_solver": "highs-pyomo",
    "pricing_solver": "highs-pyomo",
    "solver_options": {"presolve": "off"},
    "max_states": 9999,
    "rho": 0.5,
    "delta": 3.0,
    "restarts": 3,
}
PAIRS = [(name, question) for name in TABLE for question in ASK]
PLAIN = {}


def keywords(name):
    return {"margin": "most"} if name == MOST_MARGIN else {name: (ASKED | HOW)[name]}


def test_the_table_has_every_option_and_every_question():
    assert (
        {*TABLE}
        == {MOST_MARGIN, *(field.name for field in fields(pm.Options))}
        == {MOST_MARGIN, *ASKED, *HOW}
    )
    assert {*ASK, "study"} == {*QUESTIONS}


@pytest.mark.parametrize(("name", "question"), [pair for pair in PAIRS if TABLE[pair[0]][pair[1]] == "."])
def test_an_option_that_does_not_apply_is_refused_by_name(name, question):
    with pytest.raises(pm.InputError, match=f"'{name.removeprefix('margin ')}' does not apply"):
        ASK[question](**keywords(name))


@pytest.mark.filterwarnings("ignore::patrol_models.PatrolWarning")
@pytest.mark.parametrize(("name", "question"), [pair for pair in PAIRS if TABLE[pair[0]][pair[1]] != "."])
def test_an_option_that_applies_is_honoured(name, question, monkeypatch):
    # Each step of the search for the exact threshold is a whole solve, with the same options as the last.
    monkeypatch.setattr("patrol_models.questions.robustness.MOST_STEPS", 2)
    if is_other := name == "decoys" or (name.endswith("spread") and "pure" in question):
        monkeypatch.setitem(globals(), "GAME", OTHER_GAME)
    if (question, is_other) not in PLAIN:
        PLAIN[question, is_other] = ASK[question]()
    seen, begin = [], Run.__init__

    def spy(run, travel, options, solvers, stop, *rest):
        seen.append(replace(options, time_limit=50 if stop.remaining <= 50 else None))
        begin(run, travel, options, solvers, stop, *rest)

    monkeypatch.setattr(Run, "__init__", spy)
    answer = ASK[question](**keywords(name))
    if name == MOST_MARGIN:
        assert answer == PLAIN[question, is_other] and len(seen) > 1
    elif (name in ASKED and (name, question) != ("at_least", "master model")) or not seen:
        assert answer != PLAIN[question, is_other]
    else:
        assert any(getattr(options, name) == keywords(name)[name] for options in seen)


@pytest.mark.parametrize("question", [own for own in ASK if not own.endswith("model")])
def test_each_command_has_the_flags_of_its_column_and_no_others(question):
    command = patrol.get_command(None, question)
    flags = {parameter.name: parameter for parameter in command.params}
    taken = {name for name in TABLE if TABLE[name][question] == "y"} - {MOST_MARGIN, "route_rules"}
    assert flags.keys() & TABLE.keys() == taken
    assert ("'most'" in flags["margin"].help) == (TABLE[MOST_MARGIN][question] == "y")


@pytest.mark.parametrize("name", sorted(HOW | ASKED))
def test_a_study_takes_the_keys_of_its_column(name):
    Path("rules.py").write_text(RULES)
    value = {"rules": "rules.py", "solver_options": None}.get(name, (HOW | ASKED)[name])
    text = '{presolve = "off"}' if value is None else json.dumps(value, default=str)
    Path("study.toml").write_text(f'[[instances]]\nfile = "hourglass"\n[options]\n{name} = {text}\n')
    if TABLE[name]["study"] == "y" and name != "route_rules":
        (run,) = load_study("study.toml").runs.values()
        assert run.setting.options[name] == (json.loads(text) if value else HOW[name])
    else:
        with pytest.raises(pm.InputError, match=name):
            load_study("study.toml")


@pytest.mark.usefixtures("runs_in_this_process")
def test_a_study_crosses_margins_and_closed_edges_and_keeps_their_losses_apart():
    GAME.save("game.json")
    options = 'margin = [0, "10%"]\nclose = [[], [["hub", "c"]]]'
    Path("study.toml").write_text(f'[[instances]]\nfile = "game.json"\n[options]\n{options}\n')
    with warnings.catch_warnings(action="ignore"):
        done = pm.run_study("study.toml", "out")
        losses = [pm.solve(GAME, margin=m, close=c).loss for m in (0, 0.1) for c in ([], [("hub", "c")])]
    assert [row["loss"] for row in done.rows] == pytest.approx(losses)
    assert len(set(losses)) > 2 and done.contradictions == ()


@pytest.mark.parametrize("name", ["rho", "delta", "restarts", "max_states"])
def test_a_setting_of_another_method_gets_a_warning(name):
    with pytest.warns(pm.PatrolWarning, match=f"'{name}' is for the method .* does nothing under 'cg'"):
        pm.best_route(GAME, "hub", **keywords(name))


@pytest.mark.parametrize("question", ["pure", "robustness", "sensors", "rounds"])
def test_a_floor_that_cannot_be_kept_is_refused_by_name(question, monkeypatch):
    monkeypatch.setitem(
        globals(), "GAME", replace(GAME, targets=[replace(t, min_protection=0.1) for t in GAME.targets])
    )
    with pytest.raises(pm.InputError, match="min_protection"):
        ASK[question]()


def test_the_manual_has_the_same_table():
    marks = {"y": "yes", "p": "Python", ".": ""}
    text = (Path(__file__).parents[2] / "docs" / "reference" / "options.md").read_text(encoding="utf-8")
    rows = [
        [cell.strip(" `") for cell in line.split("|")[1:-1]]
        for line in text.splitlines()
        if line[:3] == "| `"
    ]
    assert rows == [[name, *map(marks.get, own.values())] for name, own in TABLE.items()]


@pytest.mark.parametrize("name", patrol.list_commands(None))
def test_no_command_drops_the_first_of_two_values(name):
    command = patrol.get_command(None, name)
    assert isinstance(command, CheckedCommand)
    needed = [
        [p.opts[-1], "cover"] if isinstance(p, click.Option) else ["x"] for p in command.params if p.required
    ]
    for flag in command.params:
        if isinstance(flag, click.Option) and not (flag.multiple or flag.is_flag):
            one, other = getattr(flag.type, "choices", ["1", "2"])[:2]
            words = [name, *sum(needed, []), flag.opts[-1], one, flag.opts[-1], other]  # noqa: RUF017
            done = CliRunner().invoke(patrol, words)
            assert done.exit_code == 2 and "takes one value" in done.stderr, words


@pytest.mark.parametrize(
    ("words", "flag"),
    [
        ("rounds saved.json --schedule 20 --miss-rate 0.9", "--miss-rate"),
        ("rounds saved.json --schedule 20 --step 7", "--step"),
        ("verify hourglass saved.json --time-limit 7", "--time-limit"),
        ("export hourglass --start v0 --model pricing --solver cbc -o m.lp", "'solver'"),
    ],
)
def test_a_flag_that_this_use_of_a_command_would_ignore_is_refused(words, flag):
    done = CliRunner().invoke(patrol, words.split())
    assert done.exit_code == 2 and flag in done.stderr


def test_a_report_of_something_else_says_what_to_give():
    for answer, mend in (
        (pm.choose_sensors(GAME, OFFER, 1), r"\.result"),
        (pm.team_size(GAME), r"\.results"),
    ):
        with pytest.raises(pm.InputError, match=mend):
            pm.write_report(GAME, answer, "page.html")
