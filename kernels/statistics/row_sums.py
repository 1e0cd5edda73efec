"""Statistics that are sums over single rows. A piece is (first row, end row)."""

from ..base.primitives import Array, Int, add_to, i64, portable, scratch_of, u64
from ..base.vectors import unknown
from .lines import Rows, line_of, member, save_clock, slots_of

LIMB = 31  # bits; a sum that could overflow is kept as two, of the high parts and the low ones
ALL_PAIRS, TOP_TWO, TOP_AND_BOTTOM = 0, 1, 2
N_MOMENTS = 5


@portable
def sum_nested(
    sample: Int, item: Int, pieces: Array, rows: Rows, classes: Array, sums: Array
) -> Int:
    """Kernel: each member adds, to its own class, the members of its row that are in earlier
    classes. Classes rise with the members' numbers."""
    own, line = sums[u64(sample)], line_of(classes, sample)
    for row in range(i64(pieces[item, 0]), i64(pieces[item, 1])):
        first, end = slots_of(rows, sample, row)
        current, earlier = i64(0), i64(0)
        for slot in range(first, end):
            kind = i64(classes[line, u64(member(rows, sample, slot))])
            earlier = max(earlier, (slot - first) & -i64(kind != current))
            current = kind
            add_to(own, kind, earlier)
    return 0


@portable
def _paired_degrees(
    edges: Rows, sample: Int, edge: Int, degrees: Array, pairing: Int
) -> tuple[Int, Int, Int]:
    """How many partners each paired node has, and the sums of their degrees and of the squares."""
    first, end = slots_of(edges, sample, edge)
    line, partners, total, squares = line_of(degrees, sample), end - first - 1, i64(0), i64(0)
    if pairing == ALL_PAIRS:
        slot = first
        while slot < end:
            degree = i64(degrees[line, u64(member(edges, sample, slot))])
            total, squares, slot = total + degree, squares + degree * degree, unknown(slot + 1)
    else:
        top, second, bottom = i64(0), i64(0), i64(1 << LIMB)
        for slot in range(first, end):
            degree = i64(degrees[line, u64(member(edges, sample, slot))])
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
    sample: Int, item: Int, pieces: Array, edges: Rows, degrees: Array, pairing: Int, sums: Array
) -> Int:
    """Kernel: over the ordered pairs in edges of two or more nodes, the sum of the first node's
    degrees; and in two limbs each, of their squares and of the two degrees' products."""
    total, high_squares, low_squares = i64(0), i64(0), i64(0)
    high_products, low_products, low = i64(0), i64(0), (1 << LIMB) - 1
    for edge in range(i64(pieces[item, 0]), i64(pieces[item, 1])):
        partners, own, squares = _paired_degrees(edges, sample, edge, degrees, pairing)
        total += partners * own
        high_squares += partners * (squares >> LIMB)
        low_squares += partners * (squares & low)
        high_products += (own * own - squares) >> LIMB
        low_products += (own * own - squares) & low
    ours = sums[u64(sample)]
    add_to(ours, 0, total)
    add_to(ours, 1, high_squares)
    add_to(ours, 2, low_squares)
    add_to(ours, 3, high_products)
    add_to(ours, 4, low_products)
    return 0


@portable
def _count_inside(edges: Rows, sample: Int, edge: Int, inside: Array) -> Int:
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
    targets: Rows,
    sources: Rows,
    group: tuple[Array, Array],
    terms: Array,
    sums: Array,
) -> Int:
    """Kernel: the group is (whether each node is in it, each edge's class). An edge with s sources
    from the group adds its targets from the group to its class, times terms[k, s] for each k."""
    inside, classes = group
    own = sums[u64(sample)]
    for edge in range(i64(pieces[item, 0]), i64(pieces[item, 1])):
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
    space: tuple[Array, Int],
    edges: Rows,
    sets: tuple[Array, Array],
    worth: tuple[Int, Int],
    counts: Array,
) -> Int:
    """Kernel: an edge's first and second node from a set add their worth to the set's count.
    `sets` lists those of each node. A set's mark is the clock, plus its hits in this edge."""
    scratch, size = space
    offsets, numbers = sets
    first_worth, second_worth = worth
    marks, own = scratch_of(scratch, sample, size * item), counts[u64(sample)]
    clock = i64(marks[size - 1])
    for edge in range(i64(pieces[item, 0]), i64(pieces[item, 1])):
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
