"""Rules as their user meets them: what is refused, what a result says, and files, commands and studies."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import pyomo.environ as pyo
import pytest
from click.testing import CliRunner
from small_games import spokes

import patrol_models as pm
from patrol_models.cli.app import patrol

STAR = spokes({"a": 100, "b": 50, "c": 10})
FORK = spokes({"a": 1, "b": 1}, deadline=3)
FLOOR = "import pyomo.environ as pyo\n\ndef rules(model):\n    print('hello')\n"
FLOOR += "    model.c = pyo.Constraint(expr=model.protection['c'] >= 0.5)\n"


def floored(game, **floors):
    return replace(game, targets=[replace(t, min_protection=floors.get(t.id, 0)) for t in game.targets])


def adding(**parts):
    def rules(block, *_):
        for name, make in parts.items():
            block.add_component(name, make(block))

    return rules


def row(make):
    return adding(mine=lambda block: pyo.Constraint(expr=make(block)))


def command(words):
    return CliRunner().invoke(patrol, words.split(), catch_exceptions=False)


APART = row(lambda route: route.visit["a"] + route.visit["b"] <= 1)


def test_a_floor_costs_what_it_must_and_both_files_say_that_they_are_new(tmp_path):
    game = floored(STAR, c=0.4)
    game.save(tmp_path / "game.json")
    result = pm.solve(pm.load(tmp_path / "game.json"), "hub")
    assert (result.status, result.loss, result.coverage["c"]) == (
        "optimal",
        pytest.approx(140 / 3),
        pytest.approx(0.4),
    )
    assert (game.to_dict()["format"], result.to_dict()["format"]) == ("patrol-instance/3", "patrol-result/2")
    assert game.fingerprint != STAR.fingerprint
    assert pm.solve(STAR, "hub").to_dict()["format"] == "patrol-result/1"
    assert "under its min_protection" in pm.verify(floored(STAR, c=0.41), result).problems[0]


@pytest.mark.parametrize("floors", [{"a": 0.5, "b": 0.5}, dict.fromkeys("abc", 1 / 3), {"c": 1}])
@pytest.mark.parametrize("options", [{}, {"pricing": "milp"}, {"method": "dp"}])
def test_floors_that_can_only_just_be_kept_are_kept(floors, options):
    result = pm.solve(floored(STAR, **floors), "hub", **options)
    assert (result.status, result.loss) == ("optimal", pytest.approx(100 * (1 - floors.get("a", 0))))


@pytest.mark.parametrize("excess", [1e-6, 0.1])
def test_infeasible_names_the_floors_in_conflict_and_no_other(excess):
    game = floored(spokes({"a": 1, "b": 1, "hub": 1}), a=0.5, b=0.5 + excess, hub=1)
    with pytest.raises(pm.Infeasible, match=r"rules min_protection\[[ab]\], min_protection\[[ab]\];"):
        pm.solve(replace(game, edges=[e for e in game.edges if e.head != "hub"]), "hub")


def test_a_post_that_breaks_a_floor_by_a_hair_does_not_win_by_its_low_loss():
    edges = [pm.Edge("near", name, 1) for name in "ab"] + [pm.Edge("far", "b", 1)]
    targets = [pm.Target("a", 1, 1), pm.Target("b", 1, 1), pm.Target("c", 1e-3, 1)]
    edges += [pm.Edge("near", "c", 5), pm.Edge("far", "c", 1)]
    game = pm.Instance(edges, targets, candidate_posts=["near", "far"])
    result = pm.solve(floored(game, c=1e-4))
    assert (result.status, result.posts, result.loss) == ("optimal", ("far",), 1)


def test_a_rule_on_small_losses_holds_beside_a_vault():
    game = spokes({"a": 3, "b": 6, "vault": 1e8}, deadline=3)
    result = pm.solve(game, "hub", rules=row(lambda m: m.target_loss["a"] + m.target_loss["vault"] <= 1))
    assert (result.status, result.loss) == ("optimal", pytest.approx(4, rel=1e-5))


def test_a_rule_may_say_where_to_wait():
    assert pm.solve(STAR, rules=row(lambda m: m.guarded["c"] >= 1)).posts == ("c",)


def test_bounds_on_the_models_own_variables_are_rules_too():
    result = pm.solve(STAR, "hub", rules=lambda m: m.covered["alarm", "c"].setlb(0.4))
    assert result.loss == pytest.approx(140 / 3)
    assert pm.solve(STAR, "hub", route_rules=lambda route, _: route.visit["b"].fix(1)).loss == 100


def test_the_losses_that_an_objective_leaves_free_are_lowered():
    game = spokes({"a": 5, "b": 5, "c": 5}, deadline=3)
    result = pm.solve(game, "hub", rules=lambda m: m.objective.set_value(m.target_loss["a"]))
    assert (result.status, result.objective, result.loss_bound) == ("optimal", pytest.approx(0, abs=1e-7), 0)
    assert result.loss == pytest.approx(2.5)


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        (row(lambda m: m.protection["a"] <= 0.5), "mine rewards missing a target.*covered"),
        (row(lambda m: m.protection["a"] == m.protection["b"]), "mine rewards missing"),
        (lambda m: m.objective.set_value(m.protection["a"]), "objective rewards missing"),
        (row(lambda m: m.protection["a"] * m.protection["b"] >= 0.1), "mine is not linear"),
        (
            adding(n=lambda _: pyo.Var(domain=pyo.Binary), r=lambda m: pyo.Constraint(expr=m.loss <= m.n)),
            "variable n is not",
        ),
        (adding(mine=lambda m: pyo.Objective(expr=m.loss)), "objectives objective and mine active"),
        (lambda m: m.objective.deactivate(), "no objective"),
        (lambda m: m.objective.set_value(-m.loss), "objective has no limit"),
        (row(lambda m: m.protection["z"] >= 0.5), r"failed at line \d+: KeyError.*'z'"),
        (lambda m: m.protection["a"] >= 0.5, "returned a .* would be ignored"),
        (lambda m: pyo.Constraint(expr=m.protection["a"] >= 0.5), "would be ignored"),
        (lambda m: m.del_component("attack"), "removed 'attack'"),
        (row(lambda m: m.protection["a"] * float("nan") >= 0.5), "mine"),
        (7, "rules is not a function"),
    ],
)
def test_a_rule_that_cannot_be_kept_to_is_refused_by_name(rules, words):
    with pytest.raises(pm.InputError, match=words):
        pm.solve(STAR, "hub", rules=rules)


@pytest.mark.parametrize(
    ("question", "words"),
    [
        (lambda game: pm.best_pure(game, "hub"), "min_protection of target 'c'.*pure"),
        (pm.robustness, "min_protection"),
        (pm.rounds, "min_protection"),
        (lambda game: pm.choose_sensors(game, [pm.Sensor("s", ["a"])], 1), "min_protection"),
        (lambda game: pm.solve(game, margin="most"), "min_protection"),
        (lambda game: pm.solve(game, all_posts=True), "--all-posts"),
        (lambda game: pm.solve(game, patrollers=2, coordination="none"), "--coordination"),
        (lambda _: pm.best_route(STAR, "hub", route_rules=APART), "'route_rules' does not apply"),
        (lambda _: pm.cover(STAR, "hub", route_rules=APART), "'route_rules' does not apply"),
        (lambda _: pm.best_pure(STAR, "hub", route_rules=APART), "'route_rules' does not apply"),
        (lambda _: pm.solve(STAR, route_rules=APART, pricing="labeling"), "rows of a MILP"),
        (lambda _: pm.build_model(STAR, "hub", "pricing", rules=APART), "'rules' does not apply"),
        (lambda _: pm.solve(STAR, route_rules=adding(o=lambda r: pyo.Objective(expr=0))), "objective o"),
    ],
)
def test_no_question_ignores_a_rule(question, words):
    with pytest.raises(pm.InputError, match=words):
        question(floored(STAR, c=0.4))


def test_under_route_rules_a_target_that_is_passed_does_not_count(tmp_path):
    line = pm.Instance([pm.Edge("p", "a"), pm.Edge("a", "b")], [pm.Target(name, 1, 2) for name in "ab"])
    result = pm.solve(line, "p", route_rules=APART, margin=0)
    result.save(tmp_path / "plan.json")
    again = pm.Result.load(tmp_path / "plan.json")
    assert (again, again.loss, again.rules["only_stops_count"]) == (result, pytest.approx(0.5), True)
    assert pm.verify(line, again).valid
    pm.write_report(line, again, tmp_path / "routes.csv")
    assert "b" in (tmp_path / "routes.csv").read_text(encoding="utf-8-sig")
    assert {pm.respond(again, "alarm", seed).routes[0].targets for seed in range(20)} == {("a",), ("b",)}
    assert pm.verify(line, pm.solve(line, "p", route_rules=APART, margin=0.5)).valid


def test_route_rules_bound_every_post_at_once():
    game = pm.generators.grid(targets=12, vertices=100, signals=1, seed=1)
    game = replace(game, targets=[replace(target, deadline=1e3) for target in game.targets])
    game = replace(
        game, candidate_posts=[name for name in game.vertex_index if name not in game.target_index]
    )
    result = pm.solve(game, route_rules=row(lambda route: sum(route.visit.values()) <= 3))
    assert (result.status, result.loss > 0, result.run["posts_solved"] < 10) == ("optimal", True, True)


def test_a_warm_start_that_breaks_the_rules_is_held_to_them():
    free = pm.solve(FORK, "hub")
    assert (free.loss, pm.solve(FORK, "hub", route_rules=APART, warm_start=free).loss) == (
        0,
        pytest.approx(0.5),
    )


def test_an_oracles_own_rule_is_not_undone():
    def one_stop(problem):
        best = max(range(len(problem.routing)), key=problem.prizes.__getitem__)
        return pm.Priced([((best,),)], float(problem.prizes[best]))

    result = pm.solve(FORK, "hub", pricing=one_stop, local_search=False)
    assert (result.status, result.loss) == ("optimal", pytest.approx(0.5))
    assert {play.routes[0].targets for play in result.responses["alarm"]} == {("a",), ("b",)}


def test_verify_finds_broken_rules_other_rules_and_false_claims():
    def odds(model):
        model.objective.set_value(0.2 * model.target_loss["a"] + 0.8 * model.target_loss["b"])
        model.floor = pyo.Constraint(expr=model.protection["a"] >= 0.25)

    result, plain = pm.solve(STAR, "hub", rules=odds), pm.solve(STAR, "hub")
    assert result.objective == pytest.approx(25)
    assert pm.verify_proof(STAR, result).verdict == "undecided"
    assert "breaks mine" in pm.verify(STAR, plain, rules=row(lambda m: m.protection["c"] >= 0.1)).problems[0]
    assert "not the rules" in pm.verify(STAR, plain, rules=odds).problems[0]
    assert "route_rules[alarm]" in pm.verify(FORK, pm.solve(FORK, "hub"), route_rules=APART).problems[0]
    assert "its paths give 25" in pm.verify(STAR, replace(result, objective=24), rules=odds).problems[0]
    assert pm.verify_proof(STAR, replace(result, objective_bound=25.01), rules=odds).verdict == "refuted"
    ruled = pm.solve(FORK, "hub", route_rules=APART)
    assert pm.verify_proof(FORK, ruled, route_rules=APART).verdict == "holds"
    assert pm.verify_proof(FORK, replace(ruled, loss_bound=0.51), route_rules=APART).verdict == "refuted"


def test_a_stop_gives_a_plan_that_keeps_the_rules_or_none():
    game = pm.generators.hard(30, 0.1, 1)
    game = floored(game, **{target.id: 0.9 for target in game.targets[1:6]})
    with pytest.raises(pm.SolverError, match="none is proven impossible"):
        pm.solve(game, "0", time_limit=0, local_search=False)
    history = []
    rough, exact = pm.solve(game, "0", gap=0.2), pm.solve(game, "0", on_iteration=history.append)
    assert pm.verify(game, rough).valid
    assert rough.loss_bound <= exact.loss + 1e-9 <= rough.loss + 2e-6
    assert all(own.loss_bound - 1e-9 <= exact.loss <= own.loss + 1e-6 for own in history)


def test_team_size_begins_with_the_smallest_team_that_keeps_the_floors():
    game = replace(floored(STAR, a=0.9, b=0.9), candidate_posts=["hub"])
    assert [len(own.posts) for own in pm.team_size(game, max_patrollers=3).results] == [2, 3]
    with pytest.raises(pm.Infeasible):
        pm.team_size(game, max_patrollers=1)


def test_two_workers_keep_the_rules(monkeypatch):
    monkeypatch.setattr("patrol_models.algorithms.workers.START_AFTER_SECONDS", 0)
    game = floored(spokes(dict.fromkeys("abcde", 1), deadline=3), e=0.9)
    alone, shared = (pm.solve(game, route_rules=APART, method="dp", workers=count) for count in (1, 2))
    assert (shared.status, shared.loss) == ("optimal", pytest.approx(alone.loss))


@pytest.mark.usefixtures("in_empty_folder")
class TestFiles:
    @pytest.fixture(autouse=True)
    def files(self, in_empty_folder):
        STAR.save("star.json")
        Path("rules.py").write_bytes(b"\xef\xbb\xbf" + FLOOR.replace("\n", "\r\n").encode())

    def test_solve_verify_report_and_export(self):
        done = command("solve star.json --start hub --rules rules.py -o plan.json --json")
        assert json.loads(done.stdout)["run"]["options"]["rules"] == "rules.py"
        assert "the bound was not checked" in command("verify star.json plan.json").stdout
        assert (
            json.loads(command("verify star.json plan.json --rules rules.py --json").stdout)["proof"]
            == "holds"
        )
        assert command("report star.json plan.json -o plan.html").exit_code == 0
        assert "keeps the rules" in Path("plan.html").read_text(encoding="utf-8")
        assert command("export star.json --start hub --model master --rules rules.py -o m.lp").exit_code == 0
        assert "c_l_c_" in Path("m.lp").read_text()
        assert command("solve star.json --rules rules.py -o rules.py").exit_code == 2

    def test_infeasible_exits_with_2_and_writes_nothing(self):
        floored(STAR, a=0.9).save("star.json")
        done = command("solve star.json --start hub --rules rules.py -o plan.json")
        assert (done.exit_code, Path("plan.json").exists()) == (2, False)
        assert "min_protection[a]" in done.stderr

    @pytest.mark.parametrize(
        ("text", "words"),
        [
            ("def rule(model): pass", "defines neither.*did you mean 'rules'"),
            ("def rules(model) pass", "not valid Python at line 1"),
            ("\nimport no_such_module", "failed at line 2: ModuleNotFoundError"),
            ("rules = 3", "not a function"),
            ("def rules(model):\n    model.protection['z']", "failed at line 2: KeyError"),
            ("def route_rules(route): pass", "route_rules failed.*TypeError"),
        ],
    )
    def test_a_bad_file_is_named_with_its_fault(self, text, words):
        Path("bad.py").write_text(text)
        with pytest.raises(pm.InputError, match=words):
            pm.solve(STAR, "hub", rules="bad.py")

    def test_a_misspelt_function_is_not_ignored_in_silence(self):
        Path("rules.py").write_text(FLOOR + "def route_rule(route, signal): pass\n")
        with pytest.warns(pm.PatrolWarning, match="'route_rule' is not used"):
            pm.Options(rules="rules.py")

    def test_a_study_keeps_its_rules_and_says_who_proved(self):
        Path("hard.py").write_text(FLOOR.replace("0.5", "1.5"))
        study = '[[instances]]\nfile = "star.json"\nstart = "hub"\n'
        study += '[options]\nrules = ["rules.py", "hard.py", ""]\n'
        Path("study.toml").write_text(
            study + '[[algorithms]]\nsolver = "highs"\n[[algorithms]]\nmethod = "dp"\n'
        )
        done = pm.run_study("study.toml", "out")
        assert done.contradictions == ()
        assert [own["status"] for own in done.rows] == ["optimal", "infeasible", "optimal"] * 2
        assert [own["loss"] for own in done.rows[:3]] == [pytest.approx(50), None, pytest.approx(100 / 3)]
        with open("out/results.csv", encoding="utf-8-sig") as file:
            provers = [own["proved_by"] for own in csv.DictReader(file)]
        assert (provers[2], provers[5]) == ("milp highs time-indexed", "dp")
        Path("rules.py").write_text(FLOOR.replace("0.5", "0.6"))
        assert pm.run_study("study.toml", "out").resumed == 4

    def test_the_importer_reads_floors_and_drops_no_target_that_has_one(self):
        Path("ways.csv").write_text("from,to,time\nhub,a,1\nhub,b,1\n")
        Path("targets.csv").write_text("id,value,deadline,Minimum protection\na,5,1,\nb,1,1,60%\n")
        Path("signals.csv").write_text("signal,target\ns,a\n")
        assert pm.import_site("ways.csv", "targets.csv").floors == {"b": 0.6}
        with pytest.raises(pm.InputError, match="'b' has a min_protection, but no sensor"):
            pm.import_site("ways.csv", "targets.csv", signals="signals.csv")
