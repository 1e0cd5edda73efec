"""Compiling kernels with no driver, and asking the assembler what they need."""

import functools
import importlib.metadata
import re
import subprocess
import tempfile
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

from nudhy_gpu.kernels.base.cuda_c import BlockKernel

from nudhy_gpu._backends.cuda_abi import USES_MLIR
from nudhy_gpu._backends.cuda_c_compiler import compile_source, source_of
from nudhy_gpu._backends.cuda_compiler import compile_to_ptx

ARCHITECTURES = (75, 80, 90, 100, 120)  # one of each generation


def only_entry(ptx, name):
    """Without the source's other kernels."""
    return re.sub(rf"(?s)\.visible \.entry (?!{name}\().*?\n}}", "", ptx)


def ptx_of(kernel, kinds=(), architecture=80):
    return _compiled(kernel, kinds, architecture)  # cached once, however it is asked for


@functools.cache
def _compiled(kernel, kinds, architecture):
    if isinstance(kernel, BlockKernel):
        return only_entry(compile_source(source_of(kernel), architecture).ptx, kernel.name)
    with without_driver(architecture):
        return compile_to_ptx(kernel, kinds, architecture)


def without_driver(architecture):
    """Both of Numba's compilers ask the driver for the capability, even when they are given it."""
    capability = divmod(architecture, 10)
    if USES_MLIR:
        return mock.patch(
            "numba_cuda_mlir.tools.get_gpu_compute_capability",
            lambda as_type=str: capability if as_type is tuple else f"sm_{architecture}",
        )
    return mock.patch(
        "numba.cuda.dispatcher.get_current_device",
        lambda: SimpleNamespace(compute_capability=capability),
    )


def resources(ptx, architecture):
    """Registers, and bytes of spills and stack, from the ptxas in NVIDIA's compiler wheel."""
    files = importlib.metadata.files("nvidia-cuda-nvcc")
    ptxas = next(file.locate() for file in files if file.stem == "ptxas")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "kernel.ptx").write_text(ptx)
        command = [ptxas, "-v", f"-arch=sm_{architecture}", "kernel.ptx"]
        log = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stderr
    spills = re.findall(r"(\d+) bytes (?:stack frame|spill)", log)
    assert len(spills) >= 3, log
    return int(re.search(r"Used (\d+) registers", log)[1]), sum(map(int, spills))
