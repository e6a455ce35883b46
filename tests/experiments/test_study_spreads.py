"""Studies under random times."""

from dataclasses import replace

import pytest
from small_games import spokes
from study_helpers import table, write_study

import patrol_models as pm
from patrol_models.experiments.comparison import compared_rows
from patrol_models.experiments.study import load_study

STAR = '[[instances]]\nfile = "star.json"\nstart = "hub"\n'


@pytest.mark.usefixtures("runs_in_this_process")
def test_a_sweep_of_spreads_has_a_game_for_each_and_resumes(tmp_path):
    replace(spokes({"a": 8}, deadline=1.5), travel_spread=0.5).save(tmp_path / "star.json")
    algorithms = '[[algorithms]]\ntravel_spread = [0, "25%"]\n[[algorithms]]\nmethod = ["cg", "greedy"]\n'
    study = write_study(tmp_path, STAR + algorithms)
    done = pm.run_study(study, tmp_path / "out")
    assert done.contradictions == ()
    assert [row["loss"] for row in done.rows[:3]] == pytest.approx([0, 8 * 0.0227501, 8 * 0.158655], rel=1e-5)
    assert done.rows[3]["status"] == "refused" and "travel_spread" in done.rows[3]["message"]
    assert [(row["algorithm"], row["travel_spread"]) for row in table(tmp_path / "out", "summary.csv")] == [
        *(("cg", spread) for spread in ("0", "0.25", "0.5")),
        ("greedy", "0.5"),
    ]
    assert pm.run_study(study, tmp_path / "out").resumed == 4


def test_a_spread_that_the_instance_has_already_asks_the_same_question(tmp_path):
    replace(spokes({"a": 8}), travel_spread=0.5).save(tmp_path / "star.json")
    settings = ("travel_spread = 0.5", "deadline_spread = 0", "deadline_spread = 0.1")
    study = load_study(write_study(tmp_path, STAR + "".join(f"[[algorithms]]\n{own}\n" for own in settings)))
    outcomes = {
        key: {"status": "optimal", "loss": loss, "loss_bound": loss}
        for key, loss in zip(study.runs, (1, 2, 3), strict=True)
    }
    rows, (contradiction,) = compared_rows(study, outcomes)
    assert [row["contradicted"] for row in rows] == [True, True, False]
    assert "travel spread 0.5: cg claims" in contradiction
