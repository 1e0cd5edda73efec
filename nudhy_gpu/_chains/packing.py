"""The launches by which several chains write their samples. The kernels are in kernels/packing/."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._backends import Arguments, Device
from .._backends.cuda_device import Blocks, CudaDevice
from .._core.side import Array, Side, ceil_div
from ..kernels.constrained.strata import gather_members
from ..kernels.packing import sheet
from ..kernels.packing.pack import (
    EDGES_PER_ITEM,
    SORT_WORDS_PER_SLOT,
    ChainLists,
    Output,
    copy_lists,
    pack_lists,
)
from ..kernels.shuffle.exact import VALUES_PER_ITEM
from .plans import Bundle


def write_sheet(device: Device, cells: Any, members: Any, skipped: int = 0) -> None:
    """Copy the columns of a GPU's sheet into the samples' rows, after any `skipped`."""
    assert isinstance(device, CudaDevice)
    rows = sheet.SampleRows(members, *members.shape)
    across = ceil_div(rows.n_samples, sheet.TILE_SAMPLES)
    blocks = Blocks(across * ceil_div(rows.n_places, sheet.TILE_PLACES), sheet.THREADS)
    kernel = sheet.transpose_tiled.for_cells_of(cells.itemsize)
    work = sheet.TILE_SAMPLES * sheet.TILE_PLACES
    device.launch_blocks(kernel, blocks, work, sheet.Sheet(cells, cells.shape[1], skipped), rows)


class ListPacker:
    """Writes states that hold a list for each edge, in any order of the edges."""

    def __init__(self, offsets: Array, places: Array, n_nodes: int) -> None:
        """Each edge starts at its offset in a state, and at its place in a sample."""
        self._offsets, self._places, self._n_nodes = offsets, places, n_nodes
        self._n_slots, self._n_items = int(offsets[-1]), ceil_div(len(places), EDGES_PER_ITEM)
        item_starts = np.append(offsets[::EDGES_PER_ITEM], self._n_slots)
        self._largest_item = int(np.diff(item_starts).max())

    def pack(self, bundle: Bundle, states: Any, members: Any, ordered: bool) -> None:
        """Each edge is sorted if `ordered`."""
        self.pack_with(pack_lists, bundle, states, members, ordered)

    def pack_with(
        self,
        kernel: Callable[[Any, Any, ChainLists, Output, Any, Any, *Arguments], Any],
        bundle: Bundle,
        states: Any,
        members: Any,
        ordered: bool,
        *further: *Arguments,
    ) -> None:
        """Pack by a kernel that takes the arguments of `pack_lists`, and then further ones."""
        device, shape = bundle.device, (bundle.count, self._n_items)
        total, largest = (SORT_WORDS_PER_SLOT * n for n in (self._n_slots, self._largest_item))
        lists = ChainLists(states, device.table(self._offsets))
        output = Output(members, device.table(self._places), self._n_nodes)
        scratch = device.scratch(bundle.count, total, largest, np.uint32)
        device.launch(kernel, shape, self._n_slots, lists, output, int(ordered), scratch, *further)


class Repacker(ListPacker):
    """Writes one side whose members lie in another order than that of its edges."""

    def __init__(self, side: Side, n_nodes: int, order: Array) -> None:
        """`order` has, for each of the side's slots, where its member lies."""
        offsets = side.offsets.astype(np.uint32)
        super().__init__(offsets, offsets[:-1], n_nodes)
        self.order = order

    def repack(self, bundle: Bundle, rows: Any, members: Any, sort: bool) -> None:
        """Write the side from a row for each chain, which may be the output's own."""
        device, count, n_slots = bundle.device, bundle.count, self._n_slots
        states = device.empty(count, n_slots, np.uint32)
        shape = (count, ceil_div(n_slots, VALUES_PER_ITEM))
        device.launch(gather_members, shape, n_slots, rows, device.table(self.order), states)
        if sort:
            self.pack(bundle, states, members, ordered=True)
        else:
            lists = ChainLists(states, device.table(self._offsets))
            device.launch(copy_lists, (count, self._n_items), n_slots, lists, members)
