"""Set operations on lines kept as sorted lists. A line is given as the span of its slots."""

from typing import NamedTuple

from .primitives import Array, Int, i64, portable, u32, u64
from .tables import Span


class SortedLists(NamedTuple):
    """The lines of one hypergraph along one axis."""

    offsets: Array  # where each line starts, and where the last one ends
    members: Array


@portable
def span_of(offsets: Array, line: Int) -> Span:
    return i64(offsets[u64(line)]), i64(offsets[u64(line + 1)])


@portable
def length_of(span: Span) -> Int:
    first, end = span
    return end - first


@portable
def lower_bound(values: Array, span: Span, value: Int) -> Int:
    """The first slot whose value is not below `value`, or the end."""
    first, end = span
    length = end - first
    while length > 1:
        half = length >> 1
        first += half * i64(i64(values[u64(first + half - 1)]) < value)
        length -= half
    if length == 1:
        first += i64(i64(values[u64(first)]) < value)
    return first


@portable
def holds(values: Array, span: Span, value: Int) -> Int:
    _, end = span
    slot = lower_bound(values, span, value)
    return slot < end and i64(values[u64(slot)]) == value


@portable
def count_shared(values: Array, one: Span, other: Span) -> Int:
    """The size of the intersection: the shorter line is looked up in the longer."""
    if length_of(one) > length_of(other):
        one, other = other, one
    first, end = one
    shared = i64(0)
    for slot in range(first, end):
        shared += i64(holds(values, other, i64(values[u64(slot)])))
    return shared


@portable
def select_unshared(values: Array, one: Span, other: Span, rank: Int) -> Int:
    """The slot of `one` whose value has this rank among those that `other` lacks."""
    slot, _ = one
    rival, other_end = other
    while True:
        value = values[u64(slot)]
        while rival < other_end and values[u64(rival)] < value:
            rival += 1
        if rival == other_end or values[u64(rival)] != value:
            if rank == 0:
                break
            rank -= 1
        slot += 1
    return slot


@portable
def replace_at(values: Array, span: Span, slot: Int, value: Int) -> None:
    """Drop the value in a slot and insert another, keeping the line sorted."""
    first, end = span
    while slot + 1 < end and i64(values[u64(slot + 1)]) < value:
        values[u64(slot)] = values[u64(slot + 1)]
        slot += 1
    while slot > first and i64(values[u64(slot - 1)]) > value:
        values[u64(slot)] = values[u64(slot - 1)]
        slot -= 1
    values[u64(slot)] = u32(value)


@portable
def replace(values: Array, span: Span, old: Int, new: Int) -> None:
    replace_at(values, span, lower_bound(values, span, old), new)
