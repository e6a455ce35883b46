"""Start a child process for runs, watch its time and memory, and never leave it behind."""

import json
import math
import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from patrol_models.basics.errors import SolverError

WATCH_SECONDS = 0.05
# Finding a process's children reads the whole process table, so it is done less often.
FAMILY_SECONDS = 0.5
# For imports and, once on a machine, for compiling the kernels.
PREPARE_SECONDS = 900.0
# A run is killed when it passes its time limit by half of it, or by this if that is more.
GRACE_SECONDS = 5.0
# A process that keeps this much more than it began with would inflate the next run's memory.
GROWTH_MB = 100.0

# The child looks for modules where its parent does, and never imports the user's main script.
_CHILD = "import sys; sys.path[:] = sys.argv[1:]; from patrol_models.experiments.worker import main; main()"
# The guard's input closes when we die, even by kill -9. It then ends the child's whole process group.
_GUARD = 'read -r _; kill -s KILL -- "-$1"; rm -rf -- "$2"'


class Failed(Exception):
    """Carries the status and the message of a run that gave no outcome."""


class RunProcess:
    """One child, used for run after run for as long as it is ``reusable``."""

    def __init__(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="patrol-run-"))
        scratch = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(self._folder))
        with open(self._folder / "log", "ab") as log:
            self._child = subprocess.Popen(
                [sys.executable, "-c", _CHILD, *map(os.path.abspath, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ, **scratch},
                start_new_session=True,
            )
        self._guard = None
        if os.name == "posix":
            self._guard = subprocess.Popen(
                ["/bin/sh", "-c", _GUARD, "patrol-guard", str(self._child.pid), str(self._folder)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        self._family = [psutil.Process(self._child.pid)]
        self._replies: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
        self._closing = threading.Lock()
        self._ready = self._closed = self._spent = False
        self._idle_mb: float | None = None
        self._peak_mb = 0.0
        threading.Thread(target=self._listen, daemon=True).start()

    def reusable(self) -> bool:
        return not self._spent and self._child.poll() is None

    def run(self, task: dict[str, Any]) -> dict[str, Any]:
        """Return the task's outcome, be it a crash. Raise SolverError if it cannot even be tried."""
        if not self._ready:
            try:
                self._wait(PREPARE_SECONDS, math.inf)
            except Failed as failure:
                raise SolverError(
                    f"cannot start a process for runs: {failure.args[1]}\n{self._log()}"
                ) from None
        self._ready = self._spent = True
        limit, memory_limit = task["options"]["time_limit"], task["memory_limit_mb"] or math.inf
        began, self._peak_mb = None, 0.0
        try:
            self._send(task)
            if unfit := self._wait(PREPARE_SECONDS, math.inf).get("unfit"):
                raise SolverError(unfit)
            began, self._peak_mb = time.monotonic(), self._memory_mb()
            self._idle_mb = self._idle_mb or self._peak_mb
            allowed = math.inf if limit is None else limit + max(GRACE_SECONDS, limit / 2)
            reply = self._wait(allowed, memory_limit)
            outcome: dict[str, Any] = reply["outcome"]
            grown = self._memory_mb() > self._idle_mb + GROWTH_MB
            broken = outcome["status"] in ("crashed", "out_of_memory", "solver_error")
            self._spent = grown or broken or reply["busy"]
        except Failed as failure:
            seconds = None if began is None else time.monotonic() - began
            outcome = dict(zip(("status", "message"), failure.args, strict=True))
            outcome |= {"seconds": seconds, "log": self._log()}
        finally:
            if self._spent:
                self.close()
        return outcome | {"memory_mb": round(self._peak_mb)}

    def close(self) -> None:
        """End the child and all that it started. Any thread may call this, and more than once."""
        with self._closing:
            if self._closed:
                return
            self._closed = self._spent = True
            if self._guard is None:
                with suppress(psutil.Error):
                    for member in self._family[0].children(recursive=True):
                        member.kill()
            else:
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(self._child.pid, signal.SIGKILL)
                self._guard.kill()
                self._guard.communicate()
            self._child.kill()
            self._child.wait()
            with suppress(OSError):
                assert self._child.stdin
                self._child.stdin.close()
            shutil.rmtree(self._folder, ignore_errors=True)

    def _send(self, task: dict[str, Any]) -> None:
        assert self._child.stdin
        # If the child is gone, waiting for its reply tells why.
        with suppress(OSError, ValueError):
            self._child.stdin.write(json.dumps(task).encode() + b"\n")
            self._child.stdin.flush()

    def _listen(self) -> None:
        assert self._child.stdout
        with self._child.stdout as lines:
            for line in lines:
                # A start-up hook of the user's Python may print before the child takes over the stream.
                with suppress(ValueError):
                    if isinstance(reply := json.loads(line), dict):
                        self._replies.put(reply)
        self._replies.put(None)

    def _wait(self, seconds: float, memory_limit_mb: float) -> dict[str, Any]:
        waited, family_due = 0.0, FAMILY_SECONDS
        while True:
            before = time.monotonic()
            if self._peak_mb > memory_limit_mb:
                raise Failed("out_of_memory", f"killed above its memory limit of {memory_limit_mb:g} MB")
            with suppress(queue.Empty):
                reply = self._replies.get(timeout=WATCH_SECONDS)
                if reply is None:
                    raise Failed("crashed", self._ending())
                self._peak_mb = max(self._peak_mb, self._memory_mb())
                return reply
            if waited > seconds:
                raise Failed("timed_out", f"killed after {seconds:g} s without an answer")
            if waited > family_due:
                family_due = waited + FAMILY_SECONDS
                with suppress(psutil.Error):
                    self._family[1:] = self._family[0].children(recursive=True)
            self._peak_mb = max(self._peak_mb, self._memory_mb())
            waited += time.monotonic() - before

    def _memory_mb(self) -> float:
        """Resident memory. A limit on address space would count the gigabytes that LLVM only reserves."""
        total = 0
        for member in self._family:
            with suppress(psutil.Error):
                total += member.memory_info().rss
        return total / 1e6

    def _ending(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            code = self._child.wait(GRACE_SECONDS)
            how = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit code {code}"
            return f"the process ended with {how}"
        return "the process stopped answering"

    def _log(self) -> str:
        """The end of what the child printed."""
        with suppress(OSError), open(self._folder / "log", "rb") as log:
            log.seek(max(0, os.fstat(log.fileno()).st_size - 2000))
            return log.read().decode(errors="replace").strip()
        return ""
