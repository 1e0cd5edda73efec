"""The one way in which an analysis runs over a hypergraph or an ensemble: a *measure* is given
one portion of samples after another, where they lie, and returns a row for each sample."""

import math
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate, repeat
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..._backends import Arguments, Device, allocating_on, cuda, launch_in_waves
from ..._backends.cpu import CpuDevice
from ..._backends.cuda_device import working_on
from ..._backends.interrupts import interruptibly
from ..._backends.threads import allowed_threads, limiting_blas
from ..._chains.bitsets import Listable, SideBits
from ..._core.ensemble import (
    Ensemble,
    aligned_pieces,
    form_of,
    gpu_number_of,
    held_side,
    holds_tables,
    numbers_of,
    recipe_of,
)
from ..._core.errors import InputError, warn
from ..._core.forms import gpu_holding, on_host
from ..._core.hypergraph import Hypergraph, cached, side_of
from ..._core.memory import how_many_fit, require_memory
from ..._core.models import Kept
from ..._core.side import Array, ceil_div
from ...kernels.base.primitives import BLOCK
from ...kernels.base.tables import Workspace
from ...kernels.statistics.line_sums import sum_in_order
from .common import Data, observed_of, stacked
from .sample_lines import Layout, SampleLines, pieces_by_work

T = TypeVar("T")

# The bytes of a portion. Lists are read out of order, so they must stay in a cache. Bitsets are
# read a block at a time, and more of them leave less of the time to Python.
_LIST_BYTES, _BITSET_BYTES, _GPU_BYTES = 2**22, 2**24, 2**30
_MOST_PIECES, _STEPS_PER_PIECE = 2**12, 2**12
_MOST_BLOCK_BYTES, _MOST_CELLS_PER_INCIDENCE = 2**28, 100
_MOST_INCIDENCES_UNWATCHED = 2000  # of a call that is too short for Ctrl-C to matter
_MOST_INCIDENCES_OF_SHORT_ITEMS = 20_000
_LARGEST_FOR_ONE_THREAD = 1000  # nodes; below this, BLAS's threads mostly wait for each other


class UndefinedError(InputError):
    """Raised for a hypergraph. For a sample, the result is NaN instead."""

    def __init__(self, message: str, length: int = 0) -> None:
        super().__init__(message)
        self.length = length


def holds_bits(data: Data, side: str | None) -> bool:
    return isinstance(data, Ensemble) and form_of(data, side) is SideBits


