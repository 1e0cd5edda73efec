"""The trades of some sweeps, as the tables of `trade_shared`: a trade for each thread and round."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._backends.cpu import CpuDevice
from ..._core.side import Array, ceil_div, offsets_from, ranges
from ..._core.tables import table_of
from ...kernels.shuffle import sliced_shared as shared
from ...kernels.shuffle.sliced import END_PAIR, END_STEP, FIRST_PAIR, FIRST_STEP
from ...kernels.shuffle.sliced_shared import BANKS, GROUP, MOST_THREADS, WARP, Seating, seat_tasks
from .sliced_schedule import SlicedSweep

_SPARE_GROUPS = 2  # which the kernel loads ahead


class SharedRounds(NamedTuple):
    """See `Rounds` in the kernel's module."""

    trades: Array  # (rounds and a spare one, threads of a team, columns)
    walks: Array


class _Tasks(NamedTuple):
    """Those of several sweeps, in order, with their spans of one table of pairs and one walk."""

    numbers: Array  # each within its sweep
    sweeps: Array
    first_pairs: Array
    n_pairs: Array
    first_steps: Array
    n_steps: Array


def _team_size(n_tasks: int) -> int:
    """For rounds of so many tasks. Whole warps leave seats to spare, and so fewer shared banks."""
    return max(n_tasks, 1) if n_tasks <= WARP else min(WARP * ceil_div(n_tasks, WARP), MOST_THREADS)


def _tasks_of(numbers: range, sweeps: Sequence[SlicedSweep]) -> _Tasks:
    all_trades = [sweep.trades for sweep in sweeps]
    tasks = np.concatenate([trades.tasks for trades in all_trades]).astype(np.int64)
    counts = np.array([len(trades.tasks) for trades in all_trades])
    earlier_pairs = offsets_from([len(trades.pairs) for trades in all_trades])[:-1]
    earlier_steps = offsets_from([len(trades.walk) for trades in all_trades])[:-1]
    return _Tasks(
        numbers=ranges(np.zeros_like(counts), counts),
        sweeps=np.repeat(numbers, counts),
        first_pairs=tasks[:, FIRST_PAIR] + np.repeat(earlier_pairs, counts),
        n_pairs=tasks[:, END_PAIR] - tasks[:, FIRST_PAIR],
        first_steps=tasks[:, FIRST_STEP] + np.repeat(earlier_steps, counts),
        n_steps=tasks[:, END_STEP] - tasks[:, FIRST_STEP],
    )


def _groups_for(n_steps: Array) -> Array:
    return n_steps // GROUP + _SPARE_GROUPS


def most_groups(n_members: int, n_bands: int) -> int:
    """In one round, whose walks share at most so many members among the bands."""
    return n_members // GROUP + _SPARE_GROUPS * n_bands


def _padded_walks(walk: Array, tasks: _Tasks) -> tuple[Array, Array]:
    """The walks in whole groups, and each task's first group."""
    first_steps, examples, walk_of_task = np.unique(tasks.first_steps, True, True)
    n_steps = tasks.n_steps[examples]
    lengths = GROUP * _groups_for(n_steps)
    steps = np.minimum(ranges(first_steps, lengths), np.repeat(first_steps + n_steps - 1, lengths))
    return walk[steps].astype(np.uint32), offsets_from(lengths)[walk_of_task] // GROUP


def _seating(first_lines: Array, first_tasks: Array, n_seats: int) -> Seating:
    seating = Seating(*np.zeros((2, len(first_lines)), np.int64))
    crowding = np.zeros((ceil_div(n_seats, WARP), 2, BANKS), np.int64)
    shape, banks = (1, len(first_tasks) - 1), first_lines // 4 % BANKS
    CpuDevice().launch(seat_tasks, shape, len(banks), first_tasks, banks, crowding, seating)
    return seating


def no_rounds(n_seats: int) -> SharedRounds:
    return SharedRounds(np.zeros((1, n_seats, shared.N_COLUMNS), np.uint32), np.zeros(0, np.uint32))


def shared_rounds(
    numbers: range,
    sweeps: Sequence[SlicedSweep],
    in_bytes: Callable[[Array], Array],
    fewest_seats: int,
) -> SharedRounds:
    """The sweeps of these numbers. `in_bytes` takes offsets into the cells to shared memory.

    A round of tasks with several pairs each becomes as many rounds, in which a task keeps its
    thread. A round with more tasks than a team has threads is cut.
    """
    tasks = _tasks_of(numbers, sweeps)
    pairs = in_bytes(np.concatenate([sweep.trades.pairs for sweep in sweeps]))
    walk = in_bytes(np.concatenate([sweep.trades.walk for sweep in sweeps]))
    walks, first_groups = _padded_walks(walk, tasks)

    sizes = np.array([len(each) for sweep in sweeps for each in sweep.by_round])
    n_seats = _team_size(max(int(sizes.max()), fewest_seats))
    is_first = ranges(np.zeros_like(sizes), sizes) % n_seats == 0
    first_tasks = np.append(np.flatnonzero(is_first), len(is_first))
    seats, is_turned = _seating(pairs[tasks.first_pairs], first_tasks, n_seats)
    first_rounds = offsets_from(np.maximum.reduceat(tasks.n_pairs, first_tasks[:-1]))

    trades = np.zeros((first_rounds[-1] + 1, n_seats, shared.N_COLUMNS), np.uint32)
    trades[..., shared.TASK] = shared.SAME_TASK

    first_staged = first_groups[first_tasks[:-1]]
    end_staged = (first_groups + _groups_for(tasks.n_steps))[first_tasks[1:] - 1]
    trades[first_rounds[:-1], :, shared.FIRST_GROUP] = first_staged[:, None]
    trades[first_rounds[:-1], :, shared.N_GROUPS] = (end_staged - first_staged)[:, None]

    task = np.repeat(np.arange(len(seats)), tasks.n_pairs)  # of each trade
    turn, cut = ranges(np.zeros_like(seats), tasks.n_pairs), np.cumsum(is_first)[task] - 1
    pair = tasks.first_pairs[task] + turn
    columns = {
        shared.ONE_LINE: pairs[pair, is_turned[task]],
        shared.OTHER_LINE: pairs[pair, 1 - is_turned[task]],
        shared.OWN_WALK: 4 * GROUP * (first_groups[task] - first_staged[cut]),
        shared.N_STEPS: tasks.n_steps[task],
        shared.TASK: np.where(turn == 0, tasks.numbers[task], shared.SAME_TASK),
        shared.SWEEP: tasks.sweeps[task],
    }
    trades[first_rounds[cut] + turn, seats[task], : len(columns)] = table_of(columns)
    return SharedRounds(trades, walks)
