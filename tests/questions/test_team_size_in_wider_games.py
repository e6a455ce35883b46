"""Team sizes with false alarms, two attacks or a decoy, and what choosing sensors refuses of them."""

import json
import warnings
from dataclasses import replace

import full_lp
import pytest
from site_files import run
from small_games import spokes
from wider_games import KINDS, wider_game

import patrol_models as pm
from patrol_models.game.sensing import with_sensors
from patrol_models.game.travel import Travel
from patrol_models.questions.checks import planned
from patrol_models.questions.team_size import _least_loss

pytestmark = pytest.mark.filterwarnings("ignore:no candidate post reaches")


def check_sizes(kind, seed, most=2, **options):
    game, threat = wider_game(kind, "team", seed, targets=(3, 4))
    game = replace(game, candidate_posts=game.candidate_posts[: 1 + most // 2 + seed % 2])
    miss_rate = 0.2 * (seed % 5 == 4)
    found = pm.team_size(game, max_patrollers=most, miss_rate=miss_rate, **threat, **options).results
    best = [full_lp.best_of(game, [], size + 1, miss_rate=miss_rate, **threat) for size in range(most)]
    # A table that ends early says that no larger team does better.
    for result, loss in zip([*found, *found[-1:] * most], best, strict=False):
        assert (result.status, result.loss) == ("optimal", pytest.approx(loss, abs=4e-6))
        assert result.loss_bound <= loss + 2e-7
    assert all(pm.verify(game, result).problems == () for result in found)
    travel = Travel(planned(game, pm.Options(**threat)))
    assert _least_loss(travel, game.candidate_posts, miss_rate)[0] <= best[-1] + 2e-7


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_each_size_has_the_loss_of_the_full_lp(seed, kind):
    check_sizes(kind, seed)


def from_the_hub(values, **details):
    return replace(spokes(values, **details), candidate_posts=["hub"])


def test_the_table_ends_at_the_loss_that_false_alarms_leave_to_any_team():
    game = from_the_hub({"a": 6, "b": 6, "c": 1, "d": 1})
    with pytest.warns(pm.PatrolWarning, match="no team gets down to 1: target 'b' loses 2 even"):
        found = pm.team_size(game, loss=1, false_alarms=0.25).results
    assert (len(found), found[-1].loss, found[-1].time_away) == (2, pytest.approx(2), pytest.approx(1 / 3))
    with pytest.raises(pm.InputError, match="with false alarms any trip may miss an attack, so a loss of 0"):
        pm.team_size(game, loss=0, false_alarms=0.25)


def test_a_noisy_signal_that_is_best_ignored_does_not_raise_the_least_loss():
    signals = [pm.Signal("good", {"a": 0.9}), pm.Signal("noisy", {"a": 0.1}, false_alarm_rate=0.9)]
    with warnings.catch_warnings(action="error"):
        (result,) = pm.team_size(replace(from_the_hub({"a": 1}), signals=signals), loss=0.1).results
    assert result.loss == pytest.approx(0.1)


def test_two_targets_out_of_reach_are_lost_together():
    game = from_the_hub({"a": 5, "b": 4, "c": 1}, time=2)
    with pytest.warns(pm.PatrolWarning, match="targets 'a' and 'b' lose 9 even from their nearest posts"):
        assert [result.loss for result in pm.team_size(game, loss=6, attacks=2).results] == [9]


def test_the_command_gives_the_time_away(in_empty_folder):
    replace(from_the_hub({"a": 6}, deadline=6, time=6), time_unit="h").save("star.json")
    asked = ("team-size", "star.json", "--false-alarms", "1/day")
    assert json.loads(run(*asked, "--json").stdout)["table"][0]["time_away"] == pytest.approx(1 / 3)
    assert "33.3%  optimal" in run(*asked).stdout


@pytest.mark.parametrize("replaces", [False, True])
def test_choosing_sensors_refuses_each_wider_game_by_name(replaces):
    game, offer = spokes({"a": 1, "b": 1}), [pm.Sensor("door", ["a"])]
    noisy = replace(game, signals=[pm.Signal("fence", ["a", "b"], false_alarm_rate=0.1)])
    with pytest.raises(pm.InputError, match="false_alarm_rate of signal 'fence', since it judges"):
        pm.choose_sensors(noisy, offer, 1, replace=replaces)
    for name, value in {"false_alarms": 0.1, "attacks": 2, "decoys": 1}.items():
        with pytest.raises(pm.InputError, match=f"'{name}' does not apply to choosing sensors"):
            pm.choose_sensors(game, offer, 1, replace=replaces, **{name: value})


def test_a_signal_that_sensors_split_keeps_its_rate_for_itself():
    game = replace(spokes({"a": 1}), signals=[pm.Signal("fence", ["a"], false_alarm_rate=0.1)])
    split = with_sensors(game, [pm.Sensor("door", ["a"])], False).signals
    assert split == (pm.Signal("fence+door", {"a": 1}), pm.Signal("fence", {}, false_alarm_rate=0.1))
