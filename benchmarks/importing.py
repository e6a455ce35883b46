"""How the time of an import grows with the site, on synthetic grids of two sizes, and on a floor plan."""

import argparse
import json
import random
import tempfile
from collections import defaultdict
from itertools import product
from pathlib import Path

import osmium
from measuring import PATROL, run_python, warm_up
from PIL import Image, ImageDraw

SIDES = (158, 316)
BLOCK_METRES = 50
ZONE_TARGETS = 10


def write_site(folder: Path, side: int) -> None:
    pairs = [
        ([BLOCK_METRES * x, BLOCK_METRES * y], [BLOCK_METRES * (x + dx), BLOCK_METRES * (y + dy)])
        for x, y in product(range(side), repeat=2)
        for dx, dy in ((1, 0), (0, 1))
        if max(x + dx, y + dy) < side
    ]
    features = [
        {"type": "Feature", "geometry": {"type": "LineString", "coordinates": pair}} for pair in pairs
    ]
    (folder / "lines.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    rows = (f"{x}_{y},{u}_{v},{x},{y},{u},{v}\n" for (x, y), (u, v) in pairs)
    (folder / "edges.csv").write_text("from,to,x1,y1,x2,y2\n" + "".join(rows))
    draw, span = random.Random(0), BLOCK_METRES * side
    rows = (f"t{n},{draw.uniform(0, span)},{draw.uniform(0, span)},1,60\n" for n in range(side**2 // 100))
    (folder / "targets.csv").write_text("id,x,y,value,deadline\n" + "".join(rows))


def write_town(folder: Path, nodes: int, bends: int) -> None:
    """An OpenStreetMap extract: a grid of named streets with so many bends to a block, and some squares."""
    side, draw = round((nodes / (1 + 2 * bends)) ** 0.5), random.Random(0)
    step, points, ways = 1 + bends, dict[tuple[int, int], int](), []

    def node(x: int, y: int) -> int:
        return points.setdefault((x, y), len(points) + 1)

    for line, first in product(range(side), range(0, side - 1, 3)):
        along = range(first * step, min(first + 3, side - 1) * step + 1)
        for name, refs in (
            ("Street", [node(i, line * step) for i in along]),
            ("Lane", [node(line * step, i) for i in along]),
        ):
            ways.append(
                (refs, {"highway": draw.choice(["residential", "footway"]), "name": f"{name} {line}"})
            )
    for x, y in product(range(0, side - 1, 15), repeat=2):
        corners = [
            node((x + dx) * step, (y + dy) * step) for dx, dy in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))
        ]
        ways.append((corners, {"highway": "pedestrian", "area": "yes"}))
    degrees = BLOCK_METRES / 111_000 / step
    (folder / "town.osm.pbf").unlink(missing_ok=True)
    with osmium.SimpleWriter(folder / "town.osm.pbf") as writer:
        for (x, y), number in points.items():
            writer.add_node(osmium.osm.mutable.Node(id=number, location=(10 + x * degrees, y * degrees)))
        for number, (refs, tags) in enumerate(ways, 1):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=refs, tags=tags))
    span = (side - 1) * step * degrees
    rows = (f"t{n},{10 + draw.uniform(0, span)},{draw.uniform(0, span)},1,60\n" for n in range(nodes // 1000))
    (folder / "targets.csv").write_text("id,lon,lat,value,deadline\n" + "".join(rows))


def write_plan(folder: Path, pixels: int, targets: int) -> None:
    """A picture at 2.5 cm a pixel: rooms off corridors, with furniture, labels and specks, on white paper."""
    draw, room, corridor, wall, door = random.Random(0), 210, 100, 8, 44
    picture = Image.new("L", (pixels, pixels), 255)
    pen, rooms = ImageDraw.Draw(picture), []
    columns, bands = (pixels - 200) // room, (pixels - 200) // (2 * room + corridor)
    for column, band, side in product(range(columns), range(bands), (0, 1)):
        x, y = 100 + column * room, 100 + band * (2 * room + corridor) + side * (room + corridor)
        if column % 8 == 0:
            continue
        pen.rectangle((x, y, x + room + wall, y + room + wall), outline=0, width=wall)
        gap, front = x + draw.randint(20, room - door - 20), y + room * (1 - side)
        pen.rectangle((gap, front, gap + door, front + wall), fill=255)
        pen.regular_polygon((x + 70, y + 110, 28), 4, draw.uniform(0, 90), outline=0, width=2)
        pen.ellipse((x + 150, y + 60, x + 172, y + 82), outline=0, width=2)
        pen.text((x + 120, y + 160), f"R {len(rooms)}", fill=0, font_size=16)
        rooms.append((x + draw.uniform(125, 200), y + draw.uniform(105, 140)))
    right, bottom = 100 + columns * room + wall, 100 + bands * (2 * room + corridor) + wall
    pen.rectangle((100, 100, right, bottom), outline=0, width=wall)
    for y in (100, bottom - wall):
        pen.rectangle((180, y, 180 + 2 * door, y + wall), fill=255)
    pen.point([(draw.randrange(pixels), draw.randrange(pixels)) for _ in range(pixels // 2)], fill=0)
    picture.save(folder / "plan.png")
    chosen = list(enumerate(sorted(draw.sample(rooms, targets), key=lambda at: (at[0] // 1000, at[1]))))
    rows = (f"t{n},{x:.0f},{y:.0f},{draw.randint(1, 100)},{draw.randint(60, 100)}\n" for n, (x, y) in chosen)
    (folder / "targets.csv").write_text("id,x,y,value,deadline\n" + "".join(rows))
    rows = (f"zone {n // ZONE_TARGETS},t{n}\n" for n in range(targets))
    (folder / "signals.csv").write_text("signal,target\n" + "".join(rows))


def timed(folder: Path, network: str, *flags: object) -> tuple[float, float]:
    files = [folder / network, "--targets", folder / "targets.csv", "-o", folder / "site.json"]
    run = run_python([*PATROL, "import", *files, "--speed", 1, *flags])
    assert not run.error, run.error
    return run.seconds, run.megabytes


def time_plan(folder: Path) -> None:
    write_plan(folder, 4000, 200)
    warm_up()
    seconds, megabytes = timed(folder, "plan.png", "--scale", 0.025, "--signals", folder / "signals.csv")
    print(f"import: {seconds:.1f} s and {megabytes:.0f} MB")
    run = run_python([*PATROL, "solve", folder / "site.json", "-o", folder / "result.json"])
    assert not run.error, run.error
    status = json.loads((folder / "result.json").read_text())["status"]
    print(f"best post: {status} in {run.seconds:.1f} s and {run.megabytes:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["osm", "lines", "plan"])
    parser.add_argument("--nodes", type=int, nargs=2, default=[100_000, 990_000], help="of the two extracts")
    parser.add_argument("--bends", type=int, nargs="+", default=[2, 0], help="between two junctions")
    given, runs = parser.parse_args(), defaultdict(list)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if given.kind == "plan":
            time_plan(folder)
        for bends, nodes in product(given.bends, given.nodes) if given.kind == "osm" else ():
            write_town(folder, nodes, bends)
            runs[f"{bends} bends to a block"].append(timed(folder, "town.osm.pbf", "--mode", "walk"))
        for side in SIDES if given.kind == "lines" else ():
            write_site(folder, side)
            for network in ("edges.csv", "lines.geojson"):
                runs[network].append(timed(folder, network, "--length-unit", "m"))
    for network, (small, large) in runs.items():
        figures = (f"{seconds:.1f} s and {megabytes:.0f} MB" for seconds, megabytes in (small, large))
        print(f"{network}: {', then '.join(figures)}; ratio {large[0] / small[0]:.1f}")


if __name__ == "__main__":
    main()
