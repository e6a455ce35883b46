"""Choose between the interpreted and the compiled form of a kernel.

Loading numba takes about half a second and compiling takes several, so small games do neither.
The first large game compiles in a background process, into a cache that later runs load.
"""

import atexit
import hashlib
import os
import pickle
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from patrol_models.basics.errors import warn

# Interpreting is cheaper than loading numba until it has taken this long in all.
INTERPRETED_SECONDS = 0.15
# About a tenth of a second of interpreting, in inner-loop steps.
INTERPRETED_STEPS = 300_000
STEPS_WORTH_WAITING = 10 * INTERPRETED_STEPS
LOAD_SECONDS = 0.7
# A run with less time left than this goes on interpreted rather than wait for the compiler.
PATIENCE_SECONDS = 30.0
# Helpers allocate nothing, and counting references to their arrays would take most of their time.
HELPER_OPTIONS: dict[str, Any] = {"_nrt": False}


class Kernel:
    """A function with its numba signature. The helpers of kernels that it calls are compiled with it."""

    interpreted_seconds = 0.0
    numba_is_loaded = False

    def __init__(self, function: Callable[..., Any], signature: str) -> None:
        self.function = function
        self.signature = signature
        self.compiled: Callable[..., Any] | None = None
        self.cached = False

    def __call__(self, *arguments: Any) -> Any:
        return (self.compiled or self.interpreted)(*arguments)

    def interpreted(self, *arguments: Any) -> Any:
        began = time.perf_counter()
        # A memoryview hands out plain Python numbers, several times quicker than numpy's.
        answer = self.function(*(a.data if isinstance(a, np.ndarray) else a for a in arguments))
        Kernel.interpreted_seconds += time.perf_counter() - began
        return answer

    def affordable(self, steps: float, remaining: Callable[[], float]) -> int:
        """Get ready for a call of about ``steps`` steps, and return how many it may take.

        That is all of them, unless the compiled form is needed but ``remaining()`` seconds are too few.
        """
        small = steps <= INTERPRETED_STEPS and Kernel.interpreted_seconds < INTERPRETED_SECONDS
        if self.compiled or (small and not Kernel.numba_is_loaded):
            return int(steps)
        while self._compiling() and steps > STEPS_WORTH_WAITING and remaining() > PATIENCE_SECONDS:
            time.sleep(0.05)
        cheap_to_load = Kernel.numba_is_loaded and self.stamp.exists()
        if not self._compiling() and (cheap_to_load or remaining() > LOAD_SECONDS):
            self.load()
        return int(
            steps if self.compiled else min(steps, STEPS_WORTH_WAITING * min(1.0, 0.1 + remaining() / 10))
        )

    @property
    def stamp(self) -> Path:
        return cache_folder() / f"{self.function.__name__}.ready"

    def _compiling(self) -> bool:
        return not self.stamp.exists() and _compiler().poll() is None

    def load(self) -> None:
        """Load the compiled form from the cache, compiling it here if it is not there."""
        numba = _numba()
        namespace = dict(self.function.__globals__)
        for name, member in self.function.__globals__.items():
            if isinstance(member, FunctionType) and member.__module__.startswith(__package__):
                own = namespace if member.__module__ == self.function.__module__ else member.__globals__
                namespace[name] = numba.njit(FunctionType(member.__code__, own), **HELPER_OPTIONS)
        twin = FunctionType(self.function.__code__, namespace)
        settings: Any = numba.config
        users_cache, settings.CACHE_DIR = settings.CACHE_DIR, str(cache_folder())
        try:
            self.compiled = numba.njit(self.signature, cache=True, nogil=True)(twin)
            self.cached = True
        except (OSError, RuntimeError, EOFError, pickle.UnpicklingError) as error:
            _warn_of_cache(getattr(error, "strerror", None) or "it is damaged or cannot be written")
            self.compiled = numba.njit(self.signature, nogil=True)(twin)
        finally:
            settings.CACHE_DIR = users_cache
        Kernel.numba_is_loaded = True


@cache
def _numba() -> Any:
    """Numba imports SciPy if it is there, and a hook of Pyomo's would then spend a second on scipy.stats."""
    hooks = [(n, own) for n, own in enumerate(sys.meta_path) if type(own).__module__.startswith("pyomo.")]
    for _, hook in hooks:
        sys.meta_path.remove(hook)
    try:
        return import_module("numba")
    finally:
        for place, hook in hooks:
            sys.meta_path.insert(place, hook)


def kernel(signature: str) -> Callable[[Callable[..., Any]], Kernel]:
    return lambda function: Kernel(function, signature)


@cache
def _warn_of_cache(reason: str) -> None:
    warn(
        f"the cache of compiled code in {cache_folder()} cannot be used ({reason}), so each run compiles "
        "anew; make room there or delete it, or set PATROL_CACHE to another folder"
    )


def _processor() -> str:
    """What compiled code depends on, so that machines of one kind can share a cache."""
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        return next((line for line in lines if line.startswith(("flags", "Features"))), platform.machine())
    return platform.machine()


@cache
def cache_folder() -> Path:
    """One folder for each state of the kernels' source, of numba and its settings, and kind of processor."""
    import platformdirs

    sources = sorted((str(path), path.stat().st_mtime_ns) for path in Path(__file__).parent.glob("*.py"))
    processor = os.environ.get("NUMBA_CPU_NAME") or _processor()
    state = repr((sources, version("numba"), sys.version, processor, os.environ.get("NUMBA_BOUNDSCHECK")))
    root = Path(os.environ.get("PATROL_CACHE") or platformdirs.user_cache_path("patrol-models"))
    folder = root / hashlib.sha256(state.encode()).hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    except OSError:
        pass
    with suppress(OSError):
        os.environ["PATROL_CACHE"] = tempfile.mkdtemp(prefix="patrol-models-")
        folder = Path(os.environ["PATROL_CACHE"], folder.name)
        folder.mkdir()
    return folder


@cache
def _compiler() -> "subprocess.Popen[bytes]":
    # It may outlive a short run by a few seconds, so that the next run finds the cache filled.
    process = subprocess.Popen(
        [sys.executable, "-m", "patrol_models.kernels"],
        cwd=Path(__file__).parents[2],
        env={**os.environ, "PATROL_CACHE": str(cache_folder().parent.resolve())},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    # Otherwise Python warns at exit that it is still running.
    atexit.register(setattr, process, "returncode", 0)
    return process
