"""A verdict names the given posts, margin, closed edges and miss rate on which it rests."""

import json
from pathlib import Path

import pytest
from site_files import run
from small_games import game_of

import patrol_models as pm

pytestmark = pytest.mark.usefixtures("in_empty_folder")

SLOWER = "a margin of 50% on travel times"
CLOSED = "the closed edge a to b"
PREMISES = ["the given post end (with 1 more post chosen freely)", SLOWER, CLOSED, "a miss rate of 20%"]


def site():
    return game_of([("end", "a", 9), ("a", "b", 9), ("end", "b", 9)], {"a": 1, "b": 1})


def narrow():
    return pm.solve(site(), "end", patrollers=2, margin=0.5, close=[("a", "b")], miss_rate=0.2)


def test_verify_names_them_with_and_without_the_proof():
    """The proof once spoke of "every allowed choice of posts", though posts a and b lose nothing."""
    site().save("site.json")
    narrow().save("plan.json")
    plain, proof, as_json = (
        run("verify", "site.json", "plan.json", *flags).stdout
        for flags in ([], ["--proof"], ["--proof", "--json"])
    )
    for text in (plain, proof, json.loads(as_json)["proof_reason"]):
        assert [part for part in PREMISES if part not in text] == []
    assert "holds; re-derived for every allowed choice of the other posts" in proof


def test_a_plan_that_takes_nothing_as_given_names_nothing():
    assert "rests on" not in pm.verify_proof(site(), pm.solve(site())).reason


@pytest.mark.parametrize("ending", ["html", "svg"])
def test_pages_and_figures_name_them(ending):
    pm.write_report(site(), narrow(), f"plan.{ending}")
    text = Path(f"plan.{ending}").read_text(encoding="utf-8")
    assert [
        part for part in ("given post end", "margin of 50%", "a to b", "rate of 20%") if part not in text
    ] == []


@pytest.mark.parametrize(
    "command", ["route --start end", "cover --start end", "team-size --max 1", "robustness"]
)
def test_other_answers_name_them(command):
    site().save("site.json")
    name, *flags = command.split()
    text = run(name, "site.json", *flags, "--margin", "0.5", "--close", "a", "b").stdout
    assert f"{SLOWER} and {CLOSED}" in text
    assert ("the given post end" in text) == ("--start" in flags)


def test_the_summary_names_a_post_that_was_given():
    site().save("site.json")
    text = run("solve", "site.json", "--start", "end", "--patrollers", "2").stdout
    assert "Given end; 1 more post chosen freely" in " ".join(text.split())
