"""Branch lengths and distances on a tree, with no matrix of distances.

The members of each edge are tips, numbered from left to right and sorted. Two tips are as far apart
as their depths, less twice that of their *fork*: the point where their paths from the root part.
That is the shallowest fork of any two neighbours between them. So a scan from tip to tip can keep
the tips behind it on a stack, in groups that share a fork with the current one, the deepest on top.

Depths are whole numbers, and all branches together measure less than 2 ** 60.
"""

from typing import NamedTuple

from ..base.primitives import Array, Int, f64, highest_bit, i64, portable, scratch_of, u64
from ..base.tables import Workspace, span_in
from .distances import pair_number, sum_for_other_edges
from .lines import LineLists, member, slots_of

_ABSENT = 1 << 62  # the depth of a tip that does not count
_HALF = 30  # bits. Sums over pairs would overflow, so they are made of each half of a depth.
_LOW = (1 << _HALF) - 1

# The words of a group on the stack. After its fork, either kind of scan has its own.
_FORK = 0
_SHALLOWEST, _NEAREST, NEAREST_WORDS = 1, 2, 3
_N_TIPS, _HIGH_SUM, _LOW_SUM, SUMMING_WORDS = 1, 2, 3, 4


class Tips(NamedTuple):
    """The tips, from left to right."""

    depths: Array
    forks: Array  # row k has the shallowest of 2 ** k forks, from each tip's with the one before


@portable
def _fork_of(tips: Tips, left: Int, right: Int) -> Int:
    """The left tip may be -1, whose fork with any other is the root."""
    level = highest_bit(u64(right - left))
    from_left = tips.forks[u64(level), u64(left + 1)]
    return min(from_left, tips.forks[u64(level), u64(right + 1 - (1 << level))])


@portable
def sum_branches(
    sample: Int, item: Int, pieces: Array, edges: LineLists, tips: Tips, forks: Array, sums: Array
) -> Int:
    """Kernel: one thread sums the branches between the root and the tips of some edges, in one
    sample. Unless `forks` is empty, it gets each slot's fork with the slot before."""
    first_edge, end_edge = span_in(pieces, item)
    for edge in range(first_edge, end_edge):
        first, end = slots_of(edges, sample, edge)
        before, total = i64(-1), i64(0)
        for slot in range(first, end):
            tip = member(edges, sample, slot)
            fork = _fork_of(tips, before, tip)
            total += tips.depths[u64(tip)] - fork
            before = tip
            if forks.shape[1] != 0:
                forks[u64(sample), u64(slot)] = fork
        sums[u64(sample), u64(edge)] = total
    return 0


@portable
def sum_paths(
    sample: Int,
    item: Int,
    pieces: Array,
    space: Workspace,
    edges: LineLists,
    tips: Tips,
    sums: Array,
) -> Int:
    """Kernel: one thread sums the distances of all pairs of tips in some edges, in one sample.

    A group on the stack counts the tips up to its last, and sums their forks with the current tip.
    """
    stack = scratch_of(space.scratch, sample, item * space.size)
    stack[_FORK] = -1  # the bottom, whose other words stay 0
    first_edge, end_edge = span_in(pieces, item)
    for edge in range(first_edge, end_edge):
        first, end = slots_of(edges, sample, edge)
        top, high_depths, low_depths, total = i64(0), i64(0), i64(0), f64(0)
        for slot in range(first + 1, end):
            before, tip = member(edges, sample, slot - 1), member(edges, sample, slot)
            fork, n_behind = _fork_of(tips, before, tip), slot - first
            while stack[u64(top + _FORK)] >= fork:
                top -= SUMMING_WORDS
            n_new = n_behind - stack[u64(top + _N_TIPS)]
            high_forks = stack[u64(top + _HIGH_SUM)] + n_new * (fork >> _HALF)
            low_forks = stack[u64(top + _LOW_SUM)] + n_new * (fork & _LOW)
            top += SUMMING_WORDS
            stack[u64(top + _FORK)], stack[u64(top + _N_TIPS)] = fork, n_behind
            stack[u64(top + _HIGH_SUM)], stack[u64(top + _LOW_SUM)] = high_forks, low_forks
            high_depths += tips.depths[u64(before)] >> _HALF
            low_depths += tips.depths[u64(before)] & _LOW
            depth = tips.depths[u64(tip)]
            high = high_depths + n_behind * (depth >> _HALF) - 2 * high_forks
            low = low_depths + n_behind * (depth & _LOW) - 2 * low_forks
            total += f64(high) * (1 << _HALF) + f64(low)  # an exact product, so fusing is harmless
        sums[u64(sample), u64(edge)] = total
    return 0


@portable
def _start_scan(stack: Array, bottom: Int) -> Int:
    stack[u64(bottom + _FORK)], stack[u64(bottom + _NEAREST)] = -1, _ABSENT
    return bottom


@portable
def _pass_tip(stack: Array, top: Int, depth: Int, fork: Int) -> Int:
    """Leave behind a tip of this depth, for a neighbour with which it has this fork. Returns the
    new top, whose `_NEAREST` plus the neighbour's depth is its distance to the nearest behind."""
    shallowest, below = depth, top
    while stack[u64(below + _FORK)] >= fork:
        shallowest = min(shallowest, stack[u64(below + _SHALLOWEST)])
        below -= NEAREST_WORDS
    new = below + NEAREST_WORDS
    stack[u64(new + _FORK)], stack[u64(new + _SHALLOWEST)] = fork, shallowest
    stack[u64(new + _NEAREST)] = min(stack[u64(below + _NEAREST)], shallowest - 2 * fork)
    return new


