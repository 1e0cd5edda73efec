"""What the compilers make of the kernels, and whether the PTX executor would notice a fault."""

import numpy as np
import pytest
from nudhy_gpu.kernels.shuffle.lane_lists import fill_lanes

from nudhy_gpu._backends.cuda_cache import machine_code
from nudhy_gpu._inference.selftest import probe_batches, probe_readers
from nudhy_gpu._sampling import selftest
from nudhy_gpu._sampling.probes import PROBES, probe_runs

from ..kernels.inventory import KERNELS_IN_C, KERNELS_ON_GPU

KERNELS = {kernel.__name__ for kernel in KERNELS_ON_GPU} | {each.name for each in KERNELS_IN_C}
KERNELS |= {"trade_shared_16", "transpose_tiled_16", "transpose_tiled_64"}  # with other cells


@pytest.fixture(scope="module")
def signatures(compiler):
    from ..ptx.device import PtxDevice

    device = PtxDevice()
    for kernel_set in PROBES:
        for run in probe_runs(kernel_set, 1):
            device.draw(*run)
        selftest.probe_counts(kernel_set, device)
    for batch in probe_batches(1):
        for reader in probe_readers(batch.observed).values():
            device.read(reader, batch)
    assert device.kinds.keys() == KERNELS
    return device.kinds


@pytest.mark.parametrize("kernel", sorted(KERNELS))
@pytest.mark.parametrize(
    "architecture",
    [
        80,
        pytest.param(120, marks=pytest.mark.thorough),
        *(pytest.param(k, marks=pytest.mark.slow) for k in (75, 90, 100)),
    ],
)
def test_compiles_for_every_architecture_without_spills(signatures, kernel, architecture):
    from ..ptx.compile import ptx_of, resources

    ptx = ptx_of(*signatures[kernel], architecture)
    assert f".target sm_{architecture}" in ptx
    assert resources(ptx, architecture)[1] == 0


def test_machine_code_is_made_in_both_languages(compiler, tmp_path, monkeypatch):
    from cuda.bindings import driver

    from ..ptx.compile import without_driver

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    version = driver.CUresult.CUDA_SUCCESS, 13000  # which older linkers ask for
    monkeypatch.setattr(driver, "cuDriverGetVersion", lambda: version)
    with without_driver(75):
        made = [machine_code(fill_lanes, ("uint32[:,::1]", "uint32[::1]"), 75)]
    made += [machine_code(kernel, (), 75) for kernel in KERNELS_IN_C]
    assert all(cubin.startswith(b"\x7fELF") and name.encode() in cubin for name, cubin in made)


def launch_copy(signatures, chains, items, states, offsets, members, blocks=range(1), races=True):
    from ..ptx.compile import ptx_of
    from ..ptx.execute import run

    arguments = [chains, 0, items, states, np.array(offsets, np.uint32), members]
    return run(ptx_of(*signatures["copy_lists"]), blocks, 128, arguments, races)


def test_sectors_are_counted_over_warps(signatures):
    from ..ptx.compile import ptx_of
    from ..ptx.device import PtxDevice
    from ..ptx.execute import run

    states, members = PtxDevice().empty(32, 16, np.uint32), np.zeros((32, 16), np.int32)
    arguments = [32, 0, 1, states, np.array([0, 16], np.uint32), members]
    counts = run(ptx_of(*signatures["copy_lists"]), range(1), 128, arguments, False, True)
    assert counts["sectors"] == 2 + 16 * (
        4 + 32
    )  # two offsets; a coalesced load, a scattered store


def test_the_executor_notices_faults(signatures):
    from ..ptx.execute import KernelFault
    from ..ptx.translate import statement

    states, members = np.ones((4, 1), np.uint32), np.zeros((1, 4), np.int32)
    assert launch_copy(signatures, 1, 1, states, [0, 4], members)["stores"] == members.sum() == 4
    with pytest.raises(KernelFault, match="out-of-bounds access in thread 0"):
        launch_copy(signatures, 1, 1, states, [0, 5], members)
    overlapping = [0] * 16 + [4] * 16 + [0] * 16 + [4]
    with pytest.raises(KernelFault, match="data race in thread 2"):
        launch_copy(signatures, 1, 3, states, overlapping, members)
    with pytest.raises(NotImplementedError):
        statement("sin.approx.f32", ["f1", "f2"])


def test_indices_past_two_to_the_32(signatures, tmp_path):
    """Sparse files stand in for 17 GB arrays, of which only the last elements are touched."""
    chains, slots = 2**20, 2**12 + 8
    states = np.memmap(tmp_path / "states", np.uint32, "w+", shape=(slots, chains))
    members = np.memmap(tmp_path / "members", np.int32, "w+", shape=(chains, slots))
    states[-2:, -1] = 7, 9
    offsets = [slots - 2] * (16 * slots) + [slots]
    last_block = chains * slots // 128 - 1  # thread numbers pass 2**32 too
    launch_copy(
        signatures,
        chains,
        slots,
        states,
        offsets,
        members,
        range(last_block, last_block + 1),
        False,
    )
    assert members[-1, -3:].tolist() == [0, 7, 9]
