import re

import pytest
from study_helpers import seeds, write_study

from patrol_models import InputError, load, run_study
from patrol_models.basics.package_data import data_folder
from patrol_models.experiments.runner import _check_plots
from patrol_models.experiments.study import bundled_studies, load_study

HOURGLASS = '[[instances]]\nfile = "hourglass"\n'


def runs_of(folder, text):
    return list(load_study(write_study(folder, text)).runs.values())


def test_lists_are_crossed_and_algorithms_override_shared_options(tmp_path):
    runs = runs_of(
        tmp_path,
        seeds(3, targets=[5, 6])
        + """
        [options]
        time_limit = 9
        [[algorithms]]
        pricing = ["flow", "tour"]
        local_search = [true, false]
        [[algorithms]]
        method = "dp"
        time_limit = 2
        """,
    )
    assert len(runs) == 2 * 3 * 5
    assert [(run.algorithm, run.setting.options["time_limit"]) for run in runs[:5]] == [
        ("cg time_limit=9 pricing=flow local_search=true", 9),
        ("cg time_limit=9 pricing=flow local_search=false", 9),
        ("cg time_limit=9 pricing=tour local_search=true", 9),
        ("cg time_limit=9 pricing=tour local_search=false", 9),
        ("dp time_limit=2", 2),
    ]
    assert len({run.game.fingerprint for run in runs}) == 6


def test_a_team_is_an_inner_list_and_an_empty_one_asks_for_the_best_post(tmp_path):
    runs = runs_of(tmp_path, HOURGLASS + 'start = ["t1", ["t1", "t3"], []]')
    assert [(run.start, run.patrollers) for run in runs] == [(("t1",), 1), (("t1", "t3"), 2), ((), 1)]


def test_a_run_asked_for_twice_is_one_run(tmp_path):
    text = HOURGLASS * 2 + '[[algorithms]]\n[[algorithms]]\nmethod = "cg"\nsolver = "HiGHS"\ngap = 0'
    assert len(runs_of(tmp_path, text)) == 1


def test_files_are_found_from_the_study_files_folder(tmp_path):
    (sites := tmp_path / "[a] sites").mkdir()
    for name in ("b.json", "a.json", "[x].json"):
        load("hourglass").save(sites / name)
    runs = runs_of(sites, '[[instances]]\nfile = ["[x].json", "?.json"]')
    assert [run.game.label for run in runs] == ["[x].json", "a.json", "b.json"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_gives_the_same_runs(tmp_path, encoding):
    path = write_study(tmp_path, seeds(2))
    expected = list(load_study(path).runs)
    path.write_text(seeds(2), encoding=encoding, newline="\r\n")
    assert list(load_study(path).runs) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no games"),
        ("[[instances]\n", "broken TOML"),
        ('format = "patrol-study/2"', "upgrade patrol-models"),
        ("[[instance]]", "did you mean 'instances'"),
        ("time_limit = 5\n" + HOURGLASS, "move it under [options]"),
        ("memory_limit_mb = '2 GB'\n" + HOURGLASS, "'memory_limit_mb' is '2 GB'"),
        ('instances = ["hourglass"]', "start each with a line [[instances]]"),
        ("[[instances]]", "[[instances]] number 1: needs either 'file' or 'family'"),
        ('[[instances]]\nfile = "hourglas"', "did you mean 'hourglass'"),
        ("[[instances]]\nfile = 3", "'file' holds 3"),
        (HOURGLASS + 'method = "dp"', "options go in [options]"),
        (HOURGLASS + 'start = "t9"', "hourglass: start 't9' is not a vertex"),
        (HOURGLASS + "start = 2024-01-01", "put it in quotes"),
        ('[[instances]]\nfamily = "hrad"', "did you mean 'hard'"),
        (seeds(1) + "densty = 0.1", "did you mean 'density'"),
        (seeds(0), "'seed' has no values"),
        (seeds(10**12), "over the limit of 1,000,000"),
        (seeds(1) + "density = {low = 1}", "'density' is not a range"),
        (HOURGLASS + "[options]\nmethod = []", "'method' has no values"),
        (HOURGLASS + '[options]\nmethods = "dp"', "did you mean 'method'"),
        (HOURGLASS + '[options]\nstart = "t1"', "move it to [[instances]]"),
        (HOURGLASS + '[options]\nwarm_start = "r.json"', "unknown option 'warm_start'"),
        (HOURGLASS + '[options]\nlocal_search = "false"', "write true or false"),
        (HOURGLASS + '[options]\nsolver_options = "threads=1"', "is not a table"),
        (HOURGLASS + "[options]\nsolver_options = {a = nan}", "use a finite number"),
        (HOURGLASS + '[options]\nsolver = "hihgs"', "did you mean 'highs'"),
        (HOURGLASS + '[options]\nsolver = "mine.toml"', "mine.toml: cannot be read"),
        (HOURGLASS + "[[algorithms]]\n[[algorithms]]\nrho = 2", "[[algorithms]] number 2: rho is 2"),
        (HOURGLASS + '[[plots]]\nname = "a"\nx = "targets"', "has no 'y'"),
        (HOURGLASS + '[[plots]]\nname = "../a"\nx = "targets"\ny = "loss"', "use only letters"),
        (HOURGLASS + '[[plots]]\nname = "a"\nx = "targets"\ny = "second"', "did you mean 'seconds'"),
    ],
)
def test_a_bad_study_is_refused_before_the_folder_is_made(tmp_path, text, message):
    with pytest.raises(InputError, match=f"study.toml: .*{re.escape(message)}"):
        run_study(write_study(tmp_path, text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_an_unknown_name_lists_the_bundled_studies():
    with pytest.raises(InputError, match=r"did you mean 'dp-time'.*game-values-small"):
        load_study("dp-times")


@pytest.mark.parametrize("name", bundled_studies())
def test_each_bundled_study_reads_and_has_both_sizes(tmp_path, name):
    full = name.removesuffix("-small")
    assert {full, f"{full}-small"} <= set(bundled_studies())
    text = (data_folder("instances") / "studies" / f"{name}.toml").read_text(encoding="utf-8")
    study = load_study(write_study(tmp_path, re.sub(r"to = \d+", "to = 1", text)))
    _check_plots(study)
    assert {run.start for run in study.runs.values()} == {("0",)}
