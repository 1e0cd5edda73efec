"""How many members two lines share, from their bitsets: an AND and a count of bits.

Wanted pairs come in runs, as in overlaps.py. An item is the part of a run whose other lines lie in
one *band*, which stays in a CPU's cache while all runs pass it.
"""

from typing import NamedTuple

from ..base.bitsets import Bitsets, add_lanes, samples_in
from ..base.primitives import BLOCK, Array, Int, add_to, block_of, cpu_inline, i64, portable, u64
from ..base.tables import Span
from ..base.vectors import (
    MOST_PARTIAL_COUNTS,
    Lanes,
    add_weighted,
    is_gpu,
    lane_of,
    lane_sum,
    load,
    load_lane,
    partial_counts,
    splat,
    store,
    store_lane,
    unknown,
    whole_counts,
    widened,
)
from .lines import LineLists, member, slots_of
from .overlaps import END_OTHER, FIRST_OTHER, FIRST_PAIR, OWN_LINE, PairCounts

AT_ONCE = 4  # other lines, for which a word of the own line is loaded once


class BitPairs(NamedTuple):
    """The wanted pairs. Runs and `others` hold places in `lines`."""

    runs: Array
    others: Array
    lines: Array  # among the bitsets
    band: Int  # the places of `others` in a band
    is_folded: Int  # whether the lanes hold one sample's members between them


class Shared(NamedTuple):
    """What a line shares with each of the next others."""

    first: Lanes
    second: Lanes
    third: Lanes
    fourth: Lanes


