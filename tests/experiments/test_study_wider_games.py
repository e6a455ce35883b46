"""Studies with false alarms, two attacks or a decoy."""

from dataclasses import replace

import pytest
from small_games import spokes
from study_helpers import table, write_study

import patrol_models as pm
from patrol_models.experiments.comparison import compared_rows
from patrol_models.experiments.plots import _standard_figures
from patrol_models.experiments.study import load_study

STAR = '[[instances]]\nfile = "star.json"\nstart = "hub"\n'


def compared(tmp_path, game, losses):
    """``losses`` has what each setting claims to be optimal, or a loss and a bound."""
    game.save(tmp_path / "star.json")
    study = load_study(write_study(tmp_path, STAR + "".join(f"[[algorithms]]\n{own}\n" for own in losses)))
    spans = (own if isinstance(own, tuple) else (own, own) for own in losses.values())
    outcomes = [{"status": "optimal", "loss": loss, "loss_bound": bound} for loss, bound in spans]
    return compared_rows(study, dict(zip(study.runs, outcomes, strict=True)))


@pytest.mark.usefixtures("runs_in_this_process")
def test_a_sweep_has_a_game_for_each_rate_and_threat_and_resumes(tmp_path):
    replace(spokes({"a": 6}, deadline=6, time=6), time_unit="h").save(tmp_path / "star.json")
    spokes({"a": 1, "b": 1, "c": 1}).save(tmp_path / "turns.json")
    games = STAR.replace('"star.json"', '["star.json", "turns.json"]')
    study = write_study(tmp_path, games + '[options]\nattacks = [1, 2]\nfalse_alarms = [0, "1/day"]\n')
    done = pm.run_study(study, tmp_path / "out")
    star, turns = done.rows[:4], done.rows[4:]
    assert done.contradictions == () and {row["algorithm"] for row in done.rows} == {"cg"}
    assert [row["loss"] for row in (*star, *turns[::2])] == pytest.approx([0, 2, 0, 2, 2 / 3, 4 / 3])
    assert [row["time_away"] for row in star[:2]] == [0, pytest.approx(1 / 3)]
    assert len(turns[2]["best_attack"]["targets"]) == 2
    assert (turns[1]["status"], turns[1]["false_alarms"]) == ("refused", "1/day")
    assert "time_unit" in turns[1]["message"]
    summary = table(tmp_path / "out", "summary.csv")
    keys = [(row["attacks"], row["false_alarms_per_day"]) for row in summary[:4]]
    assert keys == [("1", "0"), ("1", "1"), ("2", "0"), ("2", "1")]
    assert float(summary[1]["mean_time_away"]) == pytest.approx(1 / 3)
    assert _standard_figures(list(star))["scaling"].axes[0].get_xlabel() == "false alarms per day"
    again = pm.run_study(study, tmp_path / "out")
    assert (again.resumed, again.rows) == (8, done.rows)


def test_one_rate_asks_one_question_however_it_is_written(tmp_path):
    signals = [pm.Signal("fence", ["a"], false_alarm_rate=0.1)]
    game = replace(spokes({"a": 8}), signals=signals, time_unit="h")
    losses = {"": 1, 'false_alarms = "2.4/day"': 2, "false_alarms = 0": 3, "attacks = 2": 4, "decoys = 1": 5}
    rows, (contradiction,) = compared(tmp_path, game, losses)
    assert [row["contradicted"] for row in rows] == [True, True, False, False, False]
    assert "false alarms at 2.4 a day: cg claims" in contradiction


def test_a_loss_above_the_largest_value_has_a_ratio_under_two_attacks(tmp_path):
    losses = {"attacks = 2": 12, 'attacks = 2\nmethod = "greedy"': (15, 0)}
    rows, _ = compared(tmp_path, spokes({"a": 8, "b": 8}), losses)
    assert [row["ratio"] for row in rows] == [1, 0.25]
