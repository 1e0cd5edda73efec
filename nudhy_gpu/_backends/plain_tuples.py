"""Lets kernels use named tuples, which numba-cuda-mlir cannot build.

In the source that the CUDA compilers see, `walk.slot` is `walk[2]`, and `Walk(a, b, c, d)` is
`(a, b, c, d)`. A variable's type is read off the annotations: of the arguments, of fields, and of
what functions return. Where none tells, the field is left as it is, and the compiler refuses it.
"""

import ast
from typing import Any, get_args


def _is_record(kind: Any) -> bool:
    return isinstance(kind, type) and hasattr(kind, "_fields")


class PlainTuples(ast.NodeTransformer):
    """Rewrites the source of one function."""

    def __init__(self, function: Any) -> None:
        self._globals, self._types = function.__globals__, dict(function.__annotations__)

    def _callee(self, call: ast.Call) -> Any:
        return self._globals.get(ast.unparse(call.func))

    def _type_of(self, node: ast.expr) -> Any:
        """Its annotation, a list of those for a tuple that is spelt out, or None if unknown."""
        match node:
            case ast.Name():
                return self._types.get(node.id)
            case ast.Attribute() if _is_record(record := self._type_of(node.value)):
                return record.__annotations__[node.attr]
            case ast.Call() if _is_record(callee := self._callee(node)):
                return callee
            case ast.Call():
                return getattr(self._callee(node), "__annotations__", {}).get("return")
            case ast.IfExp():
                return self._type_of(node.body)
            case ast.Tuple():
                return [*map(self._type_of, node.elts)]
        return None

    def _bind(self, target: ast.expr, kind: Any) -> None:
        if isinstance(target, ast.Name):
            known = self._types.get(target.id)
            if _is_record(known) and kind is not known:
                raise TypeError(f"{target.id} holds a named tuple, and must keep to its type")
            self._types[target.id] = kind
        elif isinstance(target, ast.Tuple):
            kinds = kind if isinstance(kind, list) else get_args(kind)
            for each, own in zip(target.elts, kinds, strict=False):
                self._bind(each, own)

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        kind = self._type_of(node.value)
        self.generic_visit(node)
        for target in node.targets:
            self._bind(target, kind)
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        record = self._type_of(node.value)
        self.generic_visit(node)
        if not _is_record(record):
            return node
        return ast.Subscript(node.value, ast.Constant(record._fields.index(node.attr)), ast.Load())

    def visit_Call(self, node: ast.Call) -> ast.AST:
        callee = self._callee(node)
        self.generic_visit(node)
        if not _is_record(callee):
            return node
        fields = callee(*node.args, **{str(each.arg): each.value for each in node.keywords})
        return ast.Tuple([*fields], ast.Load())
