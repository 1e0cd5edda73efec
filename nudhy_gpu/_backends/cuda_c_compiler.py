"""From a kernel in CUDA C to machine code, with the NVRTC that CuPy uses for its own."""

from pathlib import Path
from typing import Any, NamedTuple

from .. import kernels
from .._core.errors import BackendError
from ..kernels.base.cuda_c import BlockKernel

_FOLDER = Path(kernels.__file__).parent


class Compiled(NamedTuple):
    ptx: str
    cubin: bytes


def source_of(kernel: BlockKernel[*tuple[Any, ...]]) -> str:
    return f"#define CELL_BYTES {kernel.cell_bytes}\n" + (_FOLDER / kernel.source).read_text(
        "utf-8"
    )


def compile_source(source: str, capability: int) -> Compiled:
    """The headers are handed over as text, so that NVRTC never has to open a path."""
    from cupy.cuda import nvrtc

    headers = sorted(_FOLDER.rglob("*.cuh"))
    names = [each.relative_to(_FOLDER).as_posix().encode() for each in headers]
    program = nvrtc.createProgram(source, "kernel.cu", [*map(Path.read_bytes, headers)], names)
    try:
        nvrtc.compileProgram(program, [f"-arch=sm_{capability}", "-std=c++17"])
        cubin = nvrtc.getCUBIN(program) + b"\0"  # CuPy takes that last byte for a terminator
        return Compiled(nvrtc.getPTX(program).decode(), cubin)
    except nvrtc.NVRTCError as error:
        raise BackendError(f"{error}: {nvrtc.getProgramLog(program).strip()}") from error
    finally:
        nvrtc.destroyProgram(program)
