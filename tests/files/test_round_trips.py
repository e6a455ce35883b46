"""Whatever the package writes reads back the same, whatever the ids."""

import csv
import random
import re
import unicodedata
from dataclasses import replace

import pytest
from brute_force import random_game, with_checks
from report_plans import star
from site_files import write

import patrol_models as pm
from patrol_models.report.itinerary import options
from patrol_models.report.writer import comparison_for

pytestmark = pytest.mark.usefixtures("in_empty_folder")

PIECES = [
    *"\n\r\t\0\x1a\x85\xa0\u2028\u202e\u200b\ufeff\u0303\u3000=+-@'\",;\\ #|aAn7é東🚓",
    *("\r\n", "\\n", "\\u0041", ";'", ";=", '="', '" ', "00", ".0", "e\u0301", "# "),
]
WHOLE = [
    "007",
    "7",
    "7.0",
    "1.2E+11",
    "TRUE",
    "MAR1",
    "Total",
    "nan",
    "all",
    "target",
    "POINT (1 2)",
    "sep=;",
]
QUESTIONS = {
    "one": (1, {}),
    "team": (2, {}),
    "uncoordinated": (2, {"coordination": "none"}),
    "margin": (1, {"margin": 0.15}),
    "team with a margin": (3, {"margin": 0.3, "miss_rate": 0.1}),
}


def awkward_ids(rng, count):
    """Distinct as ids, though not all are composed."""
    found = {}
    while len(found) < count:
        name = rng.choice(WHOLE) if rng.random() < 0.2 else "".join(rng.choices(PIECES, k=rng.randint(1, 4)))
        for own in (name, name.swapcase()) if name.strip() else ():
            found[unicodedata.normalize("NFC", own)] = own
    return list(found.values())[:count]


def awkward_game(seed):
    rng, game = random.Random(seed), random_game(seed, targets=(3, 5), real_times=True)
    game = with_checks(game, seed, whole=False) if seed % 2 else game
    new = dict(zip(game.vertex_index, awkward_ids(rng, len(game.vertices)), strict=True))
    text = awkward_ids(rng, 4)
    return pm.Instance(
        [pm.Edge(new[e.tail], new[e.head], e.time, label=rng.choice(text)) for e in game.edges],
        [replace(target, id=new[target.id]) for target in game.targets],
        [
            pm.Signal(name, {new[target]: chance for target, chance in signal.targets.items()})
            for name, signal in zip(awkward_ids(rng, len(game.signals)), game.signals, strict=True)
        ],
        vertices=[pm.Vertex(name, rng.random(), 1e-7, label=rng.choice(text)) for name in new.values()],
        directed=game.directed,
        name=text[0],
        time_unit=text[1],
        sensors=[pm.Sensor(text[2], [new[game.targets[0].id]], 0.1)],
    )


def read_back(game, result):
    """The sheet's routes, which must be the result's."""
    pm.write_report(game, result, "sheet.csv")
    routes = pm.read_routes("sheet.csv")
    draws = [{} for _ in result.lotteries()]
    for option in options(game, result):
        play = pytest.approx(option.probability), [list(walk.route.targets) for walk in option.walks]
        draws[(option.drawn_by or 1) - 1].setdefault(option.signal, []).append(play)
    assert (routes.draws, routes.posts) == (draws, list(result.posts))
    return routes


@pytest.mark.parametrize("seed", range(60))
def test_a_sheet_keeps_any_id_and_keeps_it_as_text(seed):
    ids = awkward_ids(random.Random(seed), 8)
    post, *leaves = (unicodedata.normalize("NFC", name) for name in ids)
    read_back(*star(post, leaves, dict.fromkeys(leaves[:3], leaves)))
    with open("sheet.csv", encoding="utf-8-sig", newline="") as file:
        cells = [row[name] for row in csv.DictReader(file) for name in ("signal", "post", "target", "walk")]
    assert [cell for cell in cells if re.search(r'(^|;)[\s"]*[=+@-]|^0\d|[\r\n]', cell)] == []


@pytest.mark.parametrize("seed", range(20))
def test_a_game_its_plan_and_its_sheet_read_back(seed):
    game, (team, asked) = awkward_game(seed), list(QUESTIONS.values())[seed % len(QUESTIONS)]
    result = pm.solve(game, random.Random(seed).choices(list(game.vertex_index), k=team), **asked)
    game.save("game.json")
    result.save("plan.json")
    assert (pm.load("game.json"), pm.Result.load("plan.json")) == (game, result)
    yours = comparison_for(game, result, read_back(game, result)).rows[-1]
    assert (yours.name, yours.loss) == ("yours", pytest.approx(result.loss, abs=1e-9))


def test_a_backslash_in_a_sheet_of_an_earlier_release_is_no_escape():
    header = "signal,drawn_by,option,probability,patroller,post,stop,target"
    routes = pm.read_routes(write("old.csv", f"{header}\n'=a;'+b,all,1,1,1,C:\\new,1,a\\\\b\n"))
    assert (routes.draws, routes.posts) == ([{"=a;+b": [(1, [["a\\\\b"]])]}], ["C:\\new"])
