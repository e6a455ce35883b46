"""Rows, comparisons and resuming. Runs are real, but done in this process to save starting others."""

import json
import math
from dataclasses import replace

import pytest
from click.testing import CliRunner
from study_helpers import journal_entries, seeds, table, write_study

import patrol_models
from patrol_models import Edge, InputError, Instance, PatrolWarning, Target, run_study
from patrol_models.cli.app import patrol
from patrol_models.experiments import executors, runner, worker
from patrol_models.experiments.journal import open_journal
from patrol_models.experiments.study import load_study
from patrol_models.files.instance_file import instance_from_dict

STAR = '[[instances]]\nfile = "star.json"\n'
DRAW = runner._draw


@pytest.fixture(autouse=True)
def solved(monkeypatch):
    """The tasks that were run."""
    tasks = []

    def execute(_, task):
        tasks.append(task)
        outcome = worker._solve(instance_from_dict(task["instance"]), task["start"], task["options"])
        return json.loads(json.dumps(outcome)) | {"memory_limit_mb": task["memory_limit_mb"]}

    monkeypatch.setattr(executors, "execute", execute)
    monkeypatch.setattr(runner, "_draw", lambda *_: [])
    return tasks


@pytest.fixture
def out(tmp_path):
    star().save(tmp_path / "star.json")
    return tmp_path / "out"


def star(leaves="abcd", value=1):
    """A patroller reaches one leaf from the hub, so k of them there lose 1 - k / len(leaves)."""
    return Instance([Edge("hub", leaf) for leaf in leaves], [Target(leaf, value, 1) for leaf in leaves])


def run(out, text):
    return run_study(write_study(out.parent, text), out)


def tamper(monkeypatch, method, change):
    solve = patrol_models.solve

    def tampered(instance, start, **options):
        result = solve(instance, start, **options)
        return change(result) if options["method"] == method else result

    monkeypatch.setattr(patrol_models, "solve", tampered, raising=False)


def test_different_questions_have_their_own_optima_and_do_not_contradict(out):
    done = run(out, STAR + 'start = ["hub", "a", ["hub", "hub"]]\n[options]\nmiss_rate = [0, 0.5]')
    assert [row["loss"] for row in done.rows] == pytest.approx([0.75, 0.875, 1, 1, 0.5, 0.75])
    assert [row["ratio"] for row in done.rows] == [1] * 6
    assert done.contradictions == ()


def test_team_sizes_and_coordination_can_be_crossed(out):
    options = '[options]\nmethod = "dp"\npatrollers = [2, 3]\ncoordination = ["full", "none"]'
    assert run(out, STAR + 'start = [["hub", "hub"]]\n' + options).contradictions == ()
    rows = table(out)
    assert [(row["patrollers"], len(json.loads(row["posts"]))) for row in rows[::2]] == [("2", 2), ("3", 3)]
    assert [float(row["loss"]) for row in rows[::2]] == pytest.approx([0.5, 0.25])
    for together, apart in zip(rows[::2], rows[1::2], strict=True):
        assert float(apart["coordinated_loss"]) == pytest.approx(float(together["loss"]))
        assert float(apart["loss"]) >= float(together["loss"]) - 1e-9


def test_ratios_and_their_summary_are_against_the_proven_optimum(out):
    run(out, seeds(4, targets=9) + '[options]\nmethod = ["dp", "greedy"]')
    rows = table(out)
    pairs = zip(rows[::2], rows[1::2], strict=True)
    ratios = [(1 - float(greedy["loss"])) / (1 - float(exact["loss"])) for exact, greedy in pairs]
    assert min(ratios) < 0.99
    assert [float(row["ratio"]) for row in rows[1::2]] == pytest.approx(ratios)
    exact, greedy = table(out, "summary.csv")
    assert (exact["instance"], exact["runs"], exact["optimal"]) == ("hard(targets=9)", "4", "4")
    assert float(greedy["mean_ratio"]) == pytest.approx(sum(ratios) / 4)
    assert float(greedy["min_ratio"]) == pytest.approx(min(ratios))


def test_without_a_proof_there_is_only_a_bound_on_the_ratio(out, monkeypatch):
    tamper(monkeypatch, "cg", lambda result: replace(result, loss_bound=0.5, status="gap", gap=None))
    (row,) = run(out, STAR + 'start = "hub"').rows
    assert (row["ratio"], row["ratio_bound"]) == (None, pytest.approx(0.25 / 0.5))


