"""How the time of an import grows with the site: synthetic grids of 25,000 and 100,000 vertices."""

import json
import random
import tempfile
from itertools import product
from pathlib import Path

from measuring import PATROL, run_python

SIDES = (158, 316)
BLOCK_METRES = 50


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


def main() -> None:
    seconds: dict[str, list[float]] = {"edges.csv": [], "lines.geojson": []}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for side in SIDES:
            write_site(folder, side)
            for network, times in seconds.items():
                flags = ["--targets", folder / "targets.csv", "--speed", 1, "--length-unit", "m"]
                run = run_python([*PATROL, "import", folder / network, *flags])
                assert not run.error, run.error
                times.append(run.seconds)
    for network, (small, large) in seconds.items():
        print(f"{network}: {small:.1f} s, then {large:.1f} s; ratio {large / small:.1f} for 4 times the size")


if __name__ == "__main__":
    main()
