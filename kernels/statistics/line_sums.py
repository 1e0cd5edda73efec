"""Statistics that are sums over single lines. A piece is a span of lines."""

from typing import NamedTuple

from ..base.primitives import Array, Int, add_to, cpu_inline, i64, portable, scratch_of, u64
from ..base.sorted_lines import SortedLists
from ..base.tables import END, FIRST, Workspace
from ..base.vectors import unknown
from .lines import LineLists, member, row_for, save_clock, slots_of

LIMB = 31  # bits; a sum that could overflow is kept as two, of the high parts and the low ones
ALL_PAIRS, TOP_TWO, TOP_AND_BOTTOM = 0, 1, 2
DEGREES, HIGH_SQUARES, LOW_SQUARES, HIGH_PRODUCTS, LOW_PRODUCTS, N_MOMENTS = range(6)


class Moments(NamedTuple):
    """Sums over ordered pairs of nodes: of the first node's degree and, in two limbs each, of its
    square and of the two degrees' product."""

    degrees: Int
    high_squares: Int
    low_squares: Int
    high_products: Int
    low_products: Int


@portable
def sum_nested(
    sample: Int, item: Int, pieces: Array, lines: LineLists, classes: Array, sums: Array
) -> Int:
    """Kernel: one thread goes through a piece of one sample's lines, for NODF.

    Each member adds, to its own class, the members of its line that are in earlier classes.
    Classes rise with the members' numbers.
    """
    own, row = sums[u64(sample)], row_for(classes, sample)
    for line in range(i64(pieces[item, FIRST]), i64(pieces[item, END])):
        first, end = slots_of(lines, sample, line)
        current, earlier = i64(0), i64(0)
        for slot in range(first, end):
            kind = i64(classes[row, u64(member(lines, sample, slot))])
            earlier = max(earlier, (slot - first) & -i64(kind != current))
            current = kind
            add_to(own, kind, earlier)
    return 0


@portable
def no_moments() -> Moments:
    return Moments(i64(0), i64(0), i64(0), i64(0), i64(0))


@portable
def with_edge(moments: Moments, partners: Int, total: Int, squares: Int) -> Moments:
    """Each of the edge's paired nodes has so many partners. The last two sum their degrees."""
    low, products = (1 << LIMB) - 1, total * total - squares
    return Moments(
        moments.degrees + partners * total,
        moments.high_squares + partners * (squares >> LIMB),
        moments.low_squares + partners * (squares & low),
        moments.high_products + (products >> LIMB),
        moments.low_products + (products & low),
    )


@portable
def add_moments(sums: Array, moments: Moments) -> None:
    add_to(sums, DEGREES, moments.degrees)
    add_to(sums, HIGH_SQUARES, moments.high_squares)
    add_to(sums, LOW_SQUARES, moments.low_squares)
    add_to(sums, HIGH_PRODUCTS, moments.high_products)
    add_to(sums, LOW_PRODUCTS, moments.low_products)


@portable
def _paired_degrees(
    edges: LineLists, sample: Int, edge: Int, degrees: Array, pairing: Int
) -> tuple[Int, Int, Int]:
    """How many partners each paired node has, and the sums of their degrees and of the squares."""
    first, end = slots_of(edges, sample, edge)
    row, partners, total, squares = row_for(degrees, sample), end - first - 1, i64(0), i64(0)
    if pairing == ALL_PAIRS:
        slot = first
        while slot < end:
            degree = i64(degrees[row, u64(member(edges, sample, slot))])
            total, squares, slot = total + degree, squares + degree * degree, unknown(slot + 1)
    else:
        top, second, bottom = i64(0), i64(0), i64(1 << LIMB)
        for slot in range(first, end):
            degree = i64(degrees[row, u64(member(edges, sample, slot))])
            top, second, bottom = (
                max(top, degree),
                max(second, min(top, degree)),
                min(bottom, degree),
            )
        other = bottom + (second - bottom) * i64(pairing == TOP_TWO)
        partners, total, squares = i64(1), top + other, top * top + other * other
    return partners, total, squares


