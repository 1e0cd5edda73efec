"""Hyperedge reciprocity, in fixed point.

An edge's *candidates* are its distinct answers: which of its sources (senders) an edge reaches, and
which of its targets (receivers) that edge comes from. Each sender and receiver has a mask of them.
"""

from ..base.primitives import Array, Int, i64, lowest_bit, popcount, portable, scratch_of, u64
from ..base.sorted_lines import holds, length_of
from ..base.tables import END, FIRST, Span, Workspace
from .answers import DirectedLines
from .fixed_point import ONE, Logarithms, times, x_log2_x
from .lines import LineLists, crossed_by, has_member, member, size_of, slots_of

MOST_LIMIT = 40
UNSCORED = -1  # an edge that is put off gets this, less its number of candidates
_SHARES, _MASKS = 0, MOST_LIMIT + 1  # in the working space; the senders' closeness comes last


@portable
def _holds_any(lines: LineLists, line: Int, others: LineLists, other: Int, sample: Int) -> Int:
    slot, end = slots_of(others, sample, other)
    while slot < end:
        if has_member(lines, sample, line, member(others, sample, slot)) != 0:
            return i64(1)
        slot += 1
    return i64(0)


@portable
def _share_any(ones: LineLists, one: Int, others: LineLists, other: Int, sample: Int) -> Int:
    """Whether two lines have a common member. The shorter is looked up in the longer."""
    if size_of(ones, sample, one) <= size_of(others, sample, other):
        return _holds_any(others, other, ones, one, sample)
    return _holds_any(ones, one, others, other, sample)


@portable
def _flag(
    work: Array, at: Int, bit: Int, ours: Array, own: Span, theirs: Array, other: Span
) -> Int:
    """Put into the masks which of our nodes the other edge has. Returns the mask of the earlier
    candidates that have just the same."""
    first, end = own
    same = bit - 1
    for slot in range(first, end):
        held = i64(holds(theirs, other, i64(ours[u64(slot)])))
        mask = work[u64(at + slot - first)] & bit - 1
        work[u64(at + slot - first)] = mask | bit * held
        same &= mask ^ held - 1
    return same


@portable
def _add_candidate(
    sides: DirectedLines, sample: Int, edge: Int, answer: Int, count: Int, work: Array
) -> Int:
    """Returns 1 if it is new. A candidate's share is 1 over the fewest sources that such an answer
    has."""
    sources, targets, bit = sides.sources, sides.targets, 1 << count
    sending, receiving = sources.members[u64(sample)], targets.members[u64(sample)]
    senders, receivers = slots_of(sources, sample, edge), slots_of(targets, sample, edge)
    answering, answered = slots_of(sources, sample, answer), slots_of(targets, sample, answer)
    same = _flag(work, _MASKS, bit, sending, senders, receiving, answered)
    same &= _flag(work, _MASKS + length_of(senders), bit, receiving, receivers, sending, answering)
    share = ONE // length_of(answering)
    if same == 0:
        work[u64(_SHARES + count)] = share
    else:
        known = u64(_SHARES + lowest_bit(u64(same)))
        work[known] = max(work[known], share)
    return i64(same == 0)


@portable
def _find_candidates(
    sides: DirectedLines,
    near: LineLists,
    far: LineLists,
    answers: LineLists,
    sample: Int,
    edge: Int,
    limit: Int,
    work: Array,
) -> Int:
    """Find an edge's candidates, and return their number, or one more than the limit.

    `answers` has the edges that hold each node of its `near` side on their `far` one.
    """
    first, end = slots_of(near, sample, edge)
    count, longest, most = i64(0), i64(-1), i64(0)
    for slot in range(first, end):
        first_place, end_place = slots_of(answers, sample, member(near, sample, slot))
        for place in range(first_place, end_place):
            other = member(answers, sample, place)
            # The longest so far may be met through very many nodes.
            if other != longest and _share_any(near, other, far, edge, sample) != 0:
                count += _add_candidate(sides, sample, edge, other, count, work)
            if count > limit:
                return limit + 1
            size = size_of(far, sample, other)
            longest += (other - longest) * i64(size > most)
            most = max(most, size)
    return count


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
    kept, known, own = first + n_receivers, i64(-1), i64(0)
    for sender in range(n_senders):
        work[u64(kept + sender)] = 0
    for step in range(1, 1 << count):
        subset = step ^ step >> 1
        for sender in range(n_senders):
            mask = work[u64(_MASKS + sender)]
            if mask & step & -step != 0:
                if mask & subset != known:  # the senders of a long edge are mostly alike
                    known = mask & subset
                    own = _closeness(work, known, (first, kept), logarithms) // n_senders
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
    sources, targets, sent, received = sides.sources, sides.targets, sides.sent, sides.received
    work = scratch_of(space.scratch, sample, space.size * item)
    for edge in range(i64(pieces[item, FIRST]), i64(pieces[item, END])):
        if scores[u64(sample), u64(edge)] < 0:
            if crossed_by(sources, received, sample, edge) <= crossed_by(
                targets, sent, sample, edge
            ):
                count = _find_candidates(
                    sides, sources, targets, received, sample, edge, limit, work
                )
            else:
                count = _find_candidates(sides, targets, sources, sent, sample, edge, limit, work)
            score = UNSCORED - count
            if count <= affordable:
                n_senders, n_receivers = (
                    size_of(sources, sample, edge),
                    size_of(targets, sample, edge),
                )
                score = _best_subset(work, count, n_senders, n_receivers, logarithms, penalties)
            scores[u64(sample), u64(edge)] = score
    return 0
