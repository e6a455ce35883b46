"""The clock and the Ctrl-C flag that every long computation looks at."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from patrol_models.game.result import Status

_interrupt = threading.Event()
_latest_end: ContextVar[float] = ContextVar("latest_end", default=math.inf)


class Stopped(Exception):
    """Unwinds work that has nothing to return half done. It never leaves the package."""


class Stop:
    """Says when to stop: ``seconds`` from now, or at Ctrl-C inside ``deferred_interrupts``."""

    def __init__(self, seconds: float | None = None) -> None:
        self._began = time.monotonic()
        self._end = math.inf if seconds is None else self._began + seconds

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def remaining(self) -> float:
        """Seconds left: infinite with no limit, 0 after Ctrl-C."""
        return 0.0 if _interrupt.is_set() else max(0.0, self._end - time.monotonic())

    @property
    def due(self) -> bool:
        return self.remaining <= 0

    @property
    def reason(self) -> Status | None:
        if _interrupt.is_set():
            return Status.INTERRUPTED
        return Status.TIME_LIMIT if self.due else None

    @classmethod
    def for_run(cls, time_limit: float | None) -> "Stop":
        """The stop of a whole run, which is no later than an ``enclosing`` one."""
        stop = cls(time_limit)
        stop._end = min(stop._end, _latest_end.get())
        return stop

    @contextmanager
    def enclosing(self) -> Iterator["Stop"]:
        """Hold the runs begun inside to this stop, so that a command's limit covers its loading too."""
        token = _latest_end.set(self._end)
        try:
            yield self
        finally:
            _latest_end.reset(token)

    def check(self) -> None:
        if self.due:
            raise Stopped

    def within(self, seconds: float) -> "Stop":
        """A stop for a part of the work, never later than this one."""
        return Stop(min(seconds, self.remaining))

    def portion(self, share: float) -> "Stop":
        """A stop for a share of the time left, on the same clock."""
        part = self.within(share * self.remaining)
        part._began = self._began
        return part


@contextmanager
def deferred_interrupts() -> Iterator[None]:
    """Let the first Ctrl-C make every ``Stop`` due; a second one raises as usual.

    Does nothing when nested, outside the main thread, or if the program has its own handler.
    """
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return

    def note_interrupt(*_: object) -> None:
        if _interrupt.is_set():
            raise KeyboardInterrupt
        _interrupt.set()

    signal.signal(signal.SIGINT, note_interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _interrupt.clear()


@contextmanager
def overtime() -> Iterator[None]:
    """Let the runs begun inside have their own time limits, even after an enclosing one or Ctrl-C."""
    was_interrupted, token = _interrupt.is_set(), _latest_end.set(math.inf)
    _interrupt.clear()
    try:
        yield
    finally:
        _latest_end.reset(token)
        if was_interrupted:
            _interrupt.set()
