"""Building a translated kernel, and running it over NumPy arrays."""

import ctypes
import functools
import re
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from .compile import USES_MLIR
from .translate import kernel_in_c

CAUSES = ["", "out-of-bounds access", "misaligned access", "data race", "division by zero", "trap"]


class KernelFault(Exception):
    pass


@functools.cache
def _library(ptx):
    source = Path(__file__).with_name("runtime.c").read_text() + kernel_in_c(ptx)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "kernel.c").write_text(source)
        flags = ["-O1", "-w", "-fno-strict-aliasing", "-shared", "-fPIC"]
        subprocess.run(["cc", *flags, "kernel.c", "-o", "kernel.so"], cwd=folder, check=True)
        return ctypes.PyDLL(f"{folder}/kernel.so")  # holding the GIL guards the runtime's statics


def _parameters(argument):
    """An argument as the compiler's calling convention spreads it out."""
    if not isinstance(argument, np.ndarray):
        return [argument % 2**64]
    address, shape, itemsize = argument.ctypes.data, argument.shape, argument.itemsize
    steps = [int(np.prod(shape[axis + 1 :])) for axis in range(len(shape))]
    if USES_MLIR:
        return [address, address, 0, *shape, *steps]
    return [0, 0, argument.size, itemsize, address, *shape, *(step * itemsize for step in steps)]


def run(ptx, blocks, block_size, arguments, check_races=True):
    """Run a range of blocks. Returns the counts of instructions and of global memory traffic."""
    parameters = np.array([word for each in arguments for word in _parameters(each)], np.uint64)
    declared = re.search(r"\.entry[^)]*", ptx)[0].count(".param")
    assert len(parameters) == declared, "the compiler's calling convention has changed"
    arrays = [each for each in arguments if isinstance(each, np.ndarray)]
    visitors = [np.zeros(each.size, np.uint64) if check_races else None for each in arrays]
    regions = np.zeros((len(arrays), 4), np.uint64)
    for region, array, seen in zip(regions, arrays, visitors, strict=True):
        start, shift = array.ctypes.data, array.itemsize.bit_length() - 1
        region[:] = start, start + array.nbytes, shift, 0 if seen is None else seen.ctypes.data
    report = np.zeros(5, np.uint64)
    call = [parameters.ctypes.data, regions.ctypes.data, len(regions), blocks.start, blocks.stop]
    cause = _library(ptx).run(*map(ctypes.c_uint64, [*call, block_size, report.ctypes.data]))
    if cause:
        raise KernelFault(f"{CAUSES[cause]} in thread {report[4]}")
    names = ["instructions", "loads", "stores", "bytes"]
    return Counter(dict(zip(names, report[:4].tolist(), strict=True)))
