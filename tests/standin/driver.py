"""Loads the stand-in into this process. Import it before any CUDA library."""

import ctypes as c
import functools
import hashlib
import importlib.util
import os
import re
import sys
import traceback
from pathlib import Path

import numpy as np

from ..ptx import execute
from . import cupy_ptx, streams

BUILD = Path(__file__).parents[2] / ".standin"
DEVICES = os.environ.setdefault("STANDIN_DEVICES", "80:512,120:512")  # capability:MiB
_CAPABILITIES = [int(each.partition(":")[0]) for each in DEVICES.split(",")]
_ILLEGAL_ADDRESS, _UNKNOWN = 700, 999

# CuPy's documented switches: PTX rather than machine code, and no precompiled CUB kernels.
os.environ.update(
    CUPY_COMPILE_WITH_PTX="1", CUPY_ACCELERATORS="", CUPY_CACHE_DIR=str(BUILD / "cupy")
)
# The user's own cache must get nothing from here.
os.environ["XDG_CACHE_HOME"] = str(BUILD / "cache")

library = c.CDLL(str(BUILD / "libcuda.so.1"), c.RTLD_GLOBAL)
c.CDLL(str(BUILD / "libcublas.so.13"), c.RTLD_GLOBAL)
executing = True  # turn off to time the host alone
_images, _kernels = [None], [None]  # handles count from 1


class _Allocation(c.Structure):
    _fields_ = [("start", c.c_uint64), ("size", c.c_uint64), ("device", c.c_long)]


def _hook(name, failure, *signature):
    def install(function):
        def guarded(*arguments):
            try:
                return function(*arguments)
            except Exception:
                traceback.print_exc()
                return failure

        function.pointer = c.CFUNCTYPE(*signature)(guarded)
        c.c_void_p.in_dll(library, name).value = c.cast(function.pointer, c.c_void_p).value
        return function

    return install


class _Kernel:
    """One of the product's if it was assembled, and otherwise one of CuPy's."""

    def __init__(self, ptx, assembled, name):
        self.ptx, self.assembled, self.name = ptx, assembled, name
        self.label = next(iter(re.findall(r"([a-z_]+)_entry", name)), name)
        self._target, self._suffix = re.search(r"\.target sm_(\d+)(\w?)", ptx).groups()

    def fits(self, capability):
        """The compatibility rules of the CUDA programming guide."""
        target = int(self._target)
        if self._suffix == "a":
            return capability == target
        return capability >= target and (not self.assembled or capability // 10 == target // 10)

    @functools.cached_property
    def _cupy_executor(self):
        runtime = Path(__file__).with_name("cupy_runtime.c").read_text()
        return execute.built(runtime + cupy_ptx.kernel_in_c(self.ptx, self.name))

    def faults(self, device, shape, parameters):
        if not self.assembled:
            return self._cupy_executor.run(parameters, shape, device)
        words = [parameters[k][0] for k in range(execute.count_parameters(self.ptx))]
        # It may touch those of this device's allocations that its parameters point into.
        found, regions = _Allocation(), set()
        for word in set(words):
            if library.standin_find(c.c_uint64(word), c.byref(found)) and found.device == device:
                regions.add((found.start, found.start + found.size, 0, 0))
        execute.run_in(self.ptx, range(shape[0]), shape[3], words, np.array([*regions], np.uint64))
        return False


@_hook("standin_load", 0, c.c_long, c.c_void_p)
def _load(address):
    if c.string_at(address, 4) != b"\x7fELF":
        _images.append((c.string_at(address).decode(), False))
        return len(_images) - 1
    for path in BUILD.glob("assembled/*.cubin"):  # machine code is recognised, never looked into
        cubin = path.read_bytes()
        if not c.CDLL(None).memcmp(cubin, c.c_void_p(address), c.c_size_t(len(cubin))):
            _images.append((path.with_suffix(".ptx").read_text(), True))
            return len(_images) - 1
    return 0


@_hook("standin_lookup", 0, c.c_long, c.c_long, c.c_char_p)
def _lookup(image, name):
    _kernels.append(kernel := _Kernel(*_images[image], name.decode()))
    return _kernels.index(kernel) if f".entry {kernel.name}(" in kernel.ptx else 0


@_hook("standin_fits", 0, c.c_int, c.c_long, c.c_int)
def _fits(number, device):
    return _kernels[number].fits(_CAPABILITIES[device])


_SHAPE, _PARAMETERS = c.POINTER(c.c_uint), c.POINTER(c.POINTER(c.c_uint64))


@_hook("standin_launch", _UNKNOWN, c.c_int, c.c_long, c.c_int, c.c_void_p, _SHAPE, _PARAMETERS)
def _launch(number, device, stream, shape, parameters):
    streams.note(streams.Operation("launch", stream, _kernels[number].label, device))
    return _ILLEGAL_ADDRESS * bool(executing and _kernels[number].faults(device, shape, parameters))


@_hook("standin_stream", 0, c.c_int, c.c_char_p, c.c_void_p, c.c_void_p, c.c_void_p, c.c_size_t)
def _stream(name, *details):
    return streams.note(streams.Operation(name.decode(), *details))


def _noting_its_ptx(assemble):
    def noted(ptx, capability):
        cubin = assemble(ptx, capability)
        path = BUILD / "assembled" / hashlib.sha256(cubin).hexdigest()
        path.parent.mkdir(exist_ok=True)
        for suffix, content in [(".ptx", ptx.encode()), (".cubin", cubin)]:
            (unfinished := path.with_suffix(f".{os.getpid()}")).write_bytes(content)
            unfinished.replace(path.with_suffix(suffix))
        return cubin

    return noted


class _Imports:
    """Gives CuPy its rebuilt `runtime` module, and watches the product's assembler once loaded."""

    @staticmethod
    def find_spec(name, path=None, target=None):
        if name == "cupy_backends.cuda.api.runtime":
            return importlib.util.spec_from_file_location(name, BUILD / "runtime.so")
        if name != "nudhy_gpu._backends.cuda_compiler":
            return None
        spec = importlib.machinery.PathFinder.find_spec(name, path)
        load = spec.loader.exec_module

        def load_and_watch(module):
            load(module)
            module.assemble = _noting_its_ptx(module.assemble)

        spec.loader.exec_module = load_and_watch
        return spec


sys.meta_path.insert(0, _Imports)
