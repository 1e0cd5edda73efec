import gc
import importlib.util
import os
import sys

import pytest

from nudhy_gpu import BackendError
from nudhy_gpu._backends import cuda
from nudhy_gpu._sampling.gpu_drawing import draw_on_gpus

HAS_COMPILER = any(importlib.util.find_spec(name) for name in ("numba_cuda_mlir", "numba_cuda"))


@pytest.fixture(scope="session", autouse=True)
def compiler():
    if not HAS_COMPILER:
        assert not os.environ.get("CI"), "the CUDA tests must not be skipped in CI"
        pytest.skip("needs a CUDA compiler; make test-cuda installs both")


def _opened(number):
    try:
        return cuda.open_gpu(number)
    except BackendError:
        assert "tests.standin.driver" not in sys.modules
        pytest.skip(f"needs GPU {number}, or the stand-in that make test-cuda builds")


@pytest.fixture
def gpu():
    """A real one, or the stand-in."""
    return _opened(0)


@pytest.fixture
def second_gpu():
    return _opened(1)


@pytest.fixture
def standin():
    if "tests.standin.driver" not in sys.modules:
        pytest.skip("looks inside the stand-in driver, which is not loaded")
    return sys.modules["tests.standin.driver"]


@pytest.fixture(params=["ptx", "gpu"])
def draw(request):
    """With the PTX executor's checks, and then through the real launcher."""
    if request.param == "gpu":
        gpu = request.getfixturevalue("gpu")
        return lambda *run: draw_on_gpus(*run, [gpu])
    from ..ptx.device import PtxDevice

    return PtxDevice().draw


@pytest.fixture
def leave_free(gpu):
    """Takes all of the GPU's memory but so many bytes."""
    held = []

    def take(n_bytes):
        held.clear()
        gc.collect()  # or earlier tests' garbage could make room later
        held.append(gpu.lasting((gpu.free_bytes() - n_bytes,), "u1", "ballast"))

    yield take
    held.clear()
