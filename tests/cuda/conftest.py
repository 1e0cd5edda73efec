import importlib.util
import os

import pytest

from nudhy_gpu import BackendError
from nudhy_gpu._backends import cuda

HAS_COMPILER = any(importlib.util.find_spec(name) for name in ("numba_cuda_mlir", "numba_cuda"))


@pytest.fixture(scope="session", autouse=True)
def compiler():
    if not HAS_COMPILER:
        assert not os.environ.get("CI"), "the CUDA tests must not be skipped in CI"
        pytest.skip("needs a CUDA compiler; make test-cuda installs both")


@pytest.fixture
def use_devices(monkeypatch):
    """Makes the library find these devices."""
    return lambda *devices: monkeypatch.setattr(cuda, "open_device", devices.__getitem__)


@pytest.fixture
def ptx_device(compiler):
    from ..ptx.device import PtxDevice

    return PtxDevice


@pytest.fixture(params=["ptx", "gpu"])
def device(request, use_devices, ptx_device):
    """The PTX executor, and then a real GPU if there is one."""
    try:
        chosen = ptx_device() if request.param == "ptx" else cuda.open_device(0)
    except BackendError:
        pytest.skip("no GPU on this machine")
    use_devices(chosen)
    return chosen
