"""The edges or the nodes of some samples, each as a sorted list."""

from typing import NamedTuple

from ..base.primitives import Array, Int, i64, portable, u64
from ..base.sorted_lines import holds
from ..base.tables import END, FIRST, Span


class LineLists(NamedTuple):
    """The lines of one axis. Each table has a row for each sample, but either of the last two has
    only one if all samples have the same."""

    members: Array
    starts: Array  # of each line, within its sample's members
    sizes: Array


class BothAxes(NamedTuple):
    """Each edge's nodes, and each node's edges."""

    edges: LineLists
    nodes: LineLists


@portable
def row_for(table: Array, sample: Int) -> Int:
    """The sample's row in a table that may have only one for all."""
    return u64(min(sample, table.shape[0] - 1))


@portable
def size_of(lines: LineLists, sample: Int, line: Int) -> Int:
    return i64(lines.sizes[row_for(lines.sizes, sample), u64(line)])


@portable
def slots_of(lines: LineLists, sample: Int, line: Int) -> Span:
    first = i64(lines.starts[row_for(lines.starts, sample), u64(line)])
    return first, first + size_of(lines, sample, line)


@portable
def member(lines: LineLists, sample: Int, slot: Int) -> Int:
    return i64(lines.members[u64(sample), u64(slot)])


@portable
def has_member(lines: LineLists, sample: Int, line: Int, value: Int) -> Int:
    return i64(holds(lines.members[u64(sample)], slots_of(lines, sample, line), value))


@portable
def crossed_by(lines: LineLists, crossing: LineLists, sample: Int, line: Int) -> Int:
    """The sizes of the crossing lines that this one holds, summed."""
    first, end = slots_of(lines, sample, line)
    total = i64(0)
    for slot in range(first, end):
        total += size_of(crossing, sample, member(lines, sample, slot))
    return total


@portable
def save_clock(marks: Array, size: Int, clock: Int) -> None:
    """Keep the clock in the last of the marks, for the next item that gets this working space."""
    marks[size - 1] = clock


@portable
def transpose_lines(
    sample: Int,
    item: Int,
    pieces: Array,
    lines: LineLists,
    crossing: LineLists,
    cursors: Array,
    writing: Int,
) -> Int:
    """Kernel: one thread deals a piece of one sample's lines out to the lists of their members.

    The piece has a cursor for each crossing line, which starts at what earlier pieces give that
    line. Unless `writing`, the thread only counts that, for the next piece.
    """
    dealt, starts = crossing.members, crossing.starts
    own = (item + 1 - writing) * starts.shape[1]
    for line in range(i64(pieces[item, FIRST]), i64(pieces[item, END])):
        first, end = slots_of(lines, sample, line)
        for slot in range(first, end):
            held = member(lines, sample, slot)
            place = i64(cursors[u64(sample), u64(own + held)])
            cursors[u64(sample), u64(own + held)] = place + 1
            if writing != 0:
                place += i64(starts[row_for(starts, sample), u64(held)])
                dealt[u64(sample), u64(place)] = line
    return 0
