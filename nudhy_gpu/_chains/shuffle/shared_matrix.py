"""A bit-sliced matrix in a GPU's shared memory: its layout there, and the launches that move it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._backends.cuda_device import Blocks, CudaDevice
from ..._core.side import Array, ceil_div
from ...kernels.base.primitives import BLOCK
from ...kernels.base.random import Key
from ...kernels.shuffle.sliced import END_PAIR, END_STEP, FIRST_PAIR, FIRST_STEP, CellMap
from ...kernels.shuffle.sliced_shared import (
    MOST_THREADS,
    Matrices,
    Packing,
    Rounds,
    SavedStates,
    trade_shared,
)
from ..bitsets import LineBits
from ..plans import WORD, Bundle
from ..schedules import TableCache
from .shared_rounds import SharedRounds, most_groups, no_rounds, shared_rounds
from .sliced_schedule import SlicedSweep

_QUAD = 16  # bytes, which a thread copies at once
_THREADS_WANTED = 128  # in a block: a warp for each of a multiprocessor's schedulers
_BYTES_PER_THREAD = 1024  # at most, so that a matrix with few trades is packed quickly too
# By projection, a step takes a fifth as long here as in global memory. Where more matrices than
# these must take turns, a multiprocessor beats that memory only with so many busy threads.
_FEW_TURNS, _BUSY_THREADS = 3, 32


class SharedTuning(NamedTuple):
    """How shared memory is used. None of it changes a bit."""

    cell_bytes: tuple[int, ...] = (4, 2)  # the first that suits is taken
    sweeps_per_launch: int = 32
    fewest_teams: int = 1  # in a block, where they fit


class SharedMatrix:
    """A plan's matrix, in cells of this size. Its rows are an odd number of words apart, so that
    neighbouring lines of either axis start in different banks."""

    def __init__(
        self,
        observed: Array,
        cell_map: CellMap,
        sweep: Callable[[int], SlicedSweep] | None,
        n_bands: int,
        cell_bytes: int,
        tuning: SharedTuning,
    ) -> None:
        """`observed` has the matrix's shape. `sweep` is None if nothing can move."""
        self._observed, self._cell_map, self._sweep = observed, cell_map, sweep
        self._cell_bytes, self._tuning = cell_bytes, tuning
        self._per_word, (n_rows, self._n_columns) = 4 // cell_bytes, observed.shape
        self._pitch = (ceil_div(self._n_columns, self._per_word) | 1) * self._per_word
        self.n_bytes = _QUAD * ceil_div(n_rows * self._pitch * cell_bytes, _QUAD)
        self._most_groups = most_groups(max(observed.shape), n_bands)
        self._remembered = TableCache()

    def _in_bytes(self, offsets: Array) -> Array:
        rows, columns = np.divmod(offsets.astype(np.int64), self._n_columns)
        return (rows * self._pitch + columns) * self._cell_bytes

    @cached_property
    def _image(self) -> Array:
        image = np.zeros(self.n_bytes // self._cell_bytes, f"u{self._cell_bytes}")
        cells = self._in_bytes(np.flatnonzero(self._observed)) // self._cell_bytes
        image[cells] = np.iinfo(image.dtype).max
        return image

    @cached_property
    def _lines(self) -> CellMap:
        edges, nodes = (self._in_bytes(each).astype(np.uint32) for each in self._cell_map)
        return CellMap(edges, np.pad(nodes, (0, -len(nodes) % WORD)))

    @cached_property
    def _busy_threads(self) -> float:
        """Of one team, on average over a sweep."""
        if self._sweep is None:
            return np.inf
        trades, _, by_round = self._sweep(0)
        tasks = trades.tasks.astype(np.int64)
        n_pairs = tasks[:, END_PAIR] - tasks[:, FIRST_PAIR]
        steps = n_pairs * (tasks[:, END_STEP] - tasks[:, FIRST_STEP])
        return float(steps.sum() / sum(steps[each].max(initial=0) for each in by_round))

    def _how_many_fit(self, device: CudaDevice) -> int:
        """In one block, beside the walks."""
        return max(device.shared_bytes - _QUAD * self._most_groups, 0) // self.n_bytes

    def suits(self, device: CudaDevice, n_words: int, is_saved_every_sweep: bool) -> bool:
        """Whether it fits, and is quicker there than in global memory."""
        if not (resident := self._how_many_fit(device)):
            return False
        if n_words * self._per_word <= _FEW_TURNS * resident * device.multiprocessors:
            return True
        is_busy = resident * self._busy_threads >= _BUSY_THREADS * self._per_word
        return is_busy and not is_saved_every_sweep

    def rounds(self, sweeps: range) -> SharedRounds:
        if not sweeps or (sweep := self._sweep) is None:
            return self._remembered(None, lambda: no_rounds(_THREADS_WANTED))
        seats = min(self.n_bytes // _BYTES_PER_THREAD, _THREADS_WANTED)
        return self._remembered(
            sweeps, lambda: shared_rounds(sweeps, [*map(sweep, sweeps)], self._in_bytes, seats)
        )

    def _blocks(self, device: CudaDevice, n_matrices: int, n_seats: int) -> Blocks:
        """Small teams share a block, but only once every multiprocessor has one."""
        wanted = min(_THREADS_WANTED // n_seats, ceil_div(n_matrices, device.multiprocessors))
        most = min(self._how_many_fit(device), MOST_THREADS // n_seats)
        teams = min(max(wanted, self._tuning.fewest_teams), most)
        n_bytes = _QUAD * self._most_groups + teams * self.n_bytes
        return Blocks(ceil_div(n_matrices, teams), (n_seats, teams), n_bytes)

    def launch(
        self, bundle: Bundle, key: Key, sweeps: range, states: Any, bits: LineBits | None = None
    ) -> None:
        """Take these sweeps, and write any `bits`. The first sweep starts from the observed matrix,
        and a later one from the `states`, which are kept up to date unless they are None."""
        device, n_matrices = bundle.device, bundle.spanned(WORD) * self._per_word
        assert isinstance(device, CudaDevice)
        image, (trades, walks) = device.table(self._image), self.rounds(sweeps)
        matrices = Matrices(
            image, self.n_bytes // _QUAD, self._observed.size, self._n_columns, self._pitch
        )
        rounds = Rounds(
            device.table(trades), device.table(walks), len(trades) - 1, self._most_groups
        )
        saved = SavedStates(
            cells=0 if states is None else states.view(image.dtype),
            n_matrices=n_matrices,
            are_read=int(sweeps.start > 0),
            are_written=int(states is not None and (len(sweeps) > 0 or bits is None)),
        )
        packing = Packing(
            edge_cells=device.table(self._lines.edge_cells),
            node_cells=device.table(self._lines.node_cells),
            n_edges=len(self._cell_map.edge_cells),
            n_nodes=len(self._cell_map.node_cells),
            blocks=0 if bits is None else bits.blocks,
            n_blocks=0 if bits is None else len(bits.blocks),
            first_block=-(bundle.first % WORD // BLOCK),
        )
        kernel = trade_shared.for_cells_of(self._cell_bytes)
        blocks = self._blocks(device, n_matrices, trades.shape[1])
        # A sweep has a dozen rounds or so, each with a step for every two cells.
        work = blocks.threads[1] * self._observed.size * (1 + 6 * len(sweeps))
        device.launch_blocks(kernel, blocks, work, key, matrices, rounds, saved, packing)
