"""Worker processes, each with its own twins of the objects whose methods it is asked to call."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, TypeVar

from patrol_models.algorithms.statistics import Statistics
from patrol_models.basics.errors import SolverError, warn
from patrol_models.game.stopping import Stop

# Starting a process takes about a second, which only longer runs earn back.
START_AFTER_SECONDS = 0.5
# Workers watch the time limit too; this is how long they get to hand in what they have.
HAND_IN_SECONDS = 0.3
WATCH_SECONDS = 0.2

Answer = TypeVar("Answer")

_twins: dict[type, Any] = {}


class Threads:
    """The calling thread is one of the ``count``."""

    def __init__(self, count: int = 1) -> None:
        self.count, self._pool = count, ThreadPoolExecutor(max(1, count - 1))

    def run(self, calls: Sequence[Callable[[], object]]) -> None:
        others = [self._pool.submit(call) for call in calls[1:]]
        calls[0]()
        for other in others:
            other.result()

    def close(self) -> None:
        self._pool.shutdown()


class Workers:
    """Each process calls ``make_twins`` once. Its objects are of distinct types, one of them Statistics."""

    def __init__(
        self, count: int, make_twins: Callable[[], Iterable[object]], stats: Statistics, clock: Stop
    ) -> None:
        if count > 1 and multiprocessing.current_process().daemon:
            warn(f"a daemonic process, such as a pool's, cannot start {count} workers, so one does the work")
            count = 1
        self._count, self._make_twins, self._stats, self._clock = count, make_twins, stats, clock
        self._pool: Any = None
        # Compiled kernels let go of the interpreter, so threads are enough to share them out.
        self.threads = Threads(count)

    @property
    def available(self) -> int:
        """How many tasks can be done at once by now."""
        return self._count if self._clock.elapsed >= START_AFTER_SECONDS else 1

    def map(
        self, method: Callable[..., Answer], tasks: Sequence[tuple[Any, ...]], stop: Stop
    ) -> list[Answer | None]:
        """Call a bound method with each task's arguments; None stands for a call that ran out of time."""
        if len(tasks) < 2 or self.available < 2:
            return [method(*task) for task in tasks]
        return self._in_parallel(method, tasks, stop)

    def _in_parallel(self, method: Any, tasks: Sequence[tuple[Any, ...]], stop: Stop) -> list[Any]:
        # Unlike multiprocessing's spawn, loky does not run the user's script again.
        from loky import ProcessPoolExecutor

        if self._pool is None:
            self._pool = ProcessPoolExecutor(
                self._count, initializer=_start, initargs=(self._make_twins, os.getpid())
            )
        answers = []
        try:
            futures = [self._pool.submit(_run, type(method.__self__), method.__name__, t) for t in tasks]
            while wait(futures, timeout=0.05).not_done and not stop.due:
                pass
            wait(futures, timeout=HAND_IN_SECONDS)
            for future in futures:
                answer, counts = future.result() if future.done() else (None, {})
                answers.append(answer)
                self._stats.absorb(counts)
        except BrokenExecutor:
            if not stop.due:
                raise SolverError(
                    "a worker process died, perhaps for lack of memory; use fewer workers"
                ) from None
        return answers + [None] * (len(tasks) - len(answers))

    def close(self) -> None:
        self.threads.close()
        if self._pool is not None:
            self._pool.shutdown(wait=True, kill_workers=True)


def _start(make_twins: Callable[[], Iterable[object]], parent: int) -> None:
    # Ctrl-C reaches the whole process group, but only the parent should act on it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    _twins.update((type(twin), twin) for twin in make_twins())


def _end_with(parent: int) -> None:
    """A parent that is killed cannot end its workers, so they watch for that."""
    import psutil

    with suppress(psutil.Error):
        watched = psutil.Process(parent)
        while watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE:
            time.sleep(WATCH_SECONDS)
    for program in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            program.kill()
    os._exit(1)


def _run(owner: type, method: str, task: tuple[Any, ...]) -> tuple[Any, dict[str, Any]]:
    stats = _twins[Statistics]
    stats.clear()
    answer = getattr(_twins[owner], method)(*task)
    return answer, {name: amount for name, amount in stats.items() if not name.endswith("seconds")}
