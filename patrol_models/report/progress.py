"""One line on the terminal with both bounds, while a run lasts."""

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

from patrol_models.game.landmarks import Landmarks
from patrol_models.report.wording import joined, number, shown, time_text

if TYPE_CHECKING:
    from patrol_models.algorithms.progress import Iteration
    from patrol_models.game.instance import Instance

REDRAWS_PER_SECOND = 4


@contextmanager
def live_progress(instance: "Instance | None" = None) -> Iterator["Callable[[Iteration], None] | None"]:
    """Give an ``on_iteration`` callback, or None if stderr is no terminal. The line is wiped at the end.

    With the ``instance``, posts go by their names.
    """
    if not (sys.stderr and sys.stderr.isatty()):
        yield None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    began = time.monotonic()
    latest: Iteration | None = None

    name = cache(Landmarks(instance).name) if instance else str

    def note(iteration: "Iteration") -> None:
        nonlocal latest
        latest = iteration

    def line() -> Text:
        return Text(_progress_text(latest, time.monotonic() - began, name), no_wrap=True, overflow="crop")

    # Pyomo redirects stderr during a solve; a copy of the descriptor still leads to the terminal.
    with open(os.dup(sys.stderr.fileno()), "w", encoding=sys.stderr.encoding, errors="replace") as screen:
        live = Live(
            console=Console(file=screen),
            get_renderable=line,
            refresh_per_second=REDRAWS_PER_SECOND,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        show_warning = warnings.showwarning

        def warn_on_a_clean_line(*details: Any, **more: Any) -> None:
            live.stop()
            show_warning(*details, **more)
            live.start(refresh=True)

        warnings.showwarning = warn_on_a_clean_line
        try:
            with live:
                yield note
        finally:
            warnings.showwarning = show_warning


def _progress_text(latest: "Iteration | None", seconds: float, name: Callable[[str], str]) -> str:
    clock = f"{time_text(int(seconds), 's'):>5}"
    if latest is None:
        return f"{clock}  starting"
    posts = joined([shown(name(post)) for post in latest.posts])
    return (
        f"{clock}  loss {number(latest.loss)}  bound {number(latest.loss_bound)}  "
        f"round {latest.number}  columns {latest.columns}  at {posts}"
    )
