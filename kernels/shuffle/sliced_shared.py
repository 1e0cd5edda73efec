"""The arguments of `trade_shared`, in sliced_shared.cu, and the seating of its threads."""

from typing import NamedTuple

from ..base.cuda_c import BlockKernel
from ..base.primitives import Array, Int, cpu_inline, i64
from ..base.random import Key
from ..base.tables import ONE, OTHER

MOST_THREADS = 512  # in a block
WARP = BANKS = 32  # threads that step together; and the words that shared memory serves at once
GROUP = 4  # members of a walk, which are loaded together

# The columns of the trades. An idle thread has no steps.
ONE_LINE, OTHER_LINE, OWN_WALK, N_STEPS, TASK, SWEEP = range(6)  # the walk is among those staged
FIRST_GROUP, N_GROUPS = 6, 7  # of the walks that are staged in shared memory; alike in a round
N_COLUMNS = 8
SAME_TASK = 2**32 - 1  # the thread's stream goes on from its last trade


class Matrices(NamedTuple):
    """How a matrix lies in shared memory."""

    observed: Array
    n_quads: Int  # its size, in units of 16 bytes
    n_cells: Int  # without the padding
    n_columns: Int
    pitch: Int  # the cells from one row to the next


class Rounds(NamedTuple):
    """The trades of some sweeps."""

    trades: Array  # one for each thread of a team, round after round; and a spare round
    walks: Array  # each has two groups more than it fills, padded with a member of its own
    n_rounds: Int
    most_groups: Int  # that shared memory has room for


class SavedStates(NamedTuple):
    """The matrices between launches, as `trade_sliced` holds them."""

    cells: Array
    n_matrices: Int
    are_read: Int  # or else the chains start from the observed matrix
    are_written: Int


class Packing(NamedTuple):
    """The bitsets that are written at the end, if there are any blocks."""

    edge_cells: Array
    node_cells: Array  # padded to whole words
    n_edges: Int
    n_nodes: Int
    blocks: Array
    n_blocks: Int
    first_block: Int  # that the first matrix falls into: -1 if it only fills a word


trade_shared: BlockKernel[Key, Matrices, Rounds, SavedStates, Packing] = BlockKernel(
    "shuffle/sliced_shared.cu", "trade_shared"
)


class Seating(NamedTuple):
    """Who makes each task's trades."""

    seats: Array  # the thread within its team
    is_turned: Array  # whether the two lines change places, which leaves a trade as it is


@cpu_inline
def seat_tasks(
    _: Int, round: Int, first_tasks: Array, banks: Array, crowding: Array, seating: Seating
) -> Int:
    """Kernel: one call seats the tasks of one round, each in the warp where its two lines share
    their `banks` with the fewest others.

    `crowding` has room for a count for each warp, each of the two lines and each bank.
    """
    n_warps = crowding.shape[0]
    for warp in range(n_warps):
        for bank in range(BANKS):
            crowding[warp, ONE, bank] = crowding[warp, OTHER, bank] = 0
    for task in range(first_tasks[round], first_tasks[round + 1]):
        least, seat, is_turned = i64(2 * WARP), i64(0), i64(0)
        for warp in range(n_warps):
            seated = i64(0)
            for bank in range(BANKS):
                seated += crowding[warp, ONE, bank]
            for turned in range(2):
                sharing = crowding[warp, ONE, banks[task, turned]]
                sharing += crowding[warp, OTHER, banks[task, 1 - turned]]
                if seated < WARP and sharing < least:
                    least, seat, is_turned = sharing, WARP * warp + seated, turned
        seating.seats[task], seating.is_turned[task] = seat, is_turned
        crowding[seat // WARP, ONE, banks[task, is_turned]] += 1
        crowding[seat // WARP, OTHER, banks[task, 1 - is_turned]] += 1
    return 0
