"""How a kernel's source is rewritten for the CUDA compilers. None is needed here."""

import ast
import inspect
from typing import NamedTuple

import pytest

from nudhy_gpu._backends.plain_tuples import PlainTuples
from nudhy_gpu._backends.rolled_loops import RolledLoops


class Inner(NamedTuple):
    first: int
    end: int


class Outer(NamedTuple):
    end: int  # at another place than Inner's
    inner: Inner


def widened(span: Inner) -> tuple[Inner, int]:
    return Inner(end=span.end + 1, first=span.first), 100


def reads_fields(outer: Outer):
    inner, end = outer.inner, outer.end
    wider, extra = widened(inner)
    chosen = wider if extra else inner
    return [end, outer.inner.end, inner.first, chosen.end, Inner(5, 6).end, extra.real]


def changes_its_type(span: Inner, outer: Outer):
    span = outer
    return span.end


def steps_by_two(n):
    for _ in range(0, n, 2):
        pass


def rewritten(function, scope):
    tree = PlainTuples(function).visit(ast.parse(inspect.getsource(function)))
    exec(ast.unparse(tree), scope)
    return scope[function.__name__]


def test_fields_become_places():
    scope = {"Inner": None, "Outer": None}  # so that nothing can still build one
    rewritten(widened, scope)
    on_plain_tuples = rewritten(reads_fields, scope)((1, (2, 3)))
    assert on_plain_tuples == reads_fields(Outer(1, Inner(2, 3))) == [1, 3, 2, 4, 6, 100]


def test_a_variable_keeps_to_one_named_tuple():
    """Otherwise a field could be read from the other one's place, in silence."""
    with pytest.raises(TypeError, match="span holds a named tuple"):
        rewritten(changes_its_type, {})


def test_a_range_with_a_step_is_refused_by_name():
    with pytest.raises(TypeError, match=r"cannot loop over range\(0, n, 2\)"):
        RolledLoops().visit(ast.parse(inspect.getsource(steps_by_two)))