def test_the_state_cap_and_a_bug_are_rows(out, monkeypatch):
    tamper(monkeypatch, "greedy", lambda _: 1 / 0)
    with pytest.warns(PatrolWarning, match="2 of 3 runs gave no answer"):
        done = run(out, seeds(1, targets=12) + '[options]\nmethod = ["dp", "greedy", "cg"]\nmax_states = 3')
    assert [row["status"] for row in done.rows] == ["refused", "crashed", "optimal"]
    assert "ZeroDivisionError" in done.rows[1]["message"]
    assert [row["failed"] for row in table(out, "summary.csv")] == ["1", "1", "0"]


@pytest.mark.parametrize("value", [1e-6, 1, 1e9])
def test_a_false_optimum_fails_the_study_now_and_on_resume(out, monkeypatch, value):
    star(value=value).save(out.parent / "star.json")

    def always_first_route(result):
        play = replace(result.responses["alarm"][0], probability=1.0)
        coverage = {leaf: float(leaf in play.routes[0].targets) for leaf in "abcd"}
        claims = {"loss": value, "loss_bound": value, "defender_utility": 1 - value / max(1, value)}
        return replace(result, responses={"alarm": (play,)}, coverage=coverage, **claims)

    tamper(monkeypatch, "dp", always_first_route)
    study = write_study(out.parent, STAR + 'start = ["hub", "a"]\n[options]\nmethod = ["dp", "cg"]')
    for resumed in (0, 4):
        ran = CliRunner().invoke(patrol, ["experiment", str(study), "-o", str(out), "--json"])
        assert ran.exit_code == 1
        answer = json.loads(ran.stdout)
        assert answer["resumed"] == resumed
        assert 'start ["hub"]: dp claims that the loss is at least' in answer["contradictions"][0]
    assert [(row["contradicted"], row["ratio"]) for row in table(out)[:2]] == [("true", "")] * 2


def test_the_order_of_a_teams_starts_is_the_same_question(out):
    study = load_study(write_study(out.parent, STAR + 'start = [["a", "hub"], ["hub", "a"], ["a", "a"]]'))
    first, second, third = (run.question() for run in study.runs.values())
    assert first == second != third


def test_a_loss_that_the_paths_do_not_give_fails_the_study(out, monkeypatch):
    tamper(monkeypatch, "cg", lambda result: replace(result, loss=0.1, loss_bound=0.1))
    (contradiction,) = run(out, STAR + 'start = "hub"').contradictions
    assert "fails verification" in contradiction


def test_a_changed_study_runs_only_what_is_new_and_loses_nothing(out, solved):
    run(out, seeds(2))
    assert run(out, seeds(3)).resumed == 2
    with pytest.warns(PatrolWarning, match="does not ask for 3 of the runs"):
        assert run(out, seeds(1) + "[options]\ntime_limit = 50").resumed == 0
    assert len(table(out)) == 1
    assert run(out, seeds(3)).resumed == 3
    assert len(solved) == len(journal_entries(out)) == 4


def test_a_changed_game_file_is_run_again(out):
    run(out, STAR + 'start = "hub"')
    star("ab").save(out.parent / "star.json")
    assert [row["loss"] for row in run(out, STAR + 'start = "hub"').rows] == pytest.approx([0.5])


def test_a_run_that_lacked_memory_is_run_again_only_with_more(out, monkeypatch, solved):
    tamper(monkeypatch, "cg", lambda _: bytearray(2**62))
    for limit, runs in [(500, 1), (500, 1), (400, 1), (600, 2)]:
        (row,) = run(out, f"memory_limit_mb = {limit}\n" + seeds(1)).rows
        assert (row["status"], len(solved)) == ("out_of_memory", runs)


@pytest.mark.parametrize(("cut", "resumed"), [(1, 3), (2, 2), (200, 2)])
def test_a_torn_last_line_costs_at_most_its_own_run(out, cut, resumed):
    losses = [row["loss"] for row in run(out, seeds(3)).rows]
    journal = out / "journal.jsonl"
    journal.write_bytes(journal.read_bytes()[:-cut])
    again = run(out, seeds(4))
    assert again.resumed == resumed
    assert [row["loss"] for row in again.rows[:3]] == pytest.approx(losses)
    assert len(journal_entries(out)) == 4


@pytest.mark.parametrize("damage", [b"\0\0\xff", b"[]", b'{"request": 1, "outcome": {"status": "gap"}}'])
def test_a_damaged_line_is_reported_and_its_run_done_again(out, damage):
    run(out, seeds(3))
    lines = (out / "journal.jsonl").read_bytes().splitlines()
    (out / "journal.jsonl").write_bytes(b"\r\n".join([*lines[:2], damage, *lines[3:], b""]))
    with pytest.warns(PatrolWarning, match="line 3 is damaged"):
        assert run(out, seeds(3)).resumed == 2


