"""Hyperedge reciprocity, in fixed point.

An edge's *candidates* are its distinct answers: which of its sources (senders) an edge reaches, and
which of its targets (receivers) that edge comes from. Each sender and receiver has a mask of them.
"""

from typing import NamedTuple

from ..base.primitives import Array, Int, i64, lowest_bit, popcount, portable, scratch_of, u64
from ..base.sorted_lines import holds
from ..base.tables import END, FIRST, Span, Workspace
from .fixed_point import ONE, Logarithms, times, x_log2_x
from .lines import LineLists, member, slots_of

MOST_LIMIT = 40
UNSCORED = -1  # an edge that is put off gets this, less its number of candidates
_EXACT_REVERSE = -1
_SHARES, _MASKS = 0, MOST_LIMIT + 1  # in the working space; the senders' closeness comes last


class DirectedLines(NamedTuple):
    """Both sides of some samples."""

    sources: LineLists
    targets: LineLists
    received: LineLists  # the edges that each node is a target of


@portable
def _shares_any(sources: Array, answering: Span, targets: Array, receivers: Span) -> Int:
    first, end = answering
    found = i64(0)
    for slot in range(first, end):
        found |= i64(holds(targets, receivers, i64(sources[u64(slot)])))
    return found


@portable
def _flag(
    work: Array, at: Int, bit: Int, ours: Array, own: Span, theirs: Array, other: Span
) -> Span:
    """Put into the masks which of our nodes the other edge has. Returns how many, and the mask of
    the earlier candidates that have just the same."""
    first, end = own
    count, same = i64(0), bit - 1
    for slot in range(first, end):
        held = i64(holds(theirs, other, i64(ours[u64(slot)])))
        mask = work[u64(at + slot - first)] & bit - 1
        work[u64(at + slot - first)] = mask | bit * held
        count, same = count + held, same & (mask ^ held - 1)
    return count, same


@portable
def _find_candidates(sides: DirectedLines, sample: Int, edge: Int, limit: Int, work: Array) -> Int:
    """Find an edge's candidates, and return their number, or one more than the limit.

    A candidate's share is 1 over the fewest sources that such an answer has.
    """
    sources, targets, received = sides.sources, sides.targets, sides.received
    sending, receiving = sources.members[u64(sample)], targets.members[u64(sample)]
    first, end = slots_of(sources, sample, edge)
    first_receiver, end_receiver = slots_of(targets, sample, edge)
    receivers, count, too_many, exact = (first_receiver, end_receiver), i64(0), i64(0), i64(0)
    for slot in range(first, end):
        first_place, end_place = slots_of(received, sample, member(sources, sample, slot))
        for place in range(first_place, end_place):
            other = member(received, sample, place)
            low, high = slots_of(sources, sample, other)
            if exact == 0 and _shares_any(sending, (low, high), receiving, receivers) != 0:
                bit, answered = 1 << count, slots_of(targets, sample, other)
                reached, same = _flag(work, _MASKS, bit, sending, (first, end), receiving, answered)
                at = _MASKS + end - first
                back, alike = _flag(work, at, bit, receiving, receivers, sending, (low, high))
                whole = back == end_receiver - first_receiver and back == high - low
                exact, share = i64(whole and reached == end - first), ONE // (high - low)
                if same & alike != 0:
                    known = u64(_SHARES + lowest_bit(u64(same & alike)))
                    work[known] = max(work[known], share)
                elif count == limit:
                    too_many = i64(1)  # an exact reverse may still follow
                else:
                    work[u64(_SHARES + count)] = share
                    count += 1
    return i64(_EXACT_REVERSE) if exact != 0 else count + too_many


@portable
def _closeness(work: Array, answers: Int, receivers: Span, logarithms: Logarithms) -> Int:
    """1 less the Jensen-Shannon divergence, between a walk back through these answers and the
    uniform distribution on the receivers."""
    first, end = receivers
    ideal, total = ONE // (end - first), i64(0)
    of_ideal = x_log2_x(ideal, logarithms)
    for place in range(first, end):
        through, mass = work[u64(place)] & answers, i64(0)
        while through != 0:
            mass += work[u64(_SHARES + lowest_bit(u64(through)))]
            through &= through - 1
        if mass != 0:
            mass //= popcount(u64(answers))
            total += x_log2_x(mass + ideal, logarithms) - x_log2_x(mass, logarithms) - of_ideal
    return total >> 1


@portable
def _best_subset(
    work: Array,
    count: Int,
    n_senders: Int,
    n_receivers: Int,
    logarithms: Logarithms,
    penalties: Array,
) -> Int:
    """The best score of any subset of the candidates. They are tried in Gray-code order, so that
    each differs from the last by one candidate."""
    first, best, total = _MASKS + n_senders, i64(0), i64(0)
    kept = first + n_receivers
    for sender in range(n_senders):
        work[u64(kept + sender)] = 0
    for step in range(1, 1 << count):
        subset = step ^ step >> 1
        for sender in range(n_senders):
            mask = work[u64(_MASKS + sender)]
            if mask & step & -step != 0:
                own = _closeness(work, mask & subset, (first, kept), logarithms) // n_senders
                total += own - work[u64(kept + sender)]
                work[u64(kept + sender)] = own
        best = max(best, times(total, penalties[u64(popcount(u64(subset)))]))
    return best


@portable
def score_reciprocity(
    sample: Int,
    item: Int,
    pieces: Array,
    space: Workspace,
    sides: DirectedLines,
    limit: Int,
    affordable: Int,
    logarithms: Logarithms,
    penalties: Array,
    scores: Array,
) -> Int:
    """Kernel: one thread scores a piece of one sample's edges, of which it skips those that have
    a score already.

    It looks for up to `limit` candidates, and puts off an edge that has more than are `affordable`.
    """
    sources, targets = sides.sources, sides.targets
    work = scratch_of(space.scratch, sample, space.size * item)
    for edge in range(i64(pieces[item, FIRST]), i64(pieces[item, END])):
        if scores[u64(sample), u64(edge)] < 0:
            count = _find_candidates(sides, sample, edge, limit, work)
            first, end = slots_of(sources, sample, edge)
            first_receiver, end_receiver = slots_of(targets, sample, edge)
            score = i64(ONE) if count == _EXACT_REVERSE else UNSCORED - count
            if count >= 0 and count <= affordable:
                n_senders, n_receivers = end - first, end_receiver - first_receiver
                score = _best_subset(work, count, n_senders, n_receivers, logarithms, penalties)
            scores[u64(sample), u64(edge)] = score
    return 0
