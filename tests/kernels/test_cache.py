"""The cache of compiled kernels."""

import errno
import platform
import subprocess
import sys

import numba.core.caching
import numpy as np
import pytest

import patrol_models as pm
from patrol_models.kernels import runtime
from patrol_models.kernels.min_cut import weak_cuts


def test_the_folder_is_the_same_on_every_host_but_not_under_other_settings(monkeypatch, tmp_path):
    monkeypatch.setenv("PATROL_CACHE", str(tmp_path))
    here = runtime.cache_folder.__wrapped__()
    monkeypatch.setattr(platform, "node", lambda: "another node")
    assert runtime.cache_folder.__wrapped__() == here
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "0")
    assert runtime.cache_folder.__wrapped__() != here


def test_a_full_disk_costs_only_the_cache(monkeypatch, tmp_path):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(runtime, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(numba.core.caching.IndexDataCacheFile, "save", refuse)
    kernel, inside = runtime.Kernel(weak_cuts.function, weak_cuts.signature), np.zeros((2, 2), dtype=bool)
    with pytest.warns(pm.PatrolWarning, match="No space left.*PATROL_CACHE"):
        kernel.load()
    kernel.compiled(
        np.arange(3), np.array([1, 0]), np.array([1, 0]), np.zeros(2), 0, np.array([0.0, 1]), inside
    )
    assert inside[1].tolist() == [False, True]


def test_loading_numba_leaves_the_rest_of_scipy_to_pyomo():
    pytest.importorskip("scipy")
    script = (
        "import sys, pyomo.environ; from patrol_models.kernels.runtime import _numba; _numba();"
        "assert 'scipy.stats' not in sys.modules;"
        "from pyomo.common.dependencies import scipy; assert scipy.stats.norm"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
