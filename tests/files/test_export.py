"""Exported files, read back by solvers on their own, against brute force."""

import re
import subprocess

import brute_force
import highspy
import pytest
from click.testing import CliRunner
from installed_solvers import only

from patrol_models import Edge, Instance, Signal, Target, export_model
from patrol_models.cli.app import patrol

IDS = ["a b", "a-b", "a_b", "São Paulo", "東京", "x" * 300 + "1", "x" * 300 + "2", '\\ *\nEnd: <= "e1"']
POST = "post, (main)"


def awkward_game():
    """A ring of spokes whose ids collide, overflow or mean something in a model file."""
    edges = [Edge(POST, name, 1) for name in IDS] + [Edge(IDS[i], IDS[i + 1], 1) for i in (0, 3, 5)]
    targets = [Target(name, 10 + 7 * i, 3) for i, name in enumerate(IDS)]
    return Instance(
        edges, targets, [Signal("s 1", dict.fromkeys(IDS[:3], 1)), Signal("s-1", dict.fromkeys(IDS[3:], 1))]
    )


def optimum(reader, path):
    """The optimum that a solver finds in the file, or None if it is infeasible."""
    if reader == "highs":
        highs = highspy.Highs()
        highs.silent()
        assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return None
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return highs.getObjectiveValue()
    report = path.with_suffix(".txt")
    if reader == "cbc":
        command = ["cbc", path, "-solve", "-solution", report]
    else:
        command = ["glpsol", "--lp" if path.suffix == ".lp" else "--freemps", path, "--output", report]
    log = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    assert not re.search(r"###|Bad image|No match", log), log
    text = report.read_text()
    if re.search(r"[Ii]nfeasible -|Status: +INTEGER EMPTY", text):
        return None
    assert re.search(r"^Optimal|Status: .*OPTIMAL", text), text
    return float(re.search(r"(?:objective value|Objective: .* =) (\S+)", text)[1])


def least_missed(game, post, names):
    worth = {target.id: target.value for target in game.targets}
    sets = brute_force.covering_sets(game, post, names)
    return min(sum(worth[name] for name in names if name not in covered) for covered in sets)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("reader", only("highs", "cbc", "glpk"))
class TestReadBack:
    @pytest.fixture
    def solved(self, tmp_path, reader, suffix, capfd):
        def export_and_solve(game, start, kind, **arguments):
            export_model(game, start, kind, tmp_path / f"model{suffix}", **arguments)
            assert capfd.readouterr().out == ""
            return optimum(reader, tmp_path / f"model{suffix}")

        return export_and_solve

    def test_master(self, solved):
        game = awkward_game()
        assert solved(game, POST, "master") == pytest.approx(brute_force.mixed_loss(game, POST))

    @pytest.mark.parametrize("pricing", ["time-indexed", "flow", "tour"])
    def test_route_models(self, solved, pricing):
        game = awkward_game()
        assert solved(game, POST, "pure", pricing=pricing) == pytest.approx(brute_force.pure_loss(game, POST))
        assert solved(game, POST, "pricing", pricing=pricing) == pytest.approx(least_missed(game, POST, IDS))
        assert solved(game, POST, "cover", pricing=pricing, targets=IDS[:2]) == pytest.approx(0)
        assert solved(game, POST, "cover", pricing=pricing, signal="s 1") is None

    def test_a_post_that_reaches_nothing(self, solved):
        game = Instance([Edge("post", "far", 5)], [Target("far", 3, 1)])
        assert [solved(game, "post", kind) for kind in ("master", "pricing", "pure")] == [3, 3, 3]
        assert solved(game, "post", "cover") is None


def test_names_are_readable_and_explained(tmp_path):
    export_model(awkward_game(), POST, "pure", tmp_path / "pure.lp")
    text = (tmp_path / "pure.lp").read_text(encoding="ascii")
    assert "route(s_1).visit(a_b)" in text and "route(s_1#2).visit(Sao_Paulo)" in text
    assert '\\ a_b#2 is "a b"\n' in text and '\\ u6771u4eac is "\\u6771\\u4eac"\n' in text


def test_the_command_writes_the_master_and_its_routes(tmp_path):
    path = tmp_path / "master.LP"
    done = CliRunner().invoke(
        patrol, ["export", "hourglass", "--start", "v0", "--model", "master", "-o", str(path)]
    )
    assert (done.exit_code, done.output) == (0, "")
    assert re.search(r'^\\ play\(\w+,0\) visits \["t', path.read_text(), re.MULTILINE)
    assert optimum("highs", path.rename(tmp_path / "master.lp")) == pytest.approx(0.125)


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("model.txt", ["--model", "pricing"], "end it with .lp or .mps"),
        ("model.lp", ["--model", "pricing", "--signal", "siren"], "unknown signal"),
        ("model.lp", ["--model", "pricing", "--pricing", "labeling"], "formulation"),
        ("model.lp", ["--model", "pure", "--time-limit", "5"], "'time_limit' does not apply"),
    ],
)
def test_a_refused_export_keeps_the_old_file(tmp_path, name, flags, message):
    path = tmp_path / name
    path.write_text("old")
    done = CliRunner().invoke(patrol, ["export", "hourglass", "--start", "v0", *flags, "-o", str(path)])
    assert done.exit_code == 2 and message in done.stderr
    assert path.read_text() == "old"
