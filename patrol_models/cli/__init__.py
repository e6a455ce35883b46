"""The ``patrol`` command. Each module in ``commands`` defines one subcommand, named ``command``."""

from patrol_models.cli.app import main

__all__ = ["main"]
