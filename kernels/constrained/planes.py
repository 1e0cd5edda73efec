"""`disjoint` on a dense input: trades on two bit-sliced planes, one for each side.

A cell is empty, a source or a target. Where two lines differ, the member's *type* is the unordered
pair of their values. A trade rotates the values within each of the three types, as
shuffle/sliced.py does for its single one. No type ever changes, so for any coins it can be undone.
"""

from typing import NamedTuple

from ..base.primitives import Array, Int, i64, portable, state_of, u64
from ..base.random import Key, Stream, next_word, open_lane_streams
from ..base.tables import Pair, Span, pair_in
from ..base.vectors import Lanes, any_set, is_gpu, load, prefetch, splat, store, unknown
from ..shuffle.sliced import END_PAIR, END_STEP, FIRST_PAIR, FIRST_STEP, SlicedTrades

_STEPS_PER_TURN = 16  # after so many, the carries may be complemented


class Planes(NamedTuple):
    """Of all vectors of chains, or of one."""

    sources: Array
    targets: Array


class Column(NamedTuple):
    """What two lines have of one member."""

    my_source: Lanes
    my_target: Lanes
    their_source: Lanes
    their_target: Lanes


class ByType(NamedTuple):
    """A bit for each type. As a value, it is set where the first line has the one named first."""

    source_or_none: Lanes
    target_or_none: Lanes
    source_or_target: Lanes


class Rotations(NamedTuple):
    """A trade that is under way."""

    carries: ByType  # the values that are on their way to the next active members
    met: ByType  # whether there has been an active member
    last_coin: Lanes
    stream: Stream


@portable
def trade_planes(
    vector: Int, item: Int, key: Key, states: Planes, trades: SlicedTrades, chosen: Array
) -> Int:
    """Kernel: one thread makes the trades of one of the `chosen` tasks, in one vector of chains."""
    tasks, pairs, task = trades.tasks, trades.pairs, i64(chosen[item])
    planes = Planes(state_of(states.sources, vector), state_of(states.targets, vector))
    stream = open_lane_streams(key, planes.sources, vector, task)
    steps = (i64(tasks[task, FIRST_STEP]), i64(tasks[task, END_STEP]))
    for pair in range(i64(tasks[task, FIRST_PAIR]), i64(tasks[task, END_PAIR])):
        lines, following = pair_in(pairs, pair), pair_in(pairs, min(pair + 1, pairs.shape[0] - 1))
        rotations = _rotate_all(planes, lines, following, trades.walk, steps, stream)
        coin, following_stream = next_word(rotations.stream)
        carries = _complemented(rotations.carries, rotations.met, coin)
        _pay_first_members(planes, lines, trades.walk, steps, carries, stream)
        stream = following_stream
    return 0


@portable
def _rotate_all(
    planes: Planes, lines: Pair, next_lines: Pair, walk: Array, steps: Span, stream: Stream
) -> Rotations:
    """Pass each value on to the next *active* member of its type. Three in four are active."""
    (a, b), (next_a, next_b), (step, end_step) = lines, next_lines, steps
    zero = splat(planes.sources, 0)
    last_coin, stream = next_word(stream)
    rotations = Rotations(ByType(zero, zero, zero), ByType(zero, zero, zero), last_coin, stream)
    while step < end_step:
        stop = min(step + _STEPS_PER_TURN, end_step)
        while is_gpu() and step + 2 <= stop:  # its loads overlap only if no store is between
            one, other = i64(walk[u64(step)]), i64(walk[u64(step + 1)])
            first = _column_at(planes, (a + one, b + one))
            second = _column_at(planes, (a + other, b + other))
            rotations = _rotate(planes, (a + one, b + one), first, rotations)
            rotations = _rotate(planes, (a + other, b + other), second, rotations)
            step = unknown(step + 2)
        while step < stop:
            member = i64(walk[u64(step)])
            places = (a + member, b + member)
            _fetch(planes, (next_a + member, next_b + member))
            rotations = _rotate(planes, places, _column_at(planes, places), rotations)
            step = unknown(step + 1)
        if step < end_step:
            carries = _complemented(rotations.carries, rotations.met, rotations.last_coin)
            rotations = Rotations(carries, rotations.met, rotations.last_coin, rotations.stream)
    return rotations


