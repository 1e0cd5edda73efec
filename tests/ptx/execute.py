"""Building a translated kernel, and running it over NumPy arrays."""

import ctypes
import functools
import re
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from nudhy_gpu._backends.cuda_abi import parameters_of

from .translate import kernel_in_c

CAUSES = ["", "out-of-bounds access", "misaligned access", "data race", "division by zero", "trap"]


class KernelFault(Exception):
    pass


@functools.cache
def built(source):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "kernel.c").write_text(source)
        flags = ["-O1", "-w", "-fno-strict-aliasing", "-shared", "-fPIC"]
        subprocess.run(["cc", *flags, "kernel.c", "-o", "kernel.so", "-lm"], cwd=folder, check=True)
        return ctypes.PyDLL(f"{folder}/kernel.so")  # holding the GIL guards the runtime's statics


@functools.cache
def _library(ptx):
    return built(Path(__file__).with_name("runtime.c").read_text() + kernel_in_c(ptx))


def count_parameters(ptx):
    return re.search(r"\.entry[^)]*", ptx)[0].count(".param")


def run_in(ptx, blocks, bundle_size, words, regions, count_sectors=False):
    """Each region is (start, end, log2 of an element's bytes, its visitors or 0)."""
    assert len(words) == count_parameters(ptx), "the compiler's calling convention has changed"
    parameters, report = (
        np.array([word % 2**64 for word in words], np.uint64),
        np.zeros(6, np.uint64),
    )
    call = [parameters.ctypes.data, regions.ctypes.data, len(regions), blocks.start, blocks.stop]
    call += [bundle_size, count_sectors, report.ctypes.data]
    if cause := _library(ptx).run(*map(ctypes.c_uint64, call)):
        raise KernelFault(f"{CAUSES[cause]} in thread {report[-1]}")
    names = ["instructions", "loads", "stores", "bytes", "sectors"]
    return Counter(dict(zip(names, report.tolist(), strict=False)))


def run(ptx, blocks, bundle_size, arguments, check_races=True, count_sectors=False):
    """Run a range of blocks. Returns the counts of instructions and of global memory traffic."""
    words, regions, visitors = [], [], []
    for each in arguments:
        if isinstance(each, int):
            words.append(each)
            continue
        assert each.flags.c_contiguous
        start, shift = each.ctypes.data, each.itemsize.bit_length() - 1
        words += parameters_of(each, start)
        visitors.append(np.zeros(each.size * check_races, np.uint64))
        regions.append((start, start + each.nbytes, shift, visitors[-1].ctypes.data * check_races))
    return run_in(ptx, blocks, bundle_size, words, np.array(regions, np.uint64), count_sectors)


def profile(ptx, shape, followed, bundle_size, arguments):
    """(items, followed chains, the fields of runtime.c's Profile), for (chains, items)."""
    words = []
    for each in arguments:
        words += [each] if isinstance(each, int) else parameters_of(each, each.ctypes.data)
    parameters = np.array([word % 2**64 for word in words], np.uint64)
    lines = np.zeros((shape[1], followed, 6), np.uint64)
    call = [parameters.ctypes.data, *shape, followed, bundle_size, lines.ctypes.data]
    _library(ptx).profile(*map(ctypes.c_uint64, call))
    return lines.astype(float)
