"""List the commands, and turn errors and warnings into messages and exit codes."""

import gc
import io
import os
import sys
import warnings
from importlib import import_module
from typing import Any

import click

from patrol_models.basics.errors import InputError, PatrolWarning, SolverError
from patrol_models.basics.version import VERSION
from patrol_models.cli.output import BAD_INPUT, INTERRUPTED, SOLVER_FAILURE, tell

COMMANDS_BY_JOB = {
    "Plan a site, in this order": ("import", "solve", "report", "respond"),
    "Check a plan": ("verify", "simulate", "compare", "robustness"),
    "Ask other questions": ("sensors", "rounds", "team-size", "pure", "route", "cover"),
    "Do research": ("examples", "generate", "experiment", "solvers", "export"),
}


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for names in COMMANDS_BY_JOB.values() for name in names]

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.list_commands(ctx)))
        for job, names in COMMANDS_BY_JOB.items():
            found = filter(None, (self.get_command(ctx, name) for name in names))
            with formatter.section(job):
                formatter.write_dl([(f"{c.name:{width}}", c.get_short_help_str(80)) for c in found])

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        if name not in self.list_commands(ctx):
            return None
        module = "import_" if name == "import" else name.replace("-", "_")
        command: click.Command = import_module(f"patrol_models.cli.commands.{module}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", PatrolWarning)
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except (InputError, SolverError) as error:
                tell(f"error: {error}")
                ctx.exit(BAD_INPUT if isinstance(error, InputError) else SOLVER_FAILURE)
            except MemoryError:
                click.echo("error: out of memory; free some, or split the site", err=True)
                ctx.exit(BAD_INPUT)
            except BrokenPipeError:
                raise
            except OSError as error:
                place = f" at {error.filename}" if error.filename else ""
                tell(f"error: the system refused: {error.strerror or error}{place}")
                ctx.exit(BAD_INPUT)
            except KeyboardInterrupt:
                click.echo("interrupted", err=True)
                ctx.exit(INTERRUPTED)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    tell(f"warning: {message}")


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(VERSION, prog_name="patrol-models")
def patrol() -> None:
    """Solve patrolling games with alarms: where to wait, and how to answer each signal.

    \b
    patrol import streets.graphml --targets targets.csv --speed 1.4 -o site.json
    patrol solve site.json -o plan.json
    patrol report site.json plan.json -o plan.html
    patrol respond plan.json --signal "camera 3"

    With no files at hand, try: patrol solve fair-site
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
