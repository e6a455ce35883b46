"""A bad instance or result file exits 2 with one message: the file, the item, and after ";" the mend."""

import json
import re
import unicodedata

import pytest
from site_files import run, write

from patrol_models import InputError, PatrolWarning, Result, load

GAME = {
    "edges": [{"from": "gate", "to": "Café", "time": 4}, {"from": "gate", "to": "007"}],
    "targets": [{"id": "Café", "value": 1, "deadline": 5}, {"id": "007", "value": 2, "deadline": 5}],
}
TEXT = json.dumps(GAME, ensure_ascii=False, indent=1)
RESULT = {"status": "heuristic", "posts": ["Café"], "loss": 2, "loss_bound": 0, "defender_utility": 0}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def changed(**fields):
    return json.dumps(GAME | fields)


def with_target(**fields):
    return changed(targets=[GAME["targets"][0] | fields])


def with_signal(targets):
    return changed(signals=[{"id": "door", "targets": targets}])


BAD_GAMES = {
    "unknown vertex": (with_target(id="Cafe"), "target 'Cafe' is not a vertex.*did you mean 'Café'"),
    "unknown post": (changed(candidate_posts=["roof"]), "candidate post 'roof'"),
    "unknown target": (with_signal(["Café", "007", "roof"]), "signal 'door' names 'roof'"),
    "duplicate target": (changed(targets=GAME["targets"] * 2), "duplicate target id 'Café'"),
    "duplicate vertex": (changed(vertices=[{"id": 7}, {"id": "7"}]), "duplicate vertex id '7'"),
    "duplicate signal": (changed(signals=[{"id": "s", "targets": []}] * 2), "duplicate signal id 's'"),
    "duplicate key": (TEXT.replace('"time": 4', '"time": 4, "time": 5'), "key 'time' appears twice"),
    "negative time": (TEXT.replace("4", "-4"), "edge 'gate' to 'Café' is negative"),
    "negative deadline": (with_target(deadline=-1), "deadline of target 'Café' is negative"),
    "zero value": (with_target(value=0), "value of target 'Café' is 0"),
    "nan": (with_target(value=float("nan")), "value of target 'Café' is nan"),
    "infinity": (with_target(deadline=float("inf")), "deadline of target 'Café' is inf"),
    "overflow": (TEXT.replace("4", "1e999"), "edge 'gate' to 'Café' is inf"),
    "endless digits": (TEXT.replace("4", "4" * 5000), "thousands of digits"),
    "quoted number": (with_target(value="1"), "value of target 'Café' is '1'"),
    "true as number": (with_target(value=True), "value of target 'Café' is True"),
    "short sum": (with_signal({"Café": 0.6, "007": 1}), "target 'Café' sum to 0.6"),
    "negative chance": (with_signal({"Café": -1, "007": 1}), "signal 'door' for target 'Café' is negative"),
    "no signal": (with_signal(["Café"]), "no signal is raised by target '007'"),
    "no targets": (changed(targets=[]), "no targets"),
    "missing key": (TEXT.replace("deadline", "DEADLINE"), "item 1 of 'targets'.*rename 'DEADLINE'"),
    "other format's key": (
        TEXT.replace("from", "source"),
        "item 1 of 'edges' has no 'from'; rename 'source'",
    ),
    "pair as edge": (changed(edges=[["gate", "Café"]]), "item 1 of 'edges' is not an object"),
    "map as list": (changed(targets={"Café": 1}), "'targets' is not a list"),
    "text as flag": (changed(directed="no"), "'directed' is 'no'"),
    "later format": (changed(format="patrol-instance/4"), "upgrade"),
    "cut short": (TEXT[:-1], "broken JSON at line .*ends too soon"),
    "trailing comma": (TEXT[:-1] + ",}", "broken JSON at line .*remove the comma"),
    "decimal comma": (TEXT.replace("4", "4,5"), "broken JSON at line 6.*decimals with a point"),
    "single quotes": (str(GAME), "broken JSON at line 1.*double quotes"),
    "comment": ("// depot\n" + TEXT, "remove the comment"),
    "empty": ("", "is empty"),
    "no object": ("[]", "does not hold a JSON object"),
    "binary": (bytes(range(256)), "not a text file"),
    "deep": (changed(notes=json.loads("[" * 100 + "]" * 100)), "limit of 100 levels"),
    "very deep": ("[" * 100_000, "limit of 100 levels"),
    "too many targets": (changed(targets=[0] * 20_001), "20,001 targets, over the limit of 20,000"),
}


def assert_refused(outcome, name, message):
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert re.fullmatch(f"error: {name}: [^\n]+; [^\n]+\n", outcome.stderr)
    assert re.search(message, outcome.stderr)


@pytest.mark.parametrize("fault", BAD_GAMES)
def test_a_bad_instance(fault):
    content, message = BAD_GAMES[fault]
    outcome = run("verify", write("game.json", content), write("result.json", json.dumps(RESULT)))
    assert_refused(outcome, "game.json", message)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (GAME, "'status' is missing"),
        (GAME | {"format": "patrol-instance/1"}, "'patrol-result/1' is needed"),
        (RESULT | {"run": {"note": "\ud800"}}, "half of a Unicode character"),
        (RESULT | {"loss": float("nan")}, "'loss' is wrong"),
        (RESULT | {"responses": {"door": [{"routes": []}]}}, "'door', item 1, 'probability' is missing"),
    ],
)
def test_a_bad_result(document, message):
    outcome = run("verify", write("game.json", TEXT), write("result.json", json.dumps(document)))
    assert_refused(outcome, "result.json", message)


def test_a_missing_file_and_a_folder():
    assert_refused(run("verify", "nowhere.json", "result.json"), "nowhere.json", "no such file")
    assert_refused(run("verify", ".", "result.json"), ".", "cannot be read")


def test_a_file_over_the_size_limit_is_not_read():
    with open("huge.json", "wb") as file:
        file.truncate(500_000_001)
    with pytest.raises(InputError, match="size limit of 500 MB"):
        load("huge.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_json_reads_alike_in_any_encoding(encoding):
    assert load(write("saved.json", TEXT.replace("\n", "\r\n").encode(encoding))) == load(
        write("g.json", TEXT)
    )
    saved = json.dumps(RESULT, ensure_ascii=False).encode(encoding)
    assert Result.load(write("result.json", saved)).posts == ("Café",)


@pytest.mark.parametrize("spelling", [unicodedata.normalize("NFD", "Café"), "Cafe\\u0301"])
def test_two_spellings_of_an_accent_are_one_id(spelling):
    assert load(write("mixed.json", TEXT.replace("Café", spelling, 1))) == load(write("g.json", TEXT))


def test_a_slip_in_an_edge_is_reported():
    slipped = [*GAME["edges"], {"from": "Gate ", "to": "007"}]
    with pytest.warns(PatrolWarning, match="'gate' and 'Gate ' are two vertices"):
        load(write("game.json", changed(edges=slipped)))
    with pytest.warns(PatrolWarning, match="the edges name 'Gate ' .did you mean 'gate'"):
        load(
            write("game.json", changed(edges=slipped, vertices=[{"id": v} for v in ("gate", "Café", "007")]))
        )


def test_an_unknown_start():
    outcome = run("solve", write("game.json", TEXT), "--start", "gaet")
    assert_refused(outcome, "game.json", "start 'gaet' is not a vertex.*did you mean 'gate'")
