"""The other files of a GMNS folder, beside its link.csv."""

from pathlib import Path

from patrol_models.basics.text import naming
from patrol_models.game.instance import MAX_VERTICES
from patrol_models.importing.geometry.sources import Source, read_layer
from patrol_models.importing.networks.network import Network
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.units import METRES, unit_named


def read_gmns_folder(folder: Path, network: Network, node_table: Source | None) -> Source | None:
    """Take the units and the system from config.csv, and return the table of nodes."""
    if (path := folder / "config.csv").is_file():
        with naming(path):
            table = read_layer(path, "network", ("gmns-config",), ImportOptions(), MAX_VERTICES).table
        length, speed, crs = (table.rows[0].text(table.tag(name)) for name in ("long length", "speed", "crs"))
        network.metres_per_length = METRES.get(unit_named(length))
        network.speed_unit, network.crs = unit_named(speed), crs or network.crs
    return folder / "node.csv" if node_table is None and (folder / "node.csv").is_file() else node_table