@portable
def sum_degree_moments(
    sample: Int,
    item: Int,
    pieces: Array,
    edges: LineLists,
    degrees: Array,
    pairing: Int,
    sums: Array,
) -> Int:
    """Kernel: one thread sums the `Moments` of a piece of one sample's edges, each of which has two
    nodes or more."""
    moments = no_moments()
    for edge in range(i64(pieces[item, FIRST]), i64(pieces[item, END])):
        partners, total, squares = _paired_degrees(edges, sample, edge, degrees, pairing)
        moments = with_edge(moments, partners, total, squares)
    add_moments(sums[u64(sample)], moments)
    return 0


@portable
def count_least_degrees(
    sample: Int, item: Int, pieces: Array, edges: LineLists, degrees: Array, counts: Array
) -> Int:
    """Kernel: one thread counts a piece of one sample's edges by the least degree of their nodes.
    An empty edge gets the last count."""
    own, row = counts[u64(sample)], row_for(degrees, sample)
    for edge in range(i64(pieces[item, FIRST]), i64(pieces[item, END])):
        slot, end = slots_of(edges, sample, edge)
        least = i64(own.shape[0]) - 1
        while slot < end:
            least = min(least, i64(degrees[row, u64(member(edges, sample, slot))]))
            slot = unknown(slot + 1)
        add_to(own, least, 1)
    return 0


@portable
def _count_inside(edges: LineLists, sample: Int, edge: Int, inside: Array) -> Int:
    slot, end = slots_of(edges, sample, edge)
    count = i64(0)
    while slot < end:
        count += i64(inside[u64(member(edges, sample, slot))])
        slot = unknown(slot + 1)
    return count


@portable
def sum_group_places(
    sample: Int,
    item: Int,
    pieces: Array,
    targets: LineLists,
    sources: LineLists,
    inside: Array,
    classes: Array,
    terms: Array,
    sums: Array,
) -> Int:
    """Kernel: one thread counts the nodes `inside` a group, in a piece of one sample's edges.

    An edge with s sources from the group adds its targets from the group to its class, times
    terms[k, s] for each k.
    """
    own = sums[u64(sample)]
    for edge in range(i64(pieces[item, FIRST]), i64(pieces[item, END])):
        sending = _count_inside(sources, sample, edge, inside)
        receiving = _count_inside(targets, sample, edge, inside)
        for term in range(terms.shape[0]):
            place = i64(classes[u64(edge)]) * terms.shape[0] + term
            add_to(own, place, receiving * i64(terms[term, u64(sending)]))
    return 0


@portable
def count_set_hits(
    sample: Int,
    item: Int,
    pieces: Array,
    space: Workspace,
    edges: LineLists,
    sets: SortedLists,
    first_worth: Int,
    second_worth: Int,
    counts: Array,
) -> Int:
    """Kernel: one thread scores some sets of nodes on a piece of one sample's edges.

    An edge's first and second node from a set add their worth to the set's count. `sets` lists
    those of each node. A set's mark is the clock, plus its hits in this edge.
    """
    size, offsets, numbers = space.size, sets.offsets, sets.members
    marks, own = scratch_of(space.scratch, sample, size * item), counts[u64(sample)]
    clock = i64(marks[size - 1])
    for edge in range(i64(pieces[item, FIRST]), i64(pieces[item, END])):
        first, end = slots_of(edges, sample, edge)
        for slot in range(first, end):
            node = member(edges, sample, slot)
            for place in range(i64(offsets[u64(node)]), i64(offsets[u64(node + 1)])):
                number = i64(numbers[u64(place)])
                hits = max(i64(marks[u64(number)]) - clock, i64(0))
                marks[u64(number)] = clock + hits + 1
                add_to(own, number, first_worth * i64(hits == 0) + second_worth * i64(hits == 1))
        clock += end - first
    save_clock(marks, size, clock)
    return 0


@cpu_inline
def sum_in_order(_: Int, sample: Int, counts: Array, weights: Array, sums: Array) -> Int:
    """Kernel: one call sums one sample's counts times their weights, from the first to the last."""
    total = 0.0
    for column in range(counts.shape[1]):
        total += counts[u64(sample), u64(column)] * weights[u64(column)]
    sums[u64(sample)] = total
    return 0
