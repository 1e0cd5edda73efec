"""Compiled CUDA kernels on disk."""

import functools
import hashlib
import importlib.metadata
import os
import re
import threading
from pathlib import Path
from typing import Any

from ..kernels.base.cuda_c import BlockKernel
from . import Kernel, kernel_sources
from .cache_files import load_checked, save_checked
from .cuda_abi import COMPILER, Kind

AnyKernel = Kernel | BlockKernel[*tuple[Any, ...]]

_TOOLS = (
    COMPILER,
    "numba",
    "cuda-core",
    "nvidia-nvvm",
    "nvidia-cuda-nvcc-cu12",
    "nvidia-cuda-nvrtc",
    "nvidia-cuda-nvrtc-cu12",
    "nvidia-nvjitlink",
    "nvidia-nvjitlink-cu12",
)
_compiling = threading.Lock()


@functools.cache
def _toolchain() -> str:
    digest = hashlib.sha256(kernel_sources().encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    for tool in _TOOLS:
        for found in importlib.metadata.distributions(name=tool):
            digest.update(f"{tool} {found.version}".encode())
    return digest.hexdigest()[:16]


def path_for(name: str, capability: int) -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or home, "nudhy-gpu")
    return root / f"{_toolchain()}-sm_{capability}" / hashlib.sha256(name.encode()).hexdigest()[:24]


def _compiled(kernel: AnyKernel, kinds: Kind, capability: int) -> tuple[str, bytes]:
    """The name of the entry, and the cubin. A compiler is imported only here."""
    if isinstance(kernel, BlockKernel):
        from .cuda_c_compiler import compile_source, source_of

        return kernel.name, compile_source(source_of(kernel), capability).cubin
    from .cuda_compiler import assemble, compile_to_ptx

    ptx = compile_to_ptx(kernel, kinds, capability)
    (entry,) = re.findall(r"\.entry (\w+)", ptx)
    return entry, assemble(ptx, capability)


def machine_code(kernel: AnyKernel, kinds: Kind, capability: int) -> tuple[str, bytes]:
    """The same, from the cache if it is there."""
    name = repr(kernel) if isinstance(kernel, BlockKernel) else f"{kernel.__name__}{kinds}"
    path = path_for(name, capability)
    with _compiling:
        if (content := load_checked(path)) is None:
            entry, cubin = _compiled(kernel, kinds, capability)
            save_checked(path, content := entry.encode() + b"\n" + cubin)
    entry_name, _, cubin = content.partition(b"\n")
    return entry_name.decode(), cubin
