"""`nudhy bench`."""

import json
import pickle
import time
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numba.core.event import TimingListener, install_listener

from .._backends import cuda
from .._backends.cuda_copier import copy_back
from .._chains.methods import plan_class_for, plan_of, terms_of
from .._core.ensemble import Ensemble, held_side, numbers_of, recipe_of, samples_per_batch
from .._core.errors import BackendError, one_of, silenced, whole_number
from .._core.forms import all_segments, on_host
from .._core.hypergraph import side_names
from .._core.limits import available_threads
from .._core.models import CHAIN_MODELS
from .._core.recipe import Recipe
from .._core.text import format_table
from .._inference.null_test import null_test
from .._sampling.drawing import empty_samples
from .._sampling.gpu_drawing import ready_to_send
from .._sampling.hardware import Hardware
from .._sampling.job import Job
from .._sampling.request import Request
from .._sampling.timing import seconds_on_cpu, seconds_on_gpu
from ..analysis import nodf
from .inputs import given, read_input
from .selftest import versions

_SECONDS, _MOST_SAMPLES, _COMPARED_BYTES = 2.0, 2**20, 2**26
_TESTED, _FEWEST_TESTED = 999, 19  # samples in the whole test
_COLUMNS = {
    "test_seconds": "whole test (s)",
    "samples_per_second": "samples/s",
    "projected_samples_per_second": "projected",
    "samples": "samples",
    "compile_seconds": "compile (s)",
    "transfer_seconds": "transfer (s)",
}


