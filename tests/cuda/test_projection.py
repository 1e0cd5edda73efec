"""The projection of block kernels, against a simulator's times for two prototypes."""

import numpy as np
import pytest
from nudhy_gpu.kernels.shuffle import sliced_shared as columns

import nudhy_gpu as nd
from nudhy_gpu._backends.cuda_device import Blocks
from nudhy_gpu._chains.methods import plan_for

from ..helpers import ROOT

PROTOTYPES = ROOT.parent / "shared" / "prototypes"
MATRIX = nd.Hypergraph.from_incidence(np.random.default_rng(0).random((100, 200)) < 0.2)


def projected_cycles(source, blocks, arguments):
    from nudhy_gpu._backends.cuda_c_compiler import compile_source

    from ..ptx.projection import cycles_of_blocks

    if not (PROTOTYPES / source).exists():
        pytest.skip(f"needs the prototypes in {PROTOTYPES}")
    ptx = compile_source((PROTOTYPES / source).read_text(), 80).ptx
    arrays = [each for each in arguments if isinstance(each, np.ndarray)]
    parameters = [
        np.array([each.ctypes.data], np.uint64)
        if isinstance(each, np.ndarray)
        else np.array([each])
        for each in arguments
    ]
    return cycles_of_blocks(ptx, blocks, parameters, sum(each.nbytes for each in arrays))


def aligned(array):
    from ..ptx.device import PtxDevice

    copy = PtxDevice().empty(1, array.size, np.uint32).reshape(array.shape)
    copy[...] = array
    return copy


def test_the_dense_prototype_is_projected_as_it_was_simulated():
    """Its matrix has a spare row and a spare column of zeros, with which walks are padded."""
    (plan,) = plan_for(MATRIX, "degs", "shuffle").parts
    own, groups = plan.shared_matrices[0].rounds(range(6))
    image, n_rounds = np.pad(plan.side.template.reshape(200, 100), (0, 1)), len(own) - 1
    trades, walks = np.zeros((n_rounds + 1, 128, 4), int), np.zeros((n_rounds + 1, 256), int)
    trades[..., 0] = own[..., columns.ONE_LINE] // 4 | own[..., columns.OTHER_LINE] // 4 << 16
    trades[..., 1:] = own[..., [columns.TASK, columns.SWEEP, columns.N_STEPS]]
    for walk, (first, n_steps) in zip(
        walks, own[:-1, 0, [columns.FIRST_GROUP, columns.N_STEPS]], strict=False
    ):
        walk[:] = 4 * (100 if n_steps == 100 else 200 * 101)
        walk[:n_steps] = groups[4 * first :][:n_steps]
    nodes = np.append(plan.side.cell_map.node_cells, [100] * 28).reshape(4, 32)
    tiles = 4 * (plan.side.cell_map.edge_cells[None, :, None] // 100 * 101 + nodes.T[:, None, :])
    cells, bits = aligned(np.pad(image.ravel(), (0, 3))), aligned(np.zeros((1024, 800)))
    arguments = [np.uint64(1), np.uint64(0), cells, np.uint32(len(cells) // 4), aligned(trades)]
    arguments += [aligned(walks), np.uint32(n_rounds), aligned(tiles), np.uint32(800), bits]

    blocks = Blocks(32, (128, 1), 2048 + cells.nbytes)
    cycles = projected_cycles("dense_shared.cu", blocks, arguments)
    drawn = np.unpackbits(bits[:32].view("u1"), bitorder="little").reshape(32, 200, 128)[..., :100]
    assert np.array_equal(drawn.mT, nd.sample(MATRIX, 32, steps=6, seed=1).incidence())
    print(f"{cycles:,.0f} cycles")
    assert n_rounds == 72 and 1 / 1.5 < cycles / 666_000 < 1.5


def test_the_transposing_prototype_is_projected_as_it_was_simulated():
    """The simulator's input was one side of iaf1260b, of about this many places."""
    n_chains, n_places = 1024, 4442
    sheet, members = (
        aligned(np.zeros(n_places * n_chains // 2)),
        np.zeros((n_chains, n_places), "i4"),
    )
    blocks = Blocks(n_chains // 64 * -(-n_places // 32), (256, 1))
    arguments = [sheet, np.uint32(n_chains), np.uint32(n_places), members]
    cycles = projected_cycles("transpose_tiled.cu", blocks, arguments)
    print(f"{cycles:,.0f} cycles")
    assert 1 / 1.5 < cycles / 46_000 < 1.5
