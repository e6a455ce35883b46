"""Find the commands, and turn errors and warnings into messages and exit codes."""

import gc
import io
import os
import pkgutil
import sys
import warnings
from importlib import import_module
from typing import Any

import click

from patrol_models.basics.errors import InputError, PatrolWarning, SolverError
from patrol_models.basics.version import VERSION
from patrol_models.cli import commands
from patrol_models.cli.output import BAD_INPUT, INTERRUPTED, SOLVER_FAILURE, printable


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = pkgutil.iter_modules(commands.__path__)
        return sorted(module.name.rstrip("_").replace("_", "-") for module in modules)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        if name not in self.list_commands(ctx):
            return None
        module = "import_" if name == "import" else name.replace("-", "_")
        command: click.Command = import_module(f"{commands.__name__}.{module}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", PatrolWarning)
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except (InputError, SolverError) as error:
                click.echo(f"error: {printable(str(error))}", err=True)
                ctx.exit(BAD_INPUT if isinstance(error, InputError) else SOLVER_FAILURE)
            except KeyboardInterrupt:
                click.echo("interrupted", err=True)
                ctx.exit(INTERRUPTED)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"warning: {printable(str(message))}", err=True)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(VERSION, prog_name="patrol-models")
def patrol() -> None:
    """Solve patrolling games with alarms: where to wait, and how to answer each signal.

    INSTANCE is a JSON file or the name of a bundled example. Try: patrol solve fair-site
    """


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console that lacks a letter of some id must not cost the user the answer.
        sys.stdout.reconfigure(errors="backslashreplace")
    # Importing Pyomo and numba makes so many objects that collecting often, and at exit, is slow.
    gc.set_threshold(200_000)
    try:
        patrol(prog_name="patrol")
    except SystemExit as end:
        highs = sys.modules.get("patrol_models.backends.highs_direct")
        if highs and highs.overrunning() and isinstance(end.code, int):
            # Python would wait for the thread of a solve that was given up.
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(end.code)
        raise
    finally:
        gc.freeze()
