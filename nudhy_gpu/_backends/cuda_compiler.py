"""From a kernel's source to PTX, with whichever CUDA compiler is installed, and on to a cubin."""

import ast
import functools
import importlib
import inspect
from itertools import count
from typing import Any

from ..kernels.base.on_gpu import ON_GPU
from ..kernels.base.primitives import PORTABLE, i64
from . import Kernel
from .cuda_abi import USES_MLIR, Kind, flatten
from .plain_tuples import PlainTuples
from .rolled_loops import RolledLoops

cuda: Any = importlib.import_module("numba_cuda_mlir.cuda" if USES_MLIR else "numba.cuda")


@functools.cache
def _device_function(function: Any) -> Any:
    """A portable function or a GPU's form of one, with all that it calls, for the CUDA compiler.

    Registering overloads would do too, but numba-cuda-mlir compiles an overload again at each
    call site, which takes minutes for one kernel.
    """
    if function not in PORTABLE and function not in ON_GPU:
        raise TypeError(f"{function.__name__} is not portable, and has no form for a GPU")
    own = ON_GPU.get(function, function)
    tree = PlainTuples(own).visit(ast.parse(inspect.getsource(own)))
    if function in PORTABLE:  # a GPU's own form is taken as it is written
        tree = RolledLoops().visit(tree)
    tree.body[0].decorator_list = []
    scope = {**own.__globals__, "cuda": cuda, "i64": i64}
    for name in {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}:
        callee = scope.get(name)
        if callable(callee) and (callee in PORTABLE or callee in ON_GPU):
            scope[name] = _device_function(callee)
    exec(compile(ast.unparse(tree), f"<{own.__name__} for CUDA>", "exec"), scope)
    rewritten = scope[own.__name__]
    rewritten.__annotations__ = {}  # numba-cuda-mlir would read them as a signature
    return cuda.jit(device=True, inline="never" if function in PORTABLE else "always")(rewritten)


# Neighbouring threads run the same item of neighbouring chains, so a warp shares its table reads
# and its state accesses coalesce. The thread number is widened before it can pass 2**31.
_ENTRY = """
def {name}(chains, first_item, n_items, {flat}):
    thread = i64(cuda.blockIdx.x) * i64(cuda.blockDim.x) + i64(cuda.threadIdx.x)
    item = thread // chains
    if item < n_items:
        kernel(thread - item * chains, first_item + item, {nested})
"""


def compile_to_ptx(kernel: Kernel, kinds: Kind, capability: int) -> str:
    """The entry takes the arguments flat, as plain arrays and integers, and nests them again."""
    names = (f"argument{k}" for k in count())

    def spell(kind: Kind) -> str:
        return f"({', '.join(map(spell, kind))})" if isinstance(kind, tuple) else next(names)

    name, nested = f"{kernel.__name__}_entry", ", ".join(map(spell, kinds))
    flat = nested.replace("(", "").replace(")", "")
    scope: dict[str, Any] = {"cuda": cuda, "i64": i64, "__name__": __name__}
    scope["kernel"] = _device_function(kernel)
    exec(_ENTRY.format(name=name, flat=flat, nested=nested), scope)
    signature = f"void(int64, int64, int64, {', '.join(flatten(kinds))})"
    ptx, _ = cuda.compile_ptx(scope[name], signature, cc=divmod(capability, 10))
    return ptx.rstrip("\0")


def assemble(ptx: str, capability: int) -> bytes:
    """Make a cubin. The driver could, but refuses PTX from a newer toolkit than its own."""
    core: Any = importlib.import_module("cuda.core")
    if not hasattr(core, "Linker"):  # before cuda-core 0.5
        core = importlib.import_module("cuda.core.experimental")
    options = core.LinkerOptions(arch=f"sm_{capability}")
    return bytes(
        core.Linker(core.ObjectCode.from_ptx(ptx.encode()), options=options).link("cubin").code
    )
