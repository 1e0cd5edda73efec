"""How many columns two rows share: by bits where that is dense, and by lists where it is sparse.

Either way, one kernel gives the count of each wanted pair, and one only the *profile*: how many
pairs share 1, 2 and so on. Wanted pairs come in runs, (row, first other, end other, first place).
"""

from ..base.intrinsics import shared_by_eights
from ..base.primitives import Array, Int, add_to, i64, popcount, portable, scratch_of, state_of, u64
from ..base.vectors import is_gpu, unknown
from .lines import Rows, member, save_clock, slots_of

SPARE_WORDS, _FEWEST_IN_VECTORS = 7, 5

Bits = tuple[Array, Int]  # each sample's rows and then the spare words; the words in a row
Space = tuple[Array, Int]  # a mark for each row, and then the clock


@portable
def set_bits(sample: Int, word: Int, columns: Rows, wanted: tuple[Array, Int], bits: Bits) -> Int:
    """Kernel: one word of every row, from the first so many columns. Rows are renumbered."""
    numbers, n_columns = wanted
    states, n_words = bits
    words = state_of(states, sample)
    for column in range(64 * word, min(64 * word + 64, n_columns)):
        first, end = slots_of(columns, sample, column)
        bit = u64(1) << u64(column & 63)
        for slot in range(first, end):
            words[u64(i64(numbers[u64(member(columns, sample, slot))]) * n_words + word)] |= bit
    return 0


@portable
def _shared_bits(words: Array, one: Int, other: Int, n_words: Int) -> Int:
    if n_words >= _FEWEST_IN_VECTORS and not is_gpu():
        return shared_by_eights(words, one, other, n_words)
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
    sample: Int, item: Int, runs: Array, bits: Bits, others: Array, counts: tuple[Array, Int]
) -> Int:
    """Kernel: one run, into (a line for each sample, the place at which those start)."""
    states, n_words = bits
    lines, first_place = counts
    words, own = state_of(states, sample), i64(runs[item, 0]) * n_words
    shift = i64(runs[item, 3]) - first_place - i64(runs[item, 1])
    for at in range(i64(runs[item, 1]), i64(runs[item, 2])):
        shared = _shared_bits(words, own, i64(others[u64(at)]) * n_words, n_words)
        lines[u64(sample), u64(shift + at)] = shared
    return 0


@portable
def profile_by_bits(sample: Int, row: Int, bits: Bits, n_rows: Int, profiles: Array) -> Int:
    """Kernel: one row with each later one."""
    states, n_words = bits
    words, own = state_of(states, sample), profiles[u64(sample)]
    for other in range(row + 1, n_rows):
        shared = _shared_bits(words, row * n_words, other * n_words, n_words)
        add_to(own, shared, i64(shared != 0))
    return 0


@portable
def _mark_later_rows(
    lists: tuple[Rows, Rows], sample: Int, row: Int, marks: Array, clock: Int, profile: Array
) -> Int:
    """Raise each later row's mark to the clock plus what it shares; older marks are lower, so none
    is ever cleared. A profile that is not empty follows. Returns the next clock."""
    rows, columns = lists
    first, end = slots_of(rows, sample, row)
    met = i64(0)
    for slot in range(first, end):
        _, place = slots_of(columns, sample, member(rows, sample, slot))
        other = member(columns, sample, place - 1)
        while other > row:  # the column holds the row itself
            shared = max(i64(marks[u64(other)]) - clock, i64(0))
            marks[u64(other)] = clock + shared + 1
            met += 1
            if shared != 0 and profile.shape[0] != 0:
                met -= 1
                add_to(profile, shared, -1)
                add_to(profile, shared + 1, 1)
            place -= 1
            other = member(columns, sample, place - 1)
    if met != 0 and profile.shape[0] != 0:
        add_to(profile, 1, met)
    return clock + end - first


@portable
def count_by_lists(
    sample: Int,
    item: Int,
    runs: Array,
    space: Space,
    lists: tuple[Rows, Rows],
    others: tuple[Array, Array],
    counts: tuple[Array, Int],
) -> Int:
    """Kernel: as by bits, but `others` also has the row that each of its numbers stands for."""
    scratch, size = space
    numbers, names = others
    lines, first_place = counts
    marks, row = scratch_of(scratch, sample, size * item), i64(names[runs[item, 0]])
    clock, own = i64(marks[size - 1]), lines[u64(sample)]
    save_clock(marks, size, _mark_later_rows(lists, sample, row, marks, clock, own[:0]))
    shift = i64(runs[item, 3]) - first_place - i64(runs[item, 1])
    for at in range(i64(runs[item, 1]), i64(runs[item, 2])):
        own[u64(shift + at)] = max(i64(marks[names[numbers[u64(at)]]]) - clock, i64(0))
    return 0


@portable
def profile_by_lists(
    sample: Int, item: Int, pieces: Array, space: Space, lists: tuple[Rows, Rows], profiles: Array
) -> Int:
    """Kernel: a few rows, each with the later ones."""
    scratch, size = space
    marks = scratch_of(scratch, sample, size * item)
    clock = i64(marks[size - 1])
    for row in range(i64(pieces[item, 0]), i64(pieces[item, 1])):
        clock = _mark_later_rows(lists, sample, row, marks, clock, profiles[u64(sample)])
    save_clock(marks, size, clock)
    return 0