def _timed(action: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    result = action()
    return result, time.perf_counter() - start


def _go_through(job: Job) -> None:
    """As a user of `batches` does, who reads every sample's lists."""
    for batch in job.batches():
        for side in side_names(batch.observed):
            batch.members(side)


def _seconds_to_copy(batch: Ensemble) -> float:
    """From the GPU to the host, in the form in which the batch is held."""
    gpu, plan = cuda.open_gpu(0), plan_of(recipe_of(batch))
    room = empty_samples(plan, numbers_of(batch))
    with gpu.working():
        held = [held_side(batch, side) for side in side_names(batch.observed)]
        ready, sent = ready_to_send(gpu, plan, held)
        return _timed(lambda: copy_back(gpu, ready, sent, all_segments(room)))[1]


def _measure(recipe: Recipe, hardware: Hardware, n: int | None) -> tuple[dict[str, Any], list[Any]]:
    """The figures, and the members of the first samples."""
    count = n or hardware.cpu_threads * plan_of(recipe).narrow_lanes
    while True:
        job = Job(recipe, range(count), hardware)
        seconds = _timed(partial(_go_through, job))[1]
        if n or seconds > _SECONDS / 2 or count >= _MOST_SAMPLES:
            break
        count = min(count * min(int(_SECONDS / seconds), 16), _MOST_SAMPLES)
    first = job.draw(range(min(count, samples_per_batch(recipe.hypergraph, _COMPARED_BYTES))))
    members = [on_host(first.members(side)) for side in side_names(recipe.hypergraph)]
    figures = {"samples": count, "seconds": seconds, "samples_per_second": count / seconds}
    if hardware.on_device:
        projected = seconds_on_gpu(recipe, count, cuda.open_gpu(0))
        transfer = sum(map(_seconds_to_copy, job.gathered()))
    else:
        projected, transfer = seconds_on_cpu(recipe, count, hardware.cpu_threads), None
    figures["projected_samples_per_second"] = count / max(projected, 1e-9)
    return {**figures, "transfer_seconds": transfer}, members


def _cuda_row(recipe: Recipe, n: int | None) -> tuple[dict[str, Any], list[Any] | None]:
    row: dict[str, Any] = {"backend": "cuda"}
    try:
        if not plan_class_for(terms_of(recipe), recipe.method).runs_on_gpu:
            raise BackendError(f"method {recipe.method} runs on the CPU only")
        gpu = cuda.open_gpu(0)
        row |= {"device": gpu.name(), "driver": gpu.cupy.cuda.runtime.driverGetVersion()}
    except BackendError as error:
        return {**row, "status": "not measured", "reason": str(error)}, None
    hardware = Hardware("cuda", on_device=True)
    row["compile_seconds"] = _timed(lambda: Job(recipe, range(0), hardware).gpus)[1]
    figures, members = _measure(recipe, hardware, n)
    return {**row, "status": "measured", **figures}, members


def _whole_test(request: Request, count: int, row: dict[str, Any]) -> float:
    """The seconds from a hypergraph to NODF's p-value, with its kernels compiled."""
    options = {name: getattr(request, name) for name in ("model", "method", "steps", "seed")}
    options |= {"backend": row["backend"], "threads": row.get("threads")}
    statistic = partial(nodf, side=side_names(request.hypergraph)[-1])
    with silenced():
        null_test(request.hypergraph, statistic, min(count, 65), **options)
        uncalibrated = pickle.loads(pickle.dumps(request.hypergraph))
        return _timed(lambda: null_test(uncalibrated, statistic, count, **options))[1]


def run(arguments: Namespace) -> None:
    hypergraph = read_input(arguments)[0]
    n = None if arguments.n is None else whole_number("n", arguments.n, 1)
    options = {"seed": 0, **given(arguments, "model", "method", "steps", "seed", "threads")}
    request = Request(hypergraph, n or 1, **options)
    one_of("model", request.model, CHAIN_MODELS)

    # Numba holds this lock while it compiles a kernel or loads one from disk.
    with install_listener("numba:compiler_lock", TimingListener()) as compiling:
        job, calibration = _timed(replace(request, threads=1).job)
        calibration -= compiling.duration if compiling.done else 0
        for count in (1, plan_of(job.recipe).narrow_lanes + 1):  # narrow vectors, and full ones
            _go_through(Job(job.recipe, range(count), Hardware("cpu", 1)))
    compile_seconds = compiling.duration if compiling.done else 0.0
    row, members = _cuda_row(job.recipe, n)
    rows, drawn = [row], [members] if members else []
    for threads in dict.fromkeys([request.threads or available_threads(), 1]):
        figures, members = _measure(job.recipe, Hardware("cpu", threads), n)
        row = {"backend": "cpu", "threads": threads, "status": "measured"}
        rows.append({**row, "compile_seconds": compile_seconds, **figures})
        drawn.append(members)
    measured = [row for row in rows if row["status"] == "measured"]
    affordable = int(2 * _SECONDS * min(row["samples_per_second"] for row in measured))
    tested = n or max(min(_TESTED, affordable), _FEWEST_TESTED)
    for row in measured:
        row["test_seconds"] = _whole_test(request, tested, row)

    common = min(len(members[0]) for members in drawn)
    same = all(
        np.array_equal(a[:common], b[:common])
        for each in drawn
        for a, b in zip(each, drawn[0], strict=True)
    )
    report = {"file": arguments.file, **job.recipe.settings(), "calibration_seconds": calibration}
    report |= {
        "backends": rows,
        "samples_tested": tested,
        "same_bits": same if len(drawn) > 1 else None,
        "samples_compared": common,
        "incidences": hypergraph.n_incidences,
        "versions": versions(),
    }
    print(json.dumps(report, indent=2) if arguments.json else _as_text(report))
    if not same:
        raise BackendError("the backends gave different samples; please report this")


def _as_text(report: dict[str, Any]) -> str:
    rows, notes = [], []
    for row in report["backends"]:
        name = row["backend"]
        if "threads" in row:
            name += f", {row['threads']} thread{'s' if row['threads'] > 1 else ''}"
        if row["status"] == "measured":
            rows.append([name, *("-" if row[key] is None else row[key] for key in _COLUMNS)])
            if "device" in row:
                notes.append(f"cuda: {row['device']}, driver for CUDA {row['driver']}")
        else:
            rows.append([name, row["status"], *"-" * (len(_COLUMNS) - 1)])
            notes.append(f"{name}: {row['reason']}")
    agreement = {True: "yes", False: "NO", None: "only one backend ran"}[report["same_bits"]]
    return "\n".join(
        [
            f"{report['file']}: {report['incidences']:,} incidences",
            f"{report['model']}, {report['method']}, {report['steps']:,} steps",
            format_table(["backend", *_COLUMNS.values()], rows),
            "samples/s: of batches, with the lists of every sample",
            f"whole test: NODF against {report['samples_tested']:,} samples, calibration included",
            f"calibration: {report['calibration_seconds']:.2f} s",
            f"same bits in the first {report['samples_compared']:,} samples: {agreement}",
            "projected: what backend auto expects from a short run, without lists",
            *notes,
            ", ".join(report["versions"]),
        ]
    )
