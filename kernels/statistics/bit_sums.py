"""Statistics that are sums over single lines, from their bitsets. line_sums.py has them by lists.

A number for each member is held in *planes*: a bitset for each of its binary digits. Its sum over
a line's members then takes one count of bits for each digit.
"""

from typing import NamedTuple

from ..base.bitsets import Bitsets, add_lanes, samples_in
from ..base.primitives import (
    BLOCK,
    Array,
    Int,
    block_of,
    cpu_inline,
    highest_bit,
    i64,
    lowest_bit,
    portable,
    scratch_of,
    u32,
    u64,
)
from ..base.sorted_lines import SortedLists
from ..base.tables import Pair, span_in
from ..base.vectors import (
    MOST_PARTIAL_COUNTS,
    Lanes,
    load,
    load_lane,
    partial_counts,
    splat,
    store,
    unknown,
    whole_counts,
    widened,
)
from .line_sums import (
    DEGREES,
    HIGH_PRODUCTS,
    HIGH_SQUARES,
    LIMB,
    LOW_PRODUCTS,
    LOW_SQUARES,
    TOP_AND_BOTTOM,
    add_moments,
    no_moments,
    with_edge,
)

MOST_DIGITS = 27  # so that a word's 32 members sum to less than 2**32


class Counters(NamedTuple):
    """Working space for the planes of a few words, a word's digits side by side."""

    scratch: Array
    n_words: Int  # of an item
    n_digits: Int


class DegreePlanes(NamedTuple):
    """With a row for each digit, from the highest, and a column for each word of an edge."""

    degrees: Array
    squares: Array


@cpu_inline
def sum_nested_by_bits(
    vector: Int, item: Int, bits: Bitsets, classes: SortedLists, counters: Counters, sums: Array
) -> Int:
    """Kernel: one call goes through a few words of all lines in one vector of samples, for NODF.

    Planes count, for each member, the lines of earlier classes that hold it. Each class gets the
    sum of those counts over the members of its lines.
    """
    block, offsets, lines = (
        block_of(bits.blocks, vector, bits.size),
        classes.offsets,
        classes.members,
    )
    first_word, stride = item * counters.n_words, counters.n_digits
    n_words, zero = min(counters.n_words, bits.n_words - first_word), splat(block, 0)
    planes, n_digits = scratch_of(counters.scratch, vector, first_word * stride), i64(0)
    for place in range(n_words * stride):
        store(planes, place, zero)
    for kind in range(offsets.shape[0] - 1):
        first, end, total = i64(offsets[kind]), i64(offsets[kind + 1]), widened(zero)
        for at in range(first, end):
            line = i64(lines[u64(at)]) * bits.n_words + first_word
            for word in range(n_words):
                held, shared, place = load(block, line + word), zero, word * stride + n_digits
                while place > word * stride:
                    place = unknown(place - 1)
                    both = held & load(planes, place)
                    shared = shared + shared + whole_counts(partial_counts(both))
                total = total + widened(shared)
        add_lanes(sums, kind, total, bits, vector)
        for at in range(first, end):
            line = i64(lines[u64(at)]) * bits.n_words + first_word
            n_digits += (at + 1) >> n_digits
            for word in range(n_words):
                carry, place = load(block, line + word), word * stride
                while place < word * stride + n_digits:
                    plane = load(planes, place)
                    store(planes, place, plane ^ carry)
                    carry, place = carry & plane, unknown(place + 1)
    return 0


@portable
def _sum_over_line(block: Array, line: Int, planes: Array) -> Lanes:
    zero, n_words = splat(block, 0), planes.shape[1]
    total = widened(zero)
    for digit in range(planes.shape[0]):
        word, count = i64(0), zero
        while word < n_words:
            partial, pause = zero, min(word + MOST_PARTIAL_COUNTS, n_words)
            while word < pause:
                mask = splat(block, i64(planes[u64(digit), u64(word)]))
                partial = partial + partial_counts(load(block, line * n_words + word) & mask)
                word = unknown(word + 1)
            count = count + whole_counts(partial)
        total = total + total + widened(count)
    return total