def test_a_folder_of_the_first_format_still_opens(out, solved):
    """Later releases must resume this journal as it stands, though it knows few of their options."""
    request = '"instance": "star.json", "instance_hash": "8517a76eae6479a1", "start": ["hub"], "profiles": {}'
    outcome = '"status": "optimal", "posts": ["hub"], "loss": 0.75, "loss_bound": 0.75, "seconds": 7'
    out.mkdir()
    (out / "journal.jsonl").write_text(
        '{"format": "patrol-study-folder/1"}\n'
        f'{{"request": {{{request}, "options": {{"method": "dp", "seed": 0}}}}, "outcome": {{{outcome}}}}}\n'
    )
    (row,) = run(out, STAR + 'start = "hub"\n[options]\nmethod = "dp"').rows
    assert (row["seconds"], row["ratio"], solved) == (7, 1, [])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("journal.jsonl", '{"format": "patrol-study-folder/2"}\n{"torn', "upgrade patrol-models"),
        ("journal.jsonl", "dear diary", "is not the journal of a study"),
        ("results.csv", "my own results", "holds results.csv but no journal"),
    ],
)
def test_a_folder_that_is_not_ours_is_left_as_it_is(out, name, content, message):
    out.mkdir()
    (out / name).write_text(content)
    with pytest.raises(InputError, match=message):
        run(out, seeds(1))
    assert {path.name: path.read_text() for path in out.glob("[!.]*")} == {name: content}


def test_two_studies_cannot_share_a_folder(out):
    with open_journal(out), pytest.raises(InputError, match="another study is running"):
        run(out, seeds(1))
    assert len(run(out, seeds(1)).rows) == 1


def test_users_text_stays_text(out):
    post, name = '=1+1, "東";=2\n007', "@SUM(1), é.json"
    Instance([Edge(post, "t")], [Target("t", 1, 1)], candidate_posts=[post]).save(out.parent / name)
    done = run(out, f'[[instances]]\nfile = "{name}"')
    (row,) = table(out)
    assert row["instance"] == table(out, "summary.csv")[0]["instance"] == f"'{name}"
    assert json.loads(row["posts"]) == [post]
    assert (out / "results.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert b";=" not in (out / "results.csv").read_bytes()
    assert done.rows[0]["instance"] == name


def test_plots_are_drawn_whatever_the_names(out, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr(runner, "_draw", DRAW)
    star().save(out.parent / "_$^$ 東.json")
    plot = '[[plots]]\nname = "mine"\nx = "edges"\ny = "loss"\nlines = "instance"\n'
    games = seeds(4, targets=9) + '[[instances]]\nfile = "*.json"\nstart = "hub"\n'
    done = run(out, plot + games + '[options]\nmethod = ["dp", "cg", "greedy"]')
    assert [path.name for path in done.files[2:]] == ["scaling.png", "ratios.png", "profile.png", "mine.png"]
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in done.files[2:])


def test_without_matplotlib_the_tables_are_still_written(out, monkeypatch):
    monkeypatch.setattr(runner, "_draw", DRAW)
    monkeypatch.setattr(runner, "find_spec", lambda _: None)
    with pytest.warns(PatrolWarning, match=r"patrol-models\[plot\]"):
        assert [path.name for path in run(out, seeds(1)).files] == ["results.csv", "summary.csv"]


def test_curves_and_profiles_count_only_what_ended_properly():
    pytest.importorskip("matplotlib")
    from patrol_models.experiments.plots import curves, performance_ratios

    same = dict.fromkeys(["start", "patrollers", "coordination", "miss_rate"])
    rows = [
        dict(zip(("instance", "targets", "algorithm", "status", "seconds"), values, strict=True)) | same
        for values in [
            ("x", 5, "a", "optimal", 1),
            ("x", 5, "b", "optimal", 4),
            ("y", 5, "a", "crashed", 0.1),
            ("y", 5, "b", "optimal", 2),
        ]
    ]
    assert performance_ratios(rows) == {"a": [1, math.inf], "b": [1, 4]}
    lines = curves(rows, "targets", "seconds", ["algorithm"], []).axes[0].lines
    drawn = [(list(line.get_ydata()), line.get_markerfacecolor() == "white") for line in lines]
    assert drawn == [([1], False), ([1], True), ([3], False)]