@portable
def set_bits(vector: Int, word: Int, crossing: LineLists, lines: Array, bits: Bitsets) -> Int:
    """Kernel: one thread fills one word of every line, from the lists of 32 crossing lines, in
    each sample of one vector. `lines` has each member's place among the bitsets."""
    block, n_words = block_of(bits.blocks, vector, bits.size), bits.n_words
    for line in range(bits.size // n_words):
        store(block, line * n_words + word, splat(block, 0))
    first_sample, end_sample = samples_in(bits, vector)
    for sample in range(first_sample, end_sample):
        lane, row = (
            (sample + bits.skipped) & (BLOCK - 1),
            min(sample, crossing.members.shape[0] - 1),
        )
        for held in range(32 * word, min(32 * word + 32, crossing.starts.shape[1])):
            first, end = slots_of(crossing, sample, held)
            bit = i64(1) << (held & 31)
            for slot in range(first, end):
                place = i64(lines[u64(member(crossing, row, slot))]) * n_words + word
                store_lane(block, place, lane, load_lane(block, place, lane) | bit)
    return 0


@portable
def _run_and_others(pairs: BitPairs, item: Int) -> tuple[Int, Span]:
    """The item's run, and its span of `others`."""
    band = item // pairs.runs.shape[0]
    run = item - band * pairs.runs.shape[0]
    first = max(i64(pairs.runs[run, FIRST_OTHER]), band * pairs.band)
    return run, (first, min(i64(pairs.runs[run, END_OTHER]), (band + 1) * pairs.band))


@portable
def _other(pairs: BitPairs, at: Int, end: Int) -> Int:
    """Beyond the end, the last one again."""
    return u64(pairs.others[u64(min(at, end - 1))])


@portable
def _shared(block: Array, n_words: Int, pairs: BitPairs, run: Int, others: Span) -> Shared:
    (at, end), lines = others, pairs.lines
    own = i64(lines[u64(pairs.runs[u64(run), OWN_LINE])]) * n_words
    to_a = i64(lines[_other(pairs, at, end)]) * n_words - own
    to_b = i64(lines[_other(pairs, at + 1, end)]) * n_words - own
    to_c = i64(lines[_other(pairs, at + 2, end)]) * n_words - own
    to_d = i64(lines[_other(pairs, at + 3, end)]) * n_words - own
    zero, word, last = splat(block, 0), own, own + n_words
    all_a, all_b, all_c, all_d = zero, zero, zero, zero
    while word < last:
        a, b, c, d = zero, zero, zero, zero
        pause = min(word + MOST_PARTIAL_COUNTS, last)
        while word < pause:
            mine = load(block, word)
            a = a + partial_counts(mine & load(block, word + to_a))
            b = b + partial_counts(mine & load(block, word + to_b))
            c = c + partial_counts(mine & load(block, word + to_c))
            d = d + partial_counts(mine & load(block, word + to_d))
            word = unknown(word + 1)
        all_a, all_b = all_a + whole_counts(a), all_b + whole_counts(b)
        all_c, all_d = all_c + whole_counts(c), all_d + whole_counts(d)
    return Shared(all_a, all_b, all_c, all_d)


@portable
def _first_count(block: Array, pairs: BitPairs, shared: Shared) -> Lanes:
    return splat(block, lane_sum(shared.first)) if pairs.is_folded != 0 else shared.first


@portable
def _rest(shared: Shared) -> Shared:
    return Shared(shared.second, shared.third, shared.fourth, shared.fourth)


@portable
def count_by_bits(
    vector: Int, item: Int, bits: Bitsets, pairs: BitPairs, counts: PairCounts
) -> Int:
    """Kernel: one thread counts the shared members of some pairs, in one vector of samples."""
    block, runs = block_of(bits.blocks, vector, bits.size), pairs.runs
    run, (first, end) = _run_and_others(pairs, item)
    first_sample, end_sample = samples_in(bits, vector)
    shift = i64(runs[run, FIRST_PAIR]) - counts.first_pair - i64(runs[run, FIRST_OTHER])
    while first < end:
        shared = _shared(block, bits.n_words, pairs, run, (first, end))
        pause = min(first + AT_ONCE, end)
        while first < pause:
            count, shared = _first_count(block, pairs, shared), _rest(shared)
            sample, column = first_sample, u64(shift + first)
            if not is_gpu() and end_sample - first_sample == BLOCK:  # which is unrolled
                for lane in range(16):
                    counts.rows[u64(first_sample + lane), column] = lane_of(count, lane)
                sample = end_sample
            while sample < end_sample:
                lane = (sample + bits.skipped) & (BLOCK - 1)
                counts.rows[u64(sample), column], sample = lane_of(count, lane), unknown(sample + 1)
            first = unknown(first + 1)
    return 0


@portable
def profile_by_bits(vector: Int, item: Int, bits: Bitsets, pairs: BitPairs, profiles: Array) -> Int:
    """Kernel: one thread adds some pairs to the profile of each sample of one vector."""
    block = block_of(bits.blocks, vector, bits.size)
    run, (first, end) = _run_and_others(pairs, item)
    first_sample, end_sample = samples_in(bits, vector)
    while first < end:
        shared = _shared(block, bits.n_words, pairs, run, (first, end))
        pause = min(first + AT_ONCE, end)
        while first < pause:
            count, shared = _first_count(block, pairs, shared), _rest(shared)
            for sample in range(first_sample, end_sample):
                own = lane_of(count, (sample + bits.skipped) & (BLOCK - 1))
                add_to(profiles[u64(sample)], own, i64(own != 0))
            first = unknown(first + 1)
    return 0


@portable
def sum_checkerboards(
    vector: Int, item: Int, bits: Bitsets, pairs: BitPairs, sizes: Array, units: Array
) -> Int:
    """Kernel: one thread adds some pairs' checkerboard units to each sample of one vector: the
    members that only one line holds, times those that only the other holds."""
    block = block_of(bits.blocks, vector, bits.size)
    run, (first, end) = _run_and_others(pairs, item)
    if first >= end:
        return 0
    own, total = splat(block, i64(sizes[pairs.runs[run, OWN_LINE]])), widened(splat(block, 0))
    while first < end:
        shared = _shared(block, bits.n_words, pairs, run, (first, end))
        pause = min(first + AT_ONCE, end)
        while first < pause:
            count, shared = _first_count(block, pairs, shared), _rest(shared)
            other = splat(block, i64(sizes[_other(pairs, first, end)]))
            total = total + widened(own - count) * widened(other - count)
            first = unknown(first + 1)
    add_lanes(units, 0, total, bits, vector)
    return 0


class WeightedMembers(NamedTuple):
    """Classes of members that each have a weight. A *segment* is a class's share of one word."""

    weights: Array
    first_segments: Array  # of each class, and where the last one ends
    words: Array  # of each segment
    masks: Array


@cpu_inline
def weigh_shared_bits(
    vector: Int,
    one: Int,
    bits: Bitsets,
    lines: Array,
    classes: WeightedMembers,
    totals: Array,
    grams: Array,
) -> Int:
    """Kernel: one call sums the weights of the members that one line shares with itself and with
    each later one, in one vector of samples. `totals` has room for a float for each lane."""
    block, own = block_of(bits.blocks, vector, bits.size), i64(lines[u64(one)]) * bits.n_words
    first_sample, end_sample = samples_in(bits, vector)
    for other in range(one, lines.shape[0]):
        theirs, segment = i64(lines[u64(other)]) * bits.n_words, i64(0)
        for lane in range(BLOCK):
            totals[lane] = 0.0
        for kind in range(classes.weights.shape[0]):
            count, weight = splat(block, 0), classes.weights[u64(kind)]
            while segment < classes.first_segments[u64(kind + 1)]:
                word, mask = (
                    i64(classes.words[u64(segment)]),
                    splat(block, i64(classes.masks[u64(segment)])),
                )
                both = load(block, own + word) & load(block, theirs + word) & mask
                count, segment = count + whole_counts(partial_counts(both)), unknown(segment + 1)
            add_weighted(totals, weight, count)
        for sample in range(first_sample, end_sample):
            grams[u64(sample), u64(one), u64(other)] = totals[(sample + bits.skipped) & (BLOCK - 1)]
    return 0