@portable
def sum_moments_by_bits(
    vector: Int,
    item: Int,
    bits: Bitsets,
    pieces: Array,
    lines: Array,
    sizes: Array,
    planes: DegreePlanes,
    sums: Array,
) -> Int:
    """Kernel: one thread sums over all ordered pairs of nodes in a piece of the edges, in one
    vector of samples. The sums are their `Moments`."""
    block = block_of(bits.blocks, vector, bits.size)
    zero, low = widened(splat(block, 0)), widened(splat(block, (1 << LIMB) - 1))
    total, high_squares, low_squares, high_products, low_products = zero, zero, zero, zero, zero
    first, end = span_in(pieces, item)
    for at in range(first, end):
        line, partners = i64(lines[u64(at)]), widened(splat(block, i64(sizes[u64(at)]) - 1))
        own = _sum_over_line(block, line, planes.degrees)
        squares = _sum_over_line(block, line, planes.squares)
        products = own * own - squares
        total = total + partners * own
        high_squares = high_squares + partners * (squares >> u32(LIMB))
        low_squares = low_squares + partners * (squares & low)
        high_products = high_products + (products >> u32(LIMB))
        low_products = low_products + (products & low)
    add_lanes(sums, DEGREES, total, bits, vector)
    add_lanes(sums, HIGH_SQUARES, high_squares, bits, vector)
    add_lanes(sums, LOW_SQUARES, low_squares, bits, vector)
    add_lanes(sums, HIGH_PRODUCTS, high_products, bits, vector)
    add_lanes(sums, LOW_PRODUCTS, low_products, bits, vector)
    return 0


@portable
def count_set_hits_by_bits(
    vector: Int,
    item: Int,
    bits: Bitsets,
    sets: SortedLists,
    first_worth: Int,
    second_worth: Int,
    counts: Array,
) -> Int:
    """Kernel: one thread scores one set of nodes, in one vector of samples. An edge's first and
    second node from the set add their worth to its count."""
    block = block_of(bits.blocks, vector, bits.size)
    zero, first, end = splat(block, 0), i64(sets.offsets[item]), i64(sets.offsets[item + 1])
    n_first, n_second = zero, zero
    for word in range(bits.n_words):
        once, twice = zero, zero
        for at in range(first, end):
            held = load(block, i64(sets.members[u64(at)]) * bits.n_words + word)
            once, twice = once | held, twice | (once & held)
        n_first = n_first + whole_counts(partial_counts(once))
        n_second = n_second + whole_counts(partial_counts(twice))
    count = n_first * splat(block, first_worth) + n_second * splat(block, second_worth)
    add_lanes(counts, item, count, bits, vector)
    return 0


@portable
def _first_two(block: Array, lane: Int, line: Int) -> Pair:
    """The first two members of the line that starts at this word, which has two or more."""
    word, bits, first = line, u64(load_lane(block, line, lane)), i64(-1)
    while bits == u64(0) or first < 0:
        if bits == u64(0):
            word += 1
            bits = u64(load_lane(block, word, lane))
        else:
            first, bits = 32 * (word - line) + lowest_bit(bits), bits & (bits - u64(1))
    return first, 32 * (word - line) + lowest_bit(bits)


@portable
def _last(block: Array, lane: Int, line: Int, n_words: Int) -> Int:
    word = n_words - 1
    while load_lane(block, line + word, lane) == 0:
        word -= 1
    return 32 * word + highest_bit(u64(load_lane(block, line + word, lane)))


@portable
def sum_extremes_by_bits(
    vector: Int, item: Int, bits: Bitsets, pieces: Array, degrees: Array, pairing: Int, sums: Array
) -> Int:
    """Kernel: one thread sums over one pair of nodes from each of a piece of the edges, in one
    vector of samples. Each edge has two nodes or more, and the bits go by falling degree."""
    block = block_of(bits.blocks, vector, bits.size)
    (first, end), (first_sample, end_sample) = span_in(pieces, item), samples_in(bits, vector)
    for sample in range(first_sample, end_sample):
        lane, moments = (sample + bits.skipped) & (BLOCK - 1), no_moments()
        for edge in range(first, end):
            top, other = _first_two(block, lane, edge * bits.n_words)
            if pairing == TOP_AND_BOTTOM:
                other = _last(block, lane, edge * bits.n_words, bits.n_words)
            high, lower = i64(degrees[u64(top)]), i64(degrees[u64(other)])
            moments = with_edge(moments, 1, high + lower, high * high + lower * lower)
        add_moments(sums[u64(sample)], moments)
    return 0