@portable
def _rotate(planes: Planes, places: Pair, column: Column, before: Rotations) -> Rotations:
    """One step of a trade. An active member swaps its value with the carry of its type."""
    coin, stream = next_word(before.stream)
    active, carries, met = _active(column, coin | before.last_coin), before.carries, before.met
    flips = ByType(
        active.source_or_none & (column.my_source ^ carries.source_or_none),
        active.target_or_none & (column.my_target ^ carries.target_or_none),
        active.source_or_target & (column.my_source ^ carries.source_or_target),
    )
    _flip(planes, places, column, flips)
    met = ByType(
        met.source_or_none | active.source_or_none,
        met.target_or_none | active.target_or_none,
        met.source_or_target | active.source_or_target,
    )
    return Rotations(_toggled(carries, flips), met, coin, stream)


@portable
def _complemented(carries: ByType, met: ByType, coin: Lanes) -> ByType:
    """Where the carries give the first line a source, a target and nothing, it may as well have the
    three other values. That keeps its sizes, and no rotation would do it."""
    all_differ = carries.source_or_none ^ carries.target_or_none
    all_differ = all_differ & (carries.source_or_none ^ carries.source_or_target)
    turning = coin & all_differ & met.source_or_none & met.target_or_none & met.source_or_target
    return _toggled(carries, ByType(turning, turning, turning))


@portable
def _pay_first_members(
    planes: Planes, lines: Pair, walk: Array, steps: Span, owed: ByType, replay: Stream
) -> None:
    """The first active member of each type got a 0, and is owed the carry. The same coins find it
    again."""
    (a, b), (step, _) = lines, steps
    last_coin, replay = next_word(replay)
    while any_set(owed.source_or_none | owed.target_or_none | owed.source_or_target):
        member = i64(walk[u64(step)])
        column = _column_at(planes, (a + member, b + member))
        coin, replay = next_word(replay)
        active = _active(column, coin | last_coin)
        flips = ByType(
            active.source_or_none & owed.source_or_none,
            active.target_or_none & owed.target_or_none,
            active.source_or_target & owed.source_or_target,
        )
        _flip(planes, (a + member, b + member), column, flips)
        owed, last_coin = _toggled(owed, flips), coin
        step += 1


@portable
def _active(column: Column, coins: Lanes) -> ByType:
    """The member's type, in the chains whose coin is set."""
    as_source = coins & (column.my_source ^ column.their_source)
    as_target = coins & (column.my_target ^ column.their_target)
    as_both = as_source & as_target
    return ByType(as_source ^ as_both, as_target ^ as_both, as_both)


@portable
def _toggled(values: ByType, flips: ByType) -> ByType:
    return ByType(
        values.source_or_none ^ flips.source_or_none,
        values.target_or_none ^ flips.target_or_none,
        values.source_or_target ^ flips.source_or_target,
    )


@portable
def _column_at(planes: Planes, places: Pair) -> Column:
    (mine, theirs), sources, targets = places, planes.sources, planes.targets
    return Column(
        load(sources, mine), load(targets, mine), load(sources, theirs), load(targets, theirs)
    )


@portable
def _fetch(planes: Planes, places: Pair) -> None:
    mine, theirs = places
    prefetch(planes.sources, mine)
    prefetch(planes.targets, mine)
    prefetch(planes.sources, theirs)
    prefetch(planes.targets, theirs)


@portable
def _flip(planes: Planes, places: Pair, column: Column, flips: ByType) -> None:
    """Let the two lines swap their values."""
    mine, theirs = places
    as_source = flips.source_or_none | flips.source_or_target
    as_target = flips.target_or_none | flips.source_or_target
    store(planes.sources, mine, column.my_source ^ as_source)
    store(planes.targets, mine, column.my_target ^ as_target)
    store(planes.sources, theirs, column.their_source ^ as_source)
    store(planes.targets, theirs, column.their_target ^ as_target)