@portable
def sum_nearest_tips(
    sample: Int,
    item: Int,
    pieces: Array,
    space: Workspace,
    edges: LineLists,
    tips: Tips,
    sums: Array,
) -> Int:
    """Kernel: one thread sums each tip's distance to the nearest other one in some edges, in one
    sample. Its working space has each tip's nearest on the left, its fork, and then the stack."""
    work = scratch_of(space.scratch, sample, item * space.size)
    first_edge, end_edge = span_in(pieces, item)
    for edge in range(first_edge, end_edge):
        first, end = slots_of(edges, sample, edge)
        size, total = end - first, i64(0)
        if size > 1:
            top = _start_scan(work, 2 * size)
            work[0] = _ABSENT
            for at in range(1, size):
                before = member(edges, sample, first + at - 1)
                fork = _fork_of(tips, before, member(edges, sample, first + at))
                top = _pass_tip(work, top, tips.depths[u64(before)], fork)
                work[u64(at)], work[u64(size + at)] = work[u64(top + _NEAREST)], fork
            top, at = 2 * size, size - 1
            while at >= 0:
                depth = tips.depths[u64(member(edges, sample, first + at))]
                total += depth + min(work[u64(at)], work[u64(top + _NEAREST)])
                if at != 0:
                    top = _pass_tip(work, top, depth, work[u64(size + at)])
                at -= 1
        sums[u64(sample), u64(edge)] = total
    return 0


@portable
def _mark_tips(
    marks: Array, edges: LineLists, sample: Int, edge: Int, tips: Tips, otherwise: Int
) -> None:
    """Each of the edge's tips gets its depth."""
    for tip in range(tips.depths.shape[0]):
        marks[u64(tip)] = otherwise
    first, end = slots_of(edges, sample, edge)
    for slot in range(first, end):
        held = u64(member(edges, sample, slot))
        marks[held] = tips.depths[held]


@portable
def sum_nearest_tips_between(
    sample: Int,
    item: Int,
    pieces: Array,
    space: Workspace,
    edges: LineLists,
    tips: Tips,
    sums: Array,
) -> Int:
    """Kernel: one thread finds every tip's distance to the nearest in each of some edges, and sums
    those over each other edge, in one sample. Its working space has those distances, the depths of
    the edge's own tips, and then the stack."""
    work, n = scratch_of(space.scratch, sample, item * space.size), tips.depths.shape[0]
    first_edge, end_edge = span_in(pieces, item)
    for edge in range(first_edge, end_edge):
        _mark_tips(work, edges, sample, edge, tips, _ABSENT)
        top = _start_scan(work, 2 * n)
        for tip in range(n):
            own = work[u64(tip)]
            work[u64(tip)], work[u64(n + tip)] = work[u64(top + _NEAREST)], own
            if tip + 1 < n:
                top = _pass_tip(work, top, own, tips.forks[0, u64(tip + 1)])
        top, at = 2 * n, n - 1
        while at >= 0:
            own, nearest = work[u64(n + at)], min(work[u64(at)], work[u64(top + _NEAREST)])
            work[u64(at)] = (tips.depths[u64(at)] + nearest) * i64(own == _ABSENT)
            top = _pass_tip(work, top, own, tips.forks[0, u64(at)])
            at -= 1
        sum_for_other_edges(work, edges, sample, edge, sums)
    return 0


@portable
def sum_shared_branches(
    sample: Int,
    item: Int,
    pieces: Array,
    space: Workspace,
    edges: LineLists,
    tips: Tips,
    forks: Array,
    sums: Array,
) -> Int:
    """Kernel: one thread sums the branches that each of some edges shares with every later one, in
    one sample. `forks` is from `sum_branches`.

    An edge's *reach* to a tip is how far down its branches follow that tip's path. Each tip of the
    later edge adds the path below its fork, and shares what of that lies within the reach.
    """
    reach, n = scratch_of(space.scratch, sample, item * space.size), tips.depths.shape[0]
    first_edge, end_edge = span_in(pieces, item)
    n_edges = edges.starts.shape[1]
    for edge in range(first_edge, end_edge):
        _mark_tips(reach, edges, sample, edge, tips, i64(0))
        carried = i64(0)
        for tip in range(n):
            carried = max(reach[u64(tip)], min(carried, tips.forks[0, u64(tip)]))
            reach[u64(tip)] = carried
        at, carried = n - 1, i64(0)
        while at >= 0:
            carried = max(reach[u64(at)], carried)
            reach[u64(at)] = carried
            carried = min(carried, tips.forks[0, u64(at)])
            at -= 1
        for other in range(edge + 1, n_edges):
            first, end = slots_of(edges, sample, other)
            total = i64(0)
            for slot in range(first, end):
                within = reach[u64(member(edges, sample, slot))] - forks[u64(sample), u64(slot)]
                total += max(within, i64(0))
            sums[u64(sample), u64(pair_number(n_edges, edge, other))] = total
    return 0
