"""How many members two lines share, from their lists. bit_pairs.py has the same from bitsets.

Either way, one kernel gives the count of each wanted pair, and one only the *profile*: how many
pairs share 1, 2 and so on. Wanted pairs come in runs, of one line with several others.
"""

from typing import NamedTuple

from ..base.primitives import Array, Int, add_to, i64, portable, scratch_of, u64
from ..base.tables import END, FIRST, Workspace
from .lines import LineLists, has_member, member, save_clock, slots_of

OWN_LINE, FIRST_OTHER, END_OTHER, FIRST_PAIR = range(4)  # the columns of the runs
NO_HUB = -1


class PairCounts(NamedTuple):
    """The counts of some consecutive pairs."""

    rows: Array  # one for each sample
    first_pair: Int  # the number of the pair in column 0


@portable
def _mark_later_lines(
    lines: LineLists,
    crossing: LineLists,
    sample: Int,
    line: Int,
    marks: Array,
    clock: Int,
    hub: Int,
    profile: Array,
) -> Int:
    """Raise each later line's mark to the clock plus what it shares; older marks are lower, so none
    is ever cleared. A profile that is not empty follows. Returns the next clock.

    The crossing line `hub` is not read. The profile has all its pairs already, as sharing one.
    """
    first, end = slots_of(lines, sample, line)
    met, has_hub = i64(0), hub != NO_HUB and has_member(lines, sample, line, hub) != 0
    for slot in range(first, end):
        if member(lines, sample, slot) == hub:
            continue
        _, place = slots_of(crossing, sample, member(lines, sample, slot))
        other = member(crossing, sample, place - 1)
        while other > line:  # the crossing line holds the line itself
            shared = max(i64(marks[u64(other)]) - clock, i64(0))
            if has_hub and shared == 0:
                shared = has_member(lines, sample, other, hub)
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
    next_clock = _mark_later_lines(
        lines, crossing, sample, line, marks, clock, i64(NO_HUB), own[:0]
    )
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
    hub: Int,
    profiles: Array,
) -> Int:
    """Kernel: one thread adds a few lines' pairs with all later lines to one sample's profile."""
    marks = scratch_of(space.scratch, sample, space.size * item)
    clock, profile = i64(marks[space.size - 1]), profiles[u64(sample)]
    for line in range(i64(pieces[item, FIRST]), i64(pieces[item, END])):
        clock = _mark_later_lines(lines, crossing, sample, line, marks, clock, hub, profile)
    save_clock(marks, space.size, clock)
    return 0
