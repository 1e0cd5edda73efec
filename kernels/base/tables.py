"""What many kernels are given: tables of spans, and working space."""

from typing import NamedTuple

from .primitives import Array, Int, i64, portable, u64

Span = tuple[Int, Int]  # the first of a run, and one past its last
Pair = tuple[Int, Int]  # two things of one kind

FIRST, END = 0, 1  # the leading columns of a table of spans
ONE, OTHER = 0, 1  # the columns of a table of pairs


class Workspace(NamedTuple):
    """Working space of the same size for each item."""

    scratch: Array
    size: Int


@portable
def span_in(spans: Array, row: Int) -> Span:
    return i64(spans[u64(row), FIRST]), i64(spans[u64(row), END])


@portable
def pair_in(pairs: Array, row: Int) -> Pair:
    return i64(pairs[u64(row), ONE]), i64(pairs[u64(row), OTHER])
