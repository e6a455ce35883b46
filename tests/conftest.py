import compileall
import gc
import json
import os
import signal
from pathlib import Path

import pytest

# Idle BLAS threads spin, on the cores that the other tests need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_configure(config):
    gc.set_threshold(50_000)
    # The processes that tests start import what the tests do.
    os.environ["PYTHONPATH"] = os.pathsep.join(
        filter(None, [*map(str, config.getini("pythonpath")), os.environ.get("PYTHONPATH")])
    )
    if not hasattr(config, "workerinput"):
        # Under PYTHONDONTWRITEBYTECODE, each process that a test starts would compile the package anew.
        compileall.compile_dir(Path(__file__).parents[1] / "patrol_models", quiet=2)
        from patrol_models.kernels.__main__ import KERNELS

        # Asking starts the compiler in the background, if the cache lacks the kernel.
        KERNELS[-1]._compiling()


def pytest_collection_modifyitems(items):
    """On a new machine, the tests that hardly need the kernels run while those are compiled.

    The browser's tests come last, since its event loop stays in the main thread.
    """
    first = ("importing", "files", "generators", "backends")
    items.sort(key=lambda item: ("browser" in item.fixturenames, item.path.parent.name not in first))


def pytest_collection_finish():
    """The libraries and the collected tests last to the end, so no collection need look at them."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def hearing_ctrl_c():
    """A background job starts with SIGINT ignored, and would pass that on to each process that it starts."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.fixture(scope="session", autouse=True)
def compiled_under_bounds_checking():
    """Small games would run the kernels interpreted, and leave numba's checks with nothing to check."""
    if os.environ.get("NUMBA_BOUNDSCHECK") == "1":
        from patrol_models.kernels.__main__ import KERNELS

        for kernel in KERNELS:
            kernel.load()


@pytest.fixture
def runs_in_this_process(monkeypatch):
    """For a test of what a study's runs find, not of the processes that do them."""
    from patrol_models.experiments import pool, worker

    class InProcess:
        def run(self, task):
            said = {}
            worker._serve(json.loads(json.dumps(task)), set(), lambda **message: said.update(message))
            return json.loads(json.dumps(said["outcome"], allow_nan=False)) | {"memory_mb": 1}

        def reusable(self):
            return True

        def close(self):
            pass

    monkeypatch.setattr(pool, "RunProcess", InProcess)


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
