"""Worker processes that each hold their own copy of a run's context."""

import signal
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, wait
from typing import Any

from patrol_models.algorithms.tally import Tally
from patrol_models.basics.errors import SolverError
from patrol_models.game.stopping import Stop

# Workers watch the time limit too; this is how long they get to hand in what they have.
HAND_IN_SECONDS = 0.3

_context: Any = None


class Workers:
    def __init__(self, count: int, make_context: Callable[..., Any], *arguments: Any) -> None:
        # Unlike multiprocessing's spawn, loky does not run the user's script again.
        from loky import ProcessPoolExecutor

        self._pool = ProcessPoolExecutor(count, initializer=_start, initargs=(make_context, arguments))

    def map(
        self, job: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], stop: Stop, tally: Tally
    ) -> list[Any]:
        answers = []
        try:
            futures = [self._pool.submit(_run, job, task) for task in tasks]
            while wait(futures, timeout=0.05).not_done and not stop.due:
                pass
            wait(futures, timeout=HAND_IN_SECONDS)
            for future in futures:
                answer, counts = future.result() if future.done() else (None, {})
                answers.append(answer)
                tally.absorb(counts)
        except BrokenExecutor:
            if not stop.due:
                raise SolverError(
                    "a worker process died, perhaps for lack of memory; use fewer workers"
                ) from None
        return answers + [None] * (len(tasks) - len(answers))

    def close(self) -> None:
        self._pool.shutdown(wait=True, kill_workers=True)


def _start(make_context: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
    global _context
    # Ctrl-C reaches the whole process group, but only the parent should act on it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _context = make_context(*arguments)


def _run(job: Callable[..., Any], task: tuple[Any, ...]) -> tuple[Any, dict[str, Any]]:
    _context.tally.clear()
    answer = job(_context, *task)
    return answer, {name: amount for name, amount in _context.tally.items() if not name.endswith("seconds")}
