"""The executor on threads that work together: what they compute, and the faults that it finds."""

from unittest import mock

import numpy as np
import pytest
from nudhy_gpu.kernels.packing.sheet import transpose_tiled
from nudhy_gpu.kernels.shuffle.sliced_shared import trade_shared
from nudhy_gpu.kernels.statistics import in_cuda_c

import nudhy_gpu as nd
from nudhy_gpu._backends import cuda_c_compiler
from nudhy_gpu._sampling import selftest
from nudhy_gpu._sampling.probes import probe_runs

from ..kernels.inventory import KERNELS_IN_C

BARRIER = "__syncthreads();"


def use_every_kernel(device):
    for run in [*probe_runs("bit-sliced trades", 33)][1:3]:
        device.draw(*run)
    H = nd.Hypergraph.from_incidence(np.random.default_rng(0).random((20, 300)) < 0.4)
    for reader in (nd.analysis.cooccurrence, nd.analysis.intersection_counts, nd.analysis.c_score):
        device.read(reader, nd.sample(H, 3, steps=1, seed=1))


def assert_caught(kernel, spoil, cause):
    """With the source of this kernel, and of those beside it, changed."""
    from ..ptx import device
    from ..ptx.compile import only_entry, ptx_of
    from ..ptx.execute import KernelFault

    def spoilt(launched, *kinds):
        if getattr(launched, "source", None) != kernel.source:
            return ptx_of(launched, *kinds)
        source = spoil(cuda_c_compiler.source_of(launched))
        return only_entry(cuda_c_compiler.compile_source(source, 80).ptx, launched.name)

    with mock.patch.object(device, "ptx_of", spoilt), pytest.raises(KernelFault, match=cause):
        use_every_kernel(device.PtxDevice())


EVERY_BARRIER = [
    pytest.param(kernel, number, id=f"{kernel.source} {number}")
    for _, kernel in sorted({each.source: each for each in KERNELS_IN_C}.items())
    for number in range(cuda_c_compiler.source_of(kernel).count(BARRIER))
]


@pytest.mark.parametrize("kernel, number", EVERY_BARRIER)
@pytest.mark.thorough
def test_no_barrier_can_go_missing(kernel, number):
    def without_it(source):
        parts = source.split(BARRIER)
        return BARRIER.join(parts[: number + 1]) + BARRIER.join(parts[number + 1 :])

    assert_caught(kernel, without_it, "race in shared memory|unwritten shared memory")


@pytest.mark.parametrize(
    "kernel, right, wrong, cause",
    [
        (trade_shared, "start + trade.one_line", "start + 9 * trade.one_line", "bounds.*shared"),
        (trade_shared, "start + trade.one_line", "start + trade.one_line + 4", "race in shared"),
        (trade_shared, "start + trade.one_line", "start + trade.one_line + 2", "misaligned"),
        (trade_shared, "if (me < trade.n_groups) s", "if (me + 1 < trade.n_groups) s", "unwritten"),
        (trade_shared, "block < 0 || block >= packing.n_blocks", "false", "bounds access in"),
        (transpose_tiled, "tile[threadIdx.x][sample]", "tile[threadIdx.x + 1][sample]", "bounds"),
        (in_cuda_c.count_by_tiles, "[TILE * own + other]", "[own + other]", "race in shared"),
    ],
)
@pytest.mark.thorough
def test_a_stray_address_is_caught(kernel, right, wrong, cause):
    assert cuda_c_compiler.source_of(kernel).count(right) == 1
    assert_caught(kernel, lambda source: source.replace(right, wrong), cause)


@pytest.mark.thorough
def test_the_self_test_notices_a_wrong_trade_in_shared_memory(gpu, monkeypatch, tmp_path):
    source_of = cuda_c_compiler.source_of
    selftest.verify(gpu, ["bit-sliced trades"])
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    for cell_bytes in (4, 2):
        spoilt = trade_shared.for_cells_of(cell_bytes)
        others = {key: each for key, each in gpu._functions.items() if key[0] != spoilt}
        with monkeypatch.context() as patch:
            patch.setattr(gpu, "_functions", others)
            patch.setattr(
                cuda_c_compiler, "source_of", lambda k: source_of(k).replace("coin | last_", "")
            )
            with pytest.raises(nd.BackendError, match="different samples"):
                selftest.verify(gpu, ["bit-sliced trades"])


def result_of(body):
    """Of a block of two warps, in which thread `me` writes `out[me]`."""
    from ..ptx.execute import run_blocks

    source = f"""extern "C" __global__ void small(unsigned* out) {{
        __shared__ volatile unsigned cells[64];
        unsigned me = threadIdx.x, all = ~0u;
        {body} }}"""
    out = np.zeros(64, np.uint32)
    run_blocks(cuda_c_compiler.compile_source(source, 80).ptx, range(1), (64,), 0, [out])
    return out


ME = np.arange(64)


@pytest.mark.parametrize(
    "body, expected",
    [
        ("out[me] = __shfl_xor_sync(all, me, 5);", ME ^ 5),
        ("out[me] = __shfl_sync(all, me, 3, 8);", ME // 8 * 8 + 3),
        ("out[me] = __shfl_up_sync(all, me, 2);", np.where(ME % 32 < 2, ME, ME - 2)),
        ("out[me] = __shfl_down_sync(all, me, 2);", np.where(ME % 32 > 29, ME, ME + 2)),
        ("out[me] = __ballot_sync(all, me % 32 < me / 32 + 2);", np.where(ME < 32, 3, 7)),
        ("out[me] = __any_sync(all, me == 40) + 2 * __all_sync(all, me != 40);", 2 - ME // 32),
        ("if (me % 32 < 4) out[me] = __shfl_xor_sync(15, me, 1);", (ME ^ 1) * (ME % 32 < 4)),
        ("cells[me] = me; __syncwarp(); out[me] = cells[me ^ 31];", ME ^ 31),
        ("cells[me] = me; __syncthreads(); out[me] = cells[63 - me];", 63 - ME),
    ],
)
def test_warp_operations_and_barriers(body, expected):
    assert np.array_equal(result_of(body), expected)


@pytest.mark.parametrize(
    "body, cause",
    [
        ("cells[me] = me; __syncwarp(); out[me] = cells[me ^ 32];", "race in shared"),
        ("cells[me] = me; out[me] = __any_sync(all, me) + cells[me ^ 1];", "race|unwritten"),
        ("cells[me] = 1; __syncthreads(); out[me] = cells[0]; if (me == 63) cells[0] = 2;", "race"),
        ("cells[me] = 1; __syncthreads(); out[me] = cells[me + 1];", "bounds"),
        ("if (me % 32) __syncthreads(); else __syncwarp();", "not all threads reach"),
    ],
)
def test_faults_of_cooperation(body, cause):
    from ..ptx.execute import KernelFault

    with pytest.raises(KernelFault, match=cause):
        result_of(body)
