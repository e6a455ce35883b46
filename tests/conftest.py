import os
import signal

import pytest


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
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
