"""How many members two lines share: by bits where that is dense, and by lists where it is sparse.

Either way, one kernel gives the count of each wanted pair, and one only the *profile*: how many
pairs share 1, 2 and so on. Wanted pairs come in runs, of one line with several others.
"""

from typing import NamedTuple

from ..base.intrinsics import shared_by_eights
from ..base.on_gpu import gpu_form_of
from ..base.primitives import (
    Array,
    Int,
    add_to,
    cpu_inline,
    i64,
    popcount,
    portable,
    scratch_of,
    state_of,
    u64,
)
from ..base.tables import END, FIRST, Workspace
from ..base.vectors import unknown
from .lines import LineLists, member, save_clock, slots_of

SPARE_WORDS, _FEWEST_IN_VECTORS = 7, 5
OWN_LINE, FIRST_OTHER, END_OTHER, FIRST_PAIR = range(4)  # the columns of the runs


class LineBits(NamedTuple):
    """Each sample's lines as bitsets, followed by the spare words."""

    states: Array
    n_words: Int  # in a line


class PairCounts(NamedTuple):
    """The counts of some consecutive pairs."""

    rows: Array  # one for each sample
    first_pair: Int  # the number of the pair in column 0


@portable
def set_bits(
    sample: Int, word: Int, crossing: LineLists, n_crossing: Int, numbers: Array, bits: LineBits
) -> Int:
    """Kernel: one thread fills one word of every line of one sample, from 64 crossing lines.

    `numbers` has each line's place among the bitsets.
    """
    words, n_words = state_of(bits.states, sample), bits.n_words
    for held in range(64 * word, min(64 * word + 64, n_crossing)):
        first, end = slots_of(crossing, sample, held)
        bit = u64(1) << u64(held & 63)
        for slot in range(first, end):
            words[u64(i64(numbers[u64(member(crossing, sample, slot))]) * n_words + word)] |= bit
    return 0


@cpu_inline
def _shared_bits(words: Array, one: Int, other: Int, n_words: Int) -> Int:
    """The bits that are set in both of two runs of words."""
    if n_words >= _FEWEST_IN_VECTORS:
        return shared_by_eights(words, one, other, n_words)
    return _shared_word_by_word(words, one, other, n_words)


@gpu_form_of(_shared_bits)
def _shared_bits_on_gpu(words: Array, one: Int, other: Int, n_words: Int) -> Int:
    return _shared_word_by_word(words, one, other, n_words)


@portable
def _shared_word_by_word(words: Array, one: Int, other: Int, n_words: Int) -> Int:
    shared, word = i64(0), n_words & 1
    if word != 0:
        shared = popcount(words[u64(one)] & words[u64(other)])
    while word < n_words:
        shared += popcount(words[u64(one + word)] & words[u64(other + word)])
        shared += popcount(words[u64(one + word + 1)] & words[u64(other + word + 1)])
        word = unknown(word + 2)
    return shared


@portable
def count_by_bits(
    sample: Int, item: Int, runs: Array, bits: LineBits, others: Array, counts: PairCounts
) -> Int:
    """Kernel: one thread counts the shared members of one run of pairs in one sample, by bits."""
    words, n_words = state_of(bits.states, sample), bits.n_words
    own = i64(runs[item, OWN_LINE]) * n_words
    shift = i64(runs[item, FIRST_PAIR]) - counts.first_pair - i64(runs[item, FIRST_OTHER])
    for at in range(i64(runs[item, FIRST_OTHER]), i64(runs[item, END_OTHER])):
        shared = _shared_bits(words, own, i64(others[u64(at)]) * n_words, n_words)
        counts.rows[u64(sample), u64(shift + at)] = shared
    return 0


@portable
def profile_by_bits(sample: Int, line: Int, bits: LineBits, n_lines: Int, profiles: Array) -> Int:
    """Kernel: one thread adds one line's pairs with all later lines to one sample's profile."""
    words, n_words, own = state_of(bits.states, sample), bits.n_words, profiles[u64(sample)]
    for other in range(line + 1, n_lines):
        shared = _shared_bits(words, line * n_words, other * n_words, n_words)
        add_to(own, shared, i64(shared != 0))
    return 0


@portable
def _mark_later_lines(
    lines: LineLists,
    crossing: LineLists,
    sample: Int,
    line: Int,
    marks: Array,
    clock: Int,
    profile: Array,
) -> Int:
    """Raise each later line's mark to the clock plus what it shares; older marks are lower, so none
    is ever cleared. A profile that is not empty follows. Returns the next clock."""
    first, end = slots_of(lines, sample, line)
    met = i64(0)
    for slot in range(first, end):
        _, place = slots_of(crossing, sample, member(lines, sample, slot))
        other = member(crossing, sample, place - 1)
        while other > line:  # the crossing line holds the line itself
            shared = max(i64(marks[u64(other)]) - clock, i64(0))
            marks[u64(other)] = clock + shared + 1
            met += 1
            if shared != 0 and profile.shape[0] != 0:
                met -= 1
                add_to(profile, shared, -1)
                add_to(profile, shared + 1, 1)
            place -= 1
            other = member(crossing, sample, place - 1)
    if met != 0 and profile.shape[0] != 0:
        add_to(profile, 1, met)
    return clock + end - first


@portable
def count_by_lists(
    sample: Int,
    item: Int,
    runs: Array,
    space: Workspace,
    lines: LineLists,
    crossing: LineLists,
    others: Array,
    names: Array,
    counts: PairCounts,
) -> Int:
    """Kernel: one thread counts the shared members of one run of pairs in one sample, by lists.

    `names` has the line that each number in the runs and in `others` stands for. The working space
    has a mark for each line, and then the clock.
    """
    marks = scratch_of(space.scratch, sample, space.size * item)
    line = i64(names[runs[item, OWN_LINE]])
    clock, own = i64(marks[space.size - 1]), counts.rows[u64(sample)]
    next_clock = _mark_later_lines(lines, crossing, sample, line, marks, clock, own[:0])
    save_clock(marks, space.size, next_clock)
    shift = i64(runs[item, FIRST_PAIR]) - counts.first_pair - i64(runs[item, FIRST_OTHER])
    for at in range(i64(runs[item, FIRST_OTHER]), i64(runs[item, END_OTHER])):
        own[u64(shift + at)] = max(i64(marks[names[others[u64(at)]]]) - clock, i64(0))
    return 0


@portable
def profile_by_lists(
    sample: Int,
    item: Int,
    pieces: Array,
    space: Workspace,
    lines: LineLists,
    crossing: LineLists,
    profiles: Array,
) -> Int:
    """Kernel: one thread adds a few lines' pairs with all later lines to one sample's profile."""
    marks = scratch_of(space.scratch, sample, space.size * item)
    clock, profile = i64(marks[space.size - 1]), profiles[u64(sample)]
    for line in range(i64(pieces[item, FIRST]), i64(pieces[item, END])):
        clock = _mark_later_lines(lines, crossing, sample, line, marks, clock, profile)
    save_clock(marks, space.size, clock)
    return 0
