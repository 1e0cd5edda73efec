"""`nudhy selftest`."""

import importlib.metadata
import platform
from argparse import Namespace

import numpy as np

from .._backends import cuda
from .._core.errors import BackendError
from .._core.hypergraph import sides_of
from .._core.limits import available_threads
from .._core.recipe import STREAM_VERSION
from .._inference.selftest import verify_statistics
from .._sampling.drawing import draw_on_cpu
from .._sampling.known_answers import check_known_answers
from .._sampling.probes import PROBES, probe_runs
from .._sampling.selftest import verify, verify_pilots

_PACKAGES = (
    "nudhy-gpu",
    "numpy",
    "scipy",
    "numba",
    "numba-cuda-mlir",
    "numba-cuda",
    "cupy-cuda12x",
    "cupy-cuda13x",
)


def _check_cpu(kernel_set: str) -> None:
    observed = PROBES[kernel_set].hypergraph()
    for probe in probe_runs(kernel_set, 5):
        members = [*map(np.asarray, draw_on_cpu(*probe, 1))]
        sound = all(map(np.array_equal, members, draw_on_cpu(*probe, 3)))
        for side, rows in zip(sides_of(observed), members, strict=True):
            sound &= bool(
                (np.sort(rows) == np.sort(side.members)).all() and (rows != side.members).any()
            )
            sound &= bool((np.diff(side.edge_of_slot.astype(np.int64) << 32 | rows) > 0).all())
        if not sound:
            raise BackendError(f"the CPU backend gives wrong samples for {kernel_set}")


def versions() -> list[str]:
    found = [f"python {platform.python_version()} on {platform.system()} {platform.machine()}"]
    for package in _PACKAGES:
        installed = importlib.metadata.distributions(name=package)
        found += [f"{package} {each.version}" for each in installed][:1]
    return found


def run(arguments: Namespace) -> None:
    print(*versions(), sep="\n")
    for kernel_set in PROBES:
        _check_cpu(kernel_set)
        print(f"cpu, {available_threads()} threads, {kernel_set}: ok", flush=True)
    for version in range(1, STREAM_VERSION + 1):
        count = check_known_answers(version)
        print(f"cpu, stream version {version}: all {count} known answers", flush=True)
    try:
        first = cuda.open_gpu(0)
    except BackendError as error:
        print(f"cuda: not tested: {error}")
        return
    for number in range(first.cupy.cuda.runtime.getDeviceCount()):
        device = cuda.open_gpu(number)
        for kernel_set in PROBES:
            verify(device, [kernel_set], count=133)  # more than one thread block
            verify_pilots(device, [kernel_set])
            print(f"cuda {number}, {device.name()}, {kernel_set}: same bits as the CPU", flush=True)
        verify_statistics(device, count=35)
        print(f"cuda {number}, {device.name()}, statistics: same bits as the CPU")
