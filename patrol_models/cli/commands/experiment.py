import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from patrol_models.cli.checked_command import CheckedCommand
from patrol_models.cli.output import FAILED_CHECK, deliver, echo_lines, json_option, tell

LOG_SECONDS = 10.0


@click.command("experiment", cls=CheckedCommand)
@click.argument("study")
@click.option("-o", "--output", metavar="DIR", required=True, help="The folder to fill, or to resume.")
@click.option("--workers", type=int, metavar="N", help="Runs at once.  [default: 1, or the whole cluster]")
@click.option("--scheduler", metavar="ADDRESS", help="Do the runs on the Dask cluster with this scheduler.")
@json_option
def command(study: str, output: str, workers: int | None, scheduler: str | None, as_json: bool) -> None:
    """Run a study over a grid of instances and options.

    STUDY is a TOML file or the name of a bundled study, such as dp-time-small. The same command resumes
    a study that was stopped. The exit code is 1 if runs contradict each other.
    """
    from patrol_models import run_study

    with _progress() as show:
        done = run_study(study, output, workers=workers, scheduler=scheduler, on_progress=show)
    statuses = dict(Counter(row["status"] for row in done.rows).most_common())
    files = [str(path) for path in done.files]
    counts = {"runs": len(done.rows), "resumed": done.resumed, "statuses": statuses}
    earlier = f" ({done.resumed} from before)" if done.resumed else ""
    tally = ", ".join(f"{count} {status}" for status, count in statuses.items())
    lines = [f"{len(done.rows)} run{'s' * (len(done.rows) != 1)}{earlier}: {tally}"]
    document = {**counts, "contradictions": list(done.contradictions), "files": files}
    deliver(document, as_json, lambda: echo_lines([*lines, *(f"wrote {path}" for path in files)]))
    for contradiction in done.contradictions:
        tell(f"contradiction: {contradiction}")
    if done.contradictions:
        raise SystemExit(FAILED_CHECK)


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; elsewhere a line now and then, as suits a log file."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

        columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
        with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=2) as bar:
            task = bar.add_task("runs", total=None)
            yield lambda ended, total: bar.update(task, completed=ended, total=total)
        return
    due = 0.0

    def log(ended: int, total: int) -> None:
        nonlocal due
        if time.monotonic() > due:
            tell(f"{ended} of {total} runs ended")
            due = time.monotonic() + LOG_SECONDS

    yield log
