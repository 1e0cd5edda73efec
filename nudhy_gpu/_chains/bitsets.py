"""Samples as bitsets, which is how a dense side leaves its chains. kernels/base/bitsets.py has
their layout."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._backends import Allocate, Device, allocating_on, cuda, tables_on
from .._backends.cpu import CpuDevice
from .._backends.cuda_device import Blocks, CudaDevice, working_on
from .._backends.threads import allowed_threads
from .._core.ensemble import pieces_of
from .._core.forms import Compact, gpu_holding, on_host
from .._core.memory import require_memory
from .._core.side import Array, ceil_div
from ..kernels.base.bitsets import Bitsets, transpose_bitsets, transpose_in_registers
from ..kernels.base.primitives import BLOCK
from ..kernels.packing.listing import SPARE_PLACES, ListPlaces, list_bitsets
from .packing import write_sheet

_WORDS_PER_ITEM = 256  # that a CPU lists at a time: a block of them stays in its first cache
_LISTED_BY_A_THREAD, _LISTED_BY_A_GPU = 2**21, 2**28  # bytes at a time


def threads_for_words(n_words: int) -> Blocks:
    """A row of threads for each of so many words, with a thread for each lane."""
    return Blocks(ceil_div(n_words, 8), (BLOCK, 8))


class Listable(Compact):
    """A compact form whose lists any device can write."""

    @property
    @abstractmethod
    def n_slots(self) -> int:
        """The incidences of a sample."""

    @abstractmethod
    def write_lists(self, device: Device, members: Any) -> None: ...

    def listed(self, threads: int | None = None, into: Any = None) -> Any:
        shape, what = (len(self), self.n_slots), f"the lists of {len(self):,} samples"

        def write(device: Device, piece: range) -> None:
            rows = slice(piece.start, piece.stop)
            self[rows].write_lists(device, into[rows])

        def pieces(n_bytes: int) -> list[range]:
            return [*pieces_of(range(len(self)), BLOCK * ceil_div(n_bytes, 4 * BLOCK * shape[1]))]

        if (number := gpu_holding(self)) is None:
            if into is None:
                require_memory(4 * shape[0] * shape[1], what, "go through ensemble.batches()")
                into = np.empty(shape, np.int32)
            host, threads = CpuDevice(), threads or allowed_threads()
            each = max(_LISTED_BY_A_THREAD, min(into.nbytes // (4 * threads), 2**24))
            host.map(lambda piece: write(host, piece), pieces(each), threads)
            return into
        gpu = cuda.open_gpu(number)
        into = gpu.lasting(shape, np.int32, what) if into is None else into
        try:
            with working_on(gpu) as device:
                for piece in pieces(min(_LISTED_BY_A_GPU, gpu.free_bytes() // 16 + 1)):
                    write(device, piece)
        except gpu.cupy.cuda.memory.OutOfMemoryError:
            raise gpu.too_small_for(what) from None
        return into


@dataclass(frozen=True, eq=False)
class LineBits:
    """Lines of `n_words` each, for some consecutive samples."""

    blocks: Any  # (blocks, words of a sample, lanes), on any device
    n_words: int
    skipped: int  # the lanes before the first sample
    n_samples: int

    @classmethod
    def empty(cls, allocate: Allocate, n_lines: int, n_bits: int, numbers: range) -> "LineBits":
        """A sample's lane follows from its number, so that copies move whole blocks."""
        n_words, skipped = max(ceil_div(n_bits, 32), 1), numbers.start % BLOCK
        shape = (ceil_div(skipped + len(numbers), BLOCK), n_lines * n_words, BLOCK)
        return cls(allocate(shape, np.uint32), n_words, skipped, len(numbers))

    @property
    def lanes(self) -> range:
        """Those that hold samples, counted through all blocks."""
        return range(self.skipped, self.skipped + self.n_samples)

    def __getitem__(self, samples: slice) -> "LineBits":
        lanes = self.lanes[samples]
        if not lanes:
            return LineBits(self.blocks[:0], self.n_words, 0, 0)
        if lanes.step == 1 or len(lanes) == 1:
            blocks = self.blocks[lanes[0] // BLOCK : lanes[-1] // BLOCK + 1]
            return LineBits(blocks, self.n_words, lanes[0] % BLOCK, len(lanes))
        chosen = np.resize(lanes, (ceil_div(len(lanes), BLOCK), BLOCK))
        blocks = self.blocks[chosen // BLOCK, :, chosen % BLOCK].transpose(0, 2, 1)
        return LineBits(blocks.copy(), self.n_words, 0, len(lanes))

    def n_vectors(self, device: Device) -> int:
        return ceil_div(self.lanes.stop, device.width(BLOCK))

    def on(self, device: Device) -> Bitsets:
        """The same as a kernel's argument."""
        size, lanes = self.blocks.shape[1], device.lanes("u4", BLOCK)
        if device.width(BLOCK) == 1:
            blocks = self.blocks.reshape(-1, BLOCK)
        else:
            blocks = self.blocks.view(lanes).reshape(len(self.blocks), size)
        return Bitsets(blocks, size, self.n_words, self.skipped, self.n_samples)

    def transposed(self, device: Device, lines: Array) -> "LineBits":
        """The crossing lines, with a bit for each of these lines, and then an empty line."""
        made = LineBits.empty(allocating_on(device), 32 * self.n_words + 1, len(lines), self.lanes)
        source, table, target = self.on(device), device.table(lines), made.on(device)
        if isinstance(device, CudaDevice):
            blocks = threads_for_words(len(self.blocks) * self.n_words * made.n_words)
            work = 32 * math.prod(blocks.threads)
            device.launch_blocks(
                transpose_in_registers, blocks, work, source, table, len(lines), target
            )
        else:
            shape = (self.n_vectors(device), made.n_words)
            device.launch(transpose_bitsets, shape, target.size, source, table, target)
        return made

    def unpacked(self) -> Array:
        """On the host, as a byte for each sample, line and bit."""
        words = self.blocks.transpose(0, 2, 1).reshape(-1, self.blocks.shape[1])
        own = np.ascontiguousarray(words[self.skipped :][: self.n_samples], "<u4").view(np.uint8)
        cells = np.unpackbits(own, axis=1, bitorder="little")
        return cells.reshape(self.n_samples, -1, 32 * self.n_words)


@dataclass(frozen=True, eq=False)
class BitLayout:
    """A side's bitsets have a line for each edge and a bit for each node that is not empty."""

    edge_numbers: Array
    places: ListPlaces

    @cached_property
    def every_line(self) -> Array:
        return np.arange(len(self.edge_numbers), dtype=np.uint32)

    def empty(self, allocate: Allocate, numbers: range) -> "SideBits":
        shape = len(self.edge_numbers), len(self.places.node_numbers)
        return SideBits(LineBits.empty(allocate, *shape, numbers), self)


def places_among(numbers: Array, count: int, absent: int) -> Array:
    """Where each number below the count is among these."""
    places = np.full(count, absent, np.uint32)
    places[numbers] = np.arange(len(numbers))
    return places


@dataclass(frozen=True, eq=False)
class SideBits(Listable):
    """One side of some samples, as its edges' bitsets."""

    edges: LineBits
    layout: BitLayout

    def __len__(self) -> int:
        return self.edges.n_samples

    def __getitem__(self, samples: slice) -> "SideBits":
        return SideBits(self.edges[samples], self.layout)

    @property
    def nbytes(self) -> int:
        return int(self.edges.blocks.nbytes)

    @property
    def n_slots(self) -> int:
        return int(self.layout.places.edge_places[-1])

    def moved(self, move: Callable[[Any], Any]) -> "SideBits":
        """To another device."""
        return SideBits(replace(self.edges, blocks=move(self.edges.blocks)), self.layout)

    def segments(self) -> list[Any]:
        blocks, first, end = self.edges.blocks, self.edges.skipped, self.edges.lanes.stop
        if end <= BLOCK:
            return [blocks[:, :, first:end]]
        head = [blocks[0, :, first:]] if first else []
        tail = [blocks[-1, :, : end % BLOCK]] if end % BLOCK else []
        return [*head, blocks[len(head) : end // BLOCK], *tail]

    def line_of_each_node(self, n_nodes: int) -> Array:
        """In a transposition of the edges. All empty nodes share its last."""
        return places_among(self.layout.places.node_numbers, n_nodes, 32 * self.edges.n_words)

    def matrices(self, n_nodes: int, n_edges: int) -> Array:
        layout = self.layout
        nodes = self.moved(on_host).edges.transposed(CpuDevice(), layout.every_line)
        cells = nodes.unpacked()[:, self.line_of_each_node(n_nodes), : len(layout.edge_numbers)]
        if cells.shape[2] == n_edges:
            return cells
        whole = np.zeros((len(self), n_nodes, n_edges), np.uint8)
        whole[:, :, layout.edge_numbers] = cells
        return whole

    def write_lists(self, device: Device, members: Any) -> None:
        edges, places = self.edges, self.layout.places
        narrow = np.promote_types(np.min_scalar_type(places.node_numbers[-1]), "u2")
        written, edges_per_item = members, max(_WORDS_PER_ITEM // edges.n_words, 1)
        work_type = narrow
        if device.runs_items_at_once:
            written = device.empty(len(self), self.n_slots, narrow)
            edges_per_item, work_type = 1, np.dtype("u8")
        n_vectors, size = edges.n_vectors(device), edges.blocks.shape[1]
        items = ceil_div(len(self.layout.edge_numbers), edges_per_item)
        largest = 32 * edges_per_item * edges.n_words + SPARE_PLACES
        work = device.scratch(n_vectors, size + items, largest, work_type)
        arguments = (edges.on(device), tables_on(device, places), edges_per_item, written, work)
        device.launch(list_bitsets, (n_vectors, items), self.n_slots, *arguments)
        if device.runs_items_at_once:
            write_sheet(device, written, members)
