"""What can be known about the kernels without a GPU, by compiling and executing their PTX."""

from typing import Any

import numpy as np

import nudhy_gpu as nd
from nudhy_gpu._backends.cuda_abi import COMPILER
from nudhy_gpu._chains.contract import ChainBlock
from nudhy_gpu._chains.methods import plan_for
from nudhy_gpu._chains.sliced import SlicedPlan
from nudhy_gpu._sampling.selftest import VARIANTS, probe_runs
from tests.ptx.compile import ARCHITECTURES, ptx_of, resources
from tests.ptx.device import PtxDevice

from .common import MODELS, SETS, VERSION_1_SWEEPS, Data, Section, Target, at_least, table

_BANDWIDTH, _SECTOR = 2039e9, 32  # an NVIDIA A100 SXM 80 GB, in bytes


def _sectors(plan: Any, sweeps: int) -> float:
    """For one sample. The second sweep is taken to cost what each later one does."""
    total = 0.0
    for part in plan.parts:
        device, count = PtxDevice(counting=True), 256 if isinstance(part, SlicedPlan) else 32

        def so_far(device: PtxDevice = device) -> int:
            return sum(each["sectors"] for each in device.counts.values())

        chains = part.start(ChainBlock(device, 1, 0, count))
        chains.advance(1)
        after_one = so_far()
        chains.advance(1)
        later = (sweeps - 2) * (so_far() - after_one)
        chains.pack([np.empty((count, width), np.int32) for width in plan.widths])
        total += (so_far() + later) / count
    return total


def _kernel_rows() -> list[list[Any]]:
    device = PtxDevice()
    for variant in VARIANTS:
        for probe in probe_runs(variant, 1):
            device.draw(*probe)
    rows = []
    for name, kinds in sorted(device.kinds.items()):
        used = {each: resources(ptx_of(*kinds, each), each) for each in ARCHITECTURES}
        registers, spills = zip(*used.values(), strict=True)
        rows.append([f"`{name}`", used[80][0], max(registers), max(spills)])
    return rows


def run(data: Data) -> Section:
    kernels, rows, targets = _kernel_rows(), [], []
    for name in SETS:
        H = data.load(name)
        for model, old_sweeps in zip(MODELS, VERSION_1_SWEEPS[name], strict=True):
            plan = plan_for(H, model, "shuffle")
            ours = _sectors(plan, nd.sample(H, 0, model=model).steps)
            old = _sectors(plan_for(H, model, "shuffle", 1), old_sweeps)
            projected = float(f"{_BANDWIDTH / (_SECTOR * ours):.2g}")
            rows.append([data.title(name), model, ours / H.n_incidences, old / ours, projected])
            dense = any(isinstance(part, SlicedPlan) for part in plan.parts)
            targets.append(
                at_least(f"fewer sectors, {name}, {model}", 10 if dense else 3, old / ours)
            )
    spills = max(row[3] for row in kernels)
    text = f"""## Memory traffic

The 32-byte sectors that one sample touches, counted over whole warps: a warp's *n*-th visit to an
instruction is one access, which costs a sector for each thread whose sector differs from its
neighbour's. Two sweeps and the packing are executed, and the second sweep stands for the rest.

The last column is a **projection, not a measurement**: the samples per second at which those sectors
would use all 2,039 GB/s of an A100 SXM 80 GB. It assumes enough threads to hide latency, and leaves
out caches, arithmetic, launches and the copy to the host.

{table(["data", "model", "sectors per incidence", "x fewer than version 1", "projected samples/s"], rows)}

## Registers

From ptxas, for {COMPILER}, on sm_{ARCHITECTURES[0]} to sm_{ARCHITECTURES[-1]}. Lists in lanes have their widest cells.

{table(["kernel", "registers, sm_80", "most on any", "spilled bytes"], kernels)}"""
    return Section(text, [*targets, Target("spilled bytes", "0", str(spills), not spills)])
