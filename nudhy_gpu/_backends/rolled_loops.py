"""Keeps the CUDA compilers from unrolling the kernels' loops.

Neither has a pragma for it. Unrolled, the larger kernels take over 160 registers, which leaves
few threads in flight. A loop whose step is only known at run time is left alone.
"""

import ast
import inspect
from types import FunctionType
from typing import Any

# Launches use one-dimensional grids, so gridDim.y is 1.
_LOOP = """
{cursor} = i64({first})
{cursor}_end = i64({end})
while {cursor} < {cursor}_end:
    {target} = {cursor}
    {cursor} += i64(cuda.gridDim.y)
"""


class _Roller(ast.NodeTransformer):
    def visit_For(self, node: ast.For) -> Any:
        self.generic_visit(node)
        assert isinstance(node.iter, ast.Call) and ast.unparse(node.iter.func) == "range"
        if all(isinstance(bound, ast.Constant) for bound in node.iter.args):
            return node  # a fixed number of rounds is better unrolled
        bounds = [ast.unparse(bound) for bound in node.iter.args]
        first, end = bounds if len(bounds) > 1 else ["0", *bounds]
        cursor, target = f"cursor{node.lineno}", ast.unparse(node.target)
        statements = ast.parse(
            _LOOP.format(cursor=cursor, target=target, first=first, end=end)
        ).body
        assert isinstance(statements[-1], ast.While)
        statements[-1].body += node.body
        return statements


def with_rolled_loops(function: FunctionType, scope: dict[str, Any]) -> FunctionType:
    """The function, defined again in `scope`, which must have `cuda` and `i64`."""
    module = _Roller().visit(ast.parse(inspect.getsource(function)))
    module.body[0].decorator_list = []
    exec(compile(ast.unparse(module), f"<{function.__name__} for CUDA>", "exec"), scope)
    rolled = scope[function.__name__]
    rolled.__annotations__ = {}  # numba-cuda-mlir would read them as a signature
    return rolled
