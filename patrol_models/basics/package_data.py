"""Find the data folders that ship with the package."""

from pathlib import Path
from typing import Literal


def data_folder(name: Literal["instances", "solvers"]) -> Path:
    """Return a data folder: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "bundled" / name
    return installed if installed.is_dir() else package.parent / name
