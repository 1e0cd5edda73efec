"""Keeps the CUDA compilers from unrolling the kernels' loops.

Neither has a pragma for it. Unrolled, the larger kernels take over 160 registers, which leaves
few threads in flight. A loop whose step is only known at run time is left alone.
"""

import ast

# Launches use one-dimensional grids, so gridDim.y is 1.
_LOOP = """
{cursor} = i64({first})
{cursor}_end = i64({end})
while {cursor} < {cursor}_end:
    {target} = {cursor}
    {cursor} += i64(cuda.gridDim.y)
"""


class RolledLoops(ast.NodeTransformer):
    """Rewrites the source of one function, whose scope must then have `cuda` and `i64`."""

    def visit_For(self, node: ast.For) -> ast.stmt | list[ast.stmt]:
        self.generic_visit(node)
        match node.iter:
            case ast.Call(func=ast.Name("range"), args=bounds) if len(bounds) <= 2:
                if all(isinstance(bound, ast.Constant) for bound in bounds):
                    return node  # a fixed number of rounds is better unrolled
            case _:
                raise TypeError(
                    f"a portable function cannot loop over {ast.unparse(node.iter)}; use while, or "
                    "a range without a step"
                )
        first, end = ["0", *map(ast.unparse, bounds)][-2:]
        cursor, target = f"cursor{node.lineno}", ast.unparse(node.target)
        loop = _LOOP.format(cursor=cursor, target=target, first=first, end=end)
        statements = ast.parse(loop).body
        assert isinstance(statements[-1], ast.While)
        statements[-1].body += node.body
        return statements