@dataclass
class Portion:
    """As many samples of a batch as fit a cache or a card, where they lie."""

    device: Device
    data: Data
    first_number: int = 0  # of its samples
    undefined: list[UndefinedError] = field(default_factory=list)
    _made: dict[Hashable, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.data) if isinstance(self.data, Ensemble) else 1

    @property
    def observed(self) -> Hypergraph:
        return observed_of(self.data)

    def __getitem__(self, index: int) -> Hypergraph:
        return self.data[index] if isinstance(self.data, Ensemble) else [self.data][index]

    def __iter__(self) -> Iterator[Hypergraph]:
        return iter(self.data if isinstance(self.data, Ensemble) else [self.data])

    def fresh(self) -> "Portion":
        """A copy, whose lists are dropped as soon as it is."""
        return replace(self, _made={})

    def _once(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def plan(self, key: Hashable, make: Callable[[], T]) -> T:
        """Tables that follow from the margins: made once, unless the model changes the degrees."""
        if self.keeps_degrees:
            return cached(self.observed, ("statistic", key), make)
        return self._once(key, make)

    @property
    def keeps_degrees(self) -> bool:
        return not isinstance(self.data, Ensemble) or recipe_of(self.data).keeps(Kept.DEGREES)

    def _held(self, side: str | None) -> Any:
        if not isinstance(self.data, Ensemble):
            return self.data.members(side)[None]
        return held_side(self.data, side)

    def held_bits(self, side: str | None) -> SideBits | None:
        """The side's bitsets, if it was drawn as such."""
        if not holds_bits(self.data, side):
            return None
        bits: SideBits = self._held(side)
        return bits.moved(on_host) if isinstance(self.device, CpuDevice) else bits

    def _members(self, side: str | None) -> Any:
        held = self.held_bits(side) or self._held(side)
        if isinstance(held, Listable):
            members = allocating_on(self.device)((len(self), held.n_slots), np.int32)
            held.write_lists(self.device, members)
            return members
        if gpu_holding(held) is not None and not isinstance(self.device, CpuDevice):
            return held if held.flags.c_contiguous else held.copy()
        # To Numba, a read-only array is another type.
        return np.require(on_host(held), np.int32, ["C", "W"])

    def natural_layout(self, side: str | None) -> Layout:
        """The edges in their own order."""
        own = side_of(self.observed, side)
        return cached(self.observed, ("layout", side), lambda: Layout.packed(own.sizes[None]))

    def edges(self, side: str | None) -> SampleLines:
        """Each edge's nodes. The edges are numbered from the largest."""
        layout = self.natural_layout(side).by_size
        return self._once(
            ("edges", side), lambda: SampleLines(self.device, self._members(side), layout)
        )

    def sources_and_targets(self) -> tuple[SampleLines, SampleLines]:
        """Both in the targets' order."""
        return self.edges_beside("source", "target"), self.edges("target")

    def edges_beside(self, side: str | None, leading: str | None) -> SampleLines:
        """The edges in the order that they have on the leading side."""
        own, order = self.natural_layout(side), self.natural_layout(leading).order
        layout = cached(self.observed, ("layout", side, leading), lambda: own.taken(order))
        return self.edges(side).laid_out(layout)

    def node_layout(self, side: str | None) -> Layout:
        def make() -> Layout:
            if self.keeps_degrees:
                return Layout.packed(self.observed.degrees(side)[None])
            n_nodes, members = self.observed.n_nodes, self.edges(side).members
            cells = members + n_nodes * np.arange(len(self))[:, None]
            return Layout.packed(
                np.bincount(cells.ravel(), minlength=n_nodes * len(self)).reshape(len(self), -1)
            )

        return self.plan(("degrees", side), make)

    def nodes(self, side: str | None) -> SampleLines:
        """Each node's edges."""
        return self._once(
            ("nodes", side), lambda: self.edges(side).transposed(self.node_layout(side))
        )

    def by_degree(self, side: str | None) -> tuple[SampleLines, SampleLines]:
        """The edges and the nodes, with the nodes too numbered from the largest."""
        nodes = self.nodes(side).laid_out(self.node_layout(side).by_size)
        return nodes.transposed(self.natural_layout(side).by_size), nodes

    def edges_renumbered(self, side: str | None, order: Array) -> SampleLines:
        """The edges in their own order, with each node's place in `order` for it, and sorted."""

        def make() -> SampleLines:
            natural = self.natural_layout(side)
            nodes = self.nodes(side).laid_out(self.node_layout(side).taken(order[None]))
            return nodes.transposed(natural.by_size).laid_out(natural)

        return self._once(("renumbered", side, order.tobytes()), make)

    def launch_by_work(
        self,
        kernel: Callable[[Any, Any, Any, Workspace, *Arguments], Any],
        work: Array,
        size: int,
        dtype: Any,
        *arguments: *Arguments,
    ) -> None:
        """Run a kernel over lines that each take about so many steps, with a working space."""
        total = int(work.sum())
        pieces = pieces_by_work(work.astype(np.int64), max(total // _MOST_PIECES, _STEPS_PER_PIECE))
        launch_in_waves(self.device, kernel, len(self), pieces, total, size, dtype, *arguments)

    def zeros(self, width: int, dtype: Any = np.int64) -> Any:
        """A row for each sample."""
        return self.device.zeros((len(self), width), dtype)

    def run_on_cpu(
        self,
        kernel: Callable[[Any, Any, *Arguments, Any, Any], Any],
        width: int,
        dtype: Any,
        *arguments: *Arguments,
    ) -> Array:
        """Run a kernel of (0, sample, *arguments, stop, results), which fills a row for each
        sample. It may take any time, if it ends soon after the flag `stop` is raised."""
        device, results = self.device, self.zeros(width, dtype)
        assert isinstance(device, CpuDevice)
        n_incidences = len(self) * self.observed.n_incidences

        def run() -> None:
            shape = (1, len(self))
            device.launch(kernel, shape, 64 * n_incidences, *arguments, device.stop, results)

        if n_incidences <= _MOST_INCIDENCES_UNWATCHED:
            run()
        else:
            interruptibly(run, device.cancel)
        return results


Measure = Callable[[Portion], Any]


def one_by_one(
    function: Callable[[Any], Any], each_of: Callable[[Portion], Iterable[Any]] = iter
) -> Measure:
    """The measure of a plain function of one hypergraph, or of what else is made of each sample."""

    def measure(portion: Portion) -> list[Any]:
        results = []
        for sample in each_of(portion):
            try:
                results.append(function(sample))
            except UndefinedError as error:
                portion.undefined.append(error)
                results.append(np.full(error.length, np.nan))
        return results

    return measure


@dataclass(frozen=True)
class Workplace:
    """The portions of a batch, and the device and threads that are to read them."""

    device: Device
    host: CpuDevice
    threads: int
    portions: list[Portion]
    gpu: cuda.Gpu | None = None

    def map(self, task: Callable[[Any], T], jobs: list[Any]) -> list[T]:
        return self.host.map(task, jobs, self.threads)

    def room_for(self, shape: tuple[int, ...], dtype: Any, what: str) -> Any:
        if self.gpu is not None:
            return self.gpu.lasting(shape, dtype, what)
        require_memory(math.prod(shape) * np.dtype(dtype).itemsize, what, "use smaller batches")
        return np.empty(shape, dtype)

    def zeros(self, shape: tuple[int, ...], dtype: Any, what: str) -> Any:
        """An array that outlasts the workplace."""
        if self.gpu is None:
            return np.zeros(shape, dtype)
        array = self.gpu.lasting(shape, dtype, what)
        array.fill(0)
        return array


class ByBits(NamedTuple):
    """Says that a measure reads a side as bitsets if it is held so, and if that is quicker."""

    side: str | None


def _is_dense(data: Data, by_bits: ByBits | None) -> bool:
    """Whether the measure will probably read bitsets, which come in blocks of samples."""
    if by_bits is None:
        return False
    observed = observed_of(data)
    n_slots = len(side_of(observed, by_bits.side).members)
    is_full = observed.n_nodes * observed.n_edges <= _MOST_CELLS_PER_INCIDENCE * n_slots
    return is_full or holds_bits(data, by_bits.side)


def _bytes_read(data: Data, by_bits: ByBits | None) -> int:
    """What is made of one sample for a measure to read."""
    observed = observed_of(data)
    if isinstance(data, Ensemble) and holds_tables(data):
        return 1
    if by_bits is None or not holds_bits(data, by_bits.side):
        return 8 * observed.n_incidences + 4 * observed.n_nodes + 1
    assert isinstance(data, Ensemble)
    return held_side(data[:1], by_bits.side).nbytes // BLOCK + 1


@contextmanager
def workplace(
    data: Data,
    portable: bool,
    sample_bytes: int,
    threaded: bool = True,
    by_bits: ByBits | None = None,
) -> Iterator[Workplace]:
    """The samples in portions: on their GPU if the work is portable, and otherwise on the CPU."""
    host, sample_bytes = CpuDevice(), sample_bytes + _bytes_read(data, by_bits)
    if not isinstance(data, Ensemble):
        yield Workplace(host, host, allowed_threads(), [Portion(host, data)])
    elif portable and (number := gpu_number_of(data)) is not None:
        gpu = cuda.open_gpu(number)
        size = max(min(_GPU_BYTES, gpu.free_bytes() // 4) // (4 * sample_bytes), 1)
        try:
            with working_on(gpu) as device:
                portions = [Portion(device, each, each.start) for each in data.batches(size)]
                yield Workplace(device, host, 1, portions, gpu)
        except gpu.cupy.cuda.memory.OutOfMemoryError:
            raise gpu.too_small_for(f"the results of {len(data):,} samples") from None
    else:
        in_blocks = _is_dense(data, by_bits) and BLOCK * sample_bytes <= _MOST_BLOCK_BYTES
        unit, most = (BLOCK, _BITSET_BYTES) if in_blocks else (1, _LIST_BYTES)
        threads = how_many_fit(allowed_threads(), 4 * unit * sample_bytes) if threaded else 1
        n_portions = threads * ceil_div(len(data) * sample_bytes, threads * most)
        if recipe_of(data).keeps(Kept.SIZES):
            size = unit * ceil_div(len(data), n_portions * unit)
            # Bitsets lie in blocks by their samples' numbers.
            places = range(data.start, data.start + len(data))
            pieces = aligned_pieces(places, repeat(size), unit)
            parts = (data[each.start - data.start :][: len(each)] for each in pieces)
            portions = [Portion(host, each, each.start) for each in parts]
        else:  # each sample has a layout of its own
            portions = [Portion(host, *each) for each in zip(data, numbers_of(data), strict=True)]
        yield Workplace(host, host, threads, portions)


def evaluate(
    data: Data,
    measure: Measure,
    *,
    portable: bool = False,
    stays: bool = False,
    threaded: bool = True,
    sample_bytes: int = 0,
    by_bits: ByBits | None = None,
) -> Any:
    """The measure's row for a hypergraph, or all its rows for an ensemble.

    A `portable` measure launches only portable kernels, and so runs on a batch's GPU. Its result is
    left there if it `stays`. `sample_bytes` is the memory that it takes beyond a sample's lists.
    """
    small = observed_of(data).n_nodes <= _LARGEST_FOR_ONE_THREAD
    if isinstance(data, Ensemble) and not len(data):
        return stacked(measure(Portion(CpuDevice(), data.observed)))[:0]
    undefined: list[UndefinedError] = []
    with workplace(data, portable, sample_bytes, threaded, by_bits) as place:

        def run(portion: Portion) -> Any:
            return measure(replace(portion.fresh(), undefined=undefined))

        shared = place.threads > 1 and len(place.portions) > 1
        with (
            nullcontext()
            if portable
            else limiting_blas(1 if small or shared else allowed_threads())
        ):
            gather = partial(_gathered, data, place if stays else replace(place, gpu=None), run)
            # A portable kernel cannot be told to stop, and one item of a large input may be long.
            is_large = observed_of(data).n_incidences > _MOST_INCIDENCES_OF_SHORT_ITEMS
            is_watched = portable and is_large and place.device is place.host
            rows = interruptibly(gather, place.host.cancel) if is_watched else gather()
    if isinstance(data, Ensemble):
        if undefined:
            warn(f"{len(undefined)} samples give NaN: {undefined[0]}", RuntimeWarning)
        return rows
    if undefined:
        raise undefined[0]
    return rows[0].item() if isinstance(rows[0], np.generic) and not stays else rows[0]


def _gathered(data: Data, place: Workplace, run: Measure) -> Any:
    if not isinstance(data, Ensemble):
        return run(place.portions[0])
    if not recipe_of(data).keeps(Kept.SIZES):  # so that rows may differ in length
        return stacked([rows[0] for rows in place.map(run, place.portions)])
    made: list[Any] = []
    lock = threading.Lock()

    def fill(task: tuple[int, Portion]) -> None:
        first, rows = task[0], run(task[1])
        with lock:
            if not made and isinstance(rows, list):
                made.append([None] * len(data))
            elif not made:
                what = f"the results of {len(data):,} samples"
                made.append(place.room_for((len(data), *rows.shape[1:]), rows.dtype, what))
        if place.gpu is not None:
            rows = place.gpu.cupy.asarray(rows)
        elif not isinstance(rows, list):
            rows = on_host(rows)
        made[0][first : first + len(rows)] = rows

    firsts = accumulate(map(len, place.portions), initial=0)
    place.map(fill, list(zip(firsts, place.portions, strict=False)))
    return stacked(made[0])


def share_of(part: Any, whole: Any) -> Array:
    """NaN where there is nothing to share."""
    return part / np.where(whole == 0, np.nan, whole)


def weighted_sums(counts: Any, weights: Array) -> Array:
    """The sum of each row, strictly in order, so that it is rounded alike in any portion."""
    sums, rows = np.empty(len(counts)), np.ascontiguousarray(on_host(counts))
    CpuDevice().launch(sum_in_order, (1, len(rows)), rows.size, rows, weights, sums)
    return sums
