"""Exact, strong and weak reciprocity, among edges that are not repeated.

A node *reaches* the targets of every edge that it is a source of. A source of an edge is *answered*
if one of that edge's targets reaches it.
"""

from typing import NamedTuple

from ..base.primitives import Array, Int, add_to, i64, portable, scratch_of, u64
from ..base.tables import END, FIRST, Workspace
from .lines import LineLists, crossed_by, has_member, member, save_clock, size_of, slots_of

ALL_EDGES, ANSWERED_EDGES, PER_SIZE = range(3)
_SEARCH_COST = 8  # in steps along a list


class DirectedLines(NamedTuple):
    """Both sides of some samples, along both axes."""

    sources: LineLists
    targets: LineLists
    sent: LineLists  # the edges that each node is a source of
    received: LineLists  # and a target of


@portable
def _answers_itself(sides: DirectedLines, sample: Int, edge: Int, source: Int) -> Int:
    """Whether the edge is long, and need not be read since the source is its own target."""
    is_long = size_of(sides.targets, sample, edge) > _SEARCH_COST
    return i64(is_long and has_member(sides.targets, sample, edge, source) != 0)


@portable
def _mark_targets(
    sides: DirectedLines, sample: Int, node: Int, answer: Int, marks: Array, clock: Int
) -> None:
    """Those of the node's targets that are sources of the answer."""
    first, end = slots_of(sides.sent, sample, node)
    for place in range(first, end):
        edge = member(sides.sent, sample, place)
        first_slot, end_slot = slots_of(sides.targets, sample, edge)
        if _answers_itself(sides, sample, edge, node) == 0:
            for slot in range(first_slot, end_slot):
                target = member(sides.targets, sample, slot)
                if has_member(sides.sources, sample, answer, target) != 0:
                    marks[u64(target)] = clock


@portable
def _is_reached_from(sides: DirectedLines, sample: Int, node: Int, edge: Int) -> Int:
    """Whether a target of the edge reaches the node, without reading all targets."""
    place, end = slots_of(sides.received, sample, node)
    found = i64(0)
    while place < end and found == 0:
        first_slot, end_slot = slots_of(
            sides.sources, sample, member(sides.received, sample, place)
        )
        for slot in range(first_slot, end_slot):
            found |= has_member(sides.targets, sample, edge, member(sides.sources, sample, slot))
        place += 1
    return found


@portable
def _mark_answers(sides: DirectedLines, sample: Int, node: Int, marks: Array, clock: Int) -> None:
    """The nodes that reach this one; of a long edge, only those that are among its targets."""
    first, end = slots_of(sides.sent, sample, node)
    n_asked = i64(0)
    for place in range(first, end):
        edge = member(sides.sent, sample, place)
        is_read = 1 - _answers_itself(sides, sample, edge, node)
        n_asked += size_of(sides.targets, sample, edge) * is_read
    first, end = slots_of(sides.received, sample, node)
    for place in range(first, end):
        answer = member(sides.received, sample, place)
        first_slot, end_slot = slots_of(sides.sources, sample, answer)
        if end_slot - first_slot > _SEARCH_COST * (n_asked + 1):
            _mark_targets(sides, sample, node, answer, marks, clock)
        else:
            for slot in range(first_slot, end_slot):
                marks[u64(member(sides.sources, sample, slot))] = clock


@portable
def count_answered_sources(
    sample: Int, item: Int, pieces: Array, space: Workspace, sides: DirectedLines, answered: Array
) -> Int:
    """Kernel: one thread adds each of a piece of one sample's nodes to the edges in which it is an
    answered source. The working space has a mark for each node, and then the clock."""
    marks = scratch_of(space.scratch, sample, space.size * item)
    clock = i64(marks[space.size - 1])
    for node in range(i64(pieces[item, FIRST]), i64(pieces[item, END])):
        first, end = slots_of(sides.sent, sample, node)
        n_answers, clock = crossed_by(sides.received, sides.sources, sample, node), clock + 1
        if first == end or n_answers == 0:
            continue
        _mark_answers(sides, sample, node, marks, clock)
        for place in range(first, end):
            edge, found = member(sides.sent, sample, place), i64(0)
            first_slot, end_slot = slots_of(sides.targets, sample, edge)
            if _answers_itself(sides, sample, edge, node) != 0:
                found = i64(1)
            elif end_slot - first_slot > _SEARCH_COST * n_answers:
                found = _is_reached_from(sides, sample, node, edge)
            else:
                for slot in range(first_slot, end_slot):
                    found |= i64(marks[u64(member(sides.targets, sample, slot))] == clock)
            add_to(answered[u64(sample)], edge, found)
    save_clock(marks, space.size, clock)
    return 0


@portable
def count_answered_edges(
    sample: Int,
    item: Int,
    pieces: Array,
    sources: LineLists,
    targets: LineLists,
    answered: Array,
    needs_all: Int,
    counts: Array,
) -> Int:
    """Kernel: one thread counts a piece of one sample's edges by their size, and those of them that
    have an answer; if it `needs_all`, one for each source. A repeat has the size 0."""
    own = counts[u64(sample)]
    for edge in range(i64(pieces[item, FIRST]), i64(pieces[item, END])):
        n_sources = size_of(sources, sample, edge)
        row = PER_SIZE * (n_sources + size_of(targets, sample, edge))
        needed = 1 + (n_sources - 1) * needs_all
        add_to(own, row + ALL_EDGES, 1)
        add_to(own, row + ANSWERED_EDGES, i64(answered[u64(sample), u64(edge)] >= needed))
    return 0
