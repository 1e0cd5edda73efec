"""The command, text files, stores and clusters."""

import math
import os
import subprocess
import sys
import time
from functools import partial
from itertools import count
from pathlib import Path

import nudhy_gpu as nd
from nudhy_gpu._storage.folder_writer import FolderWriter
from nudhy_gpu._storage.staging import staging_in

from .common import ROOT, Data, Section, Target, at_least, in_new_process, seconds, table, typical

_fresh = count()
_ASSORTATIVITY = partial(nd.analysis.assortativity, side="target")


def _new(data: Data, ending: str = "") -> Path:
    return data.scratch / f"output{next(_fresh)}{ending}"


def _command(data: Data) -> list[Target]:
    targets = []
    for model in ("degs", "joint"):
        arguments = [
            "sample",
            str(data.path("enron")),
            "-n",
            "100",
            "--model",
            model,
            "-qo",
            str(_new(data)),
        ]
        wall, peak = in_new_process(
            "import contextlib\nfrom nudhy_gpu._cli import main\n"
            f"with contextlib.redirect_stdout(sys.stderr):\n"
            f"    took = seconds(lambda: main({arguments}))\nprint(took)"
        )
        found = f"{wall:.0f} s, {peak / 1e9:.2f} GB"
        targets.append(
            Target(
                f"`nudhy sample` of 100 enron files, `{model}`",
                "60 s, 2 GB",
                found,
                wall < 60 and peak < 2e9,
            )
        )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(_new(data))}

    def small() -> None:
        command = [
            sys.executable,
            "-m",
            "nudhy_gpu",
            "sample",
            ROOT / "examples/metabolism.tsv",
            "-n",
            "100",
        ]
        subprocess.run(
            [*command, "-o", _new(data)], env=environment, check=True, capture_output=True
        )

    first, warm = seconds(small), typical({"warm": small})["warm"]
    found = f"{warm:.1f} s; {first:.0f} s the first time"
    return [
        *targets,
        Target("`nudhy sample` on the example", "2.5 s; 30 s", found, warm < 2.5 and first < 30),
    ]


def _text(data: Data) -> list[Target]:
    ensemble, folder = nd.sample(data.load("enron"), 10), _new(data)
    folder.mkdir()
    writer = FolderWriter(folder, ensemble.observed, "tsv")
    with staging_in(folder) as staging:
        (wall,) = typical(
            {"": lambda: staging.commit(staging.put(writer.files(ensemble)))}
        ).values()
    rate = sum(path.stat().st_size for path in folder.iterdir()) / wall / 1e6
    (longer := _new(data, ".tsv")).write_bytes(10 * data.path("enron").read_bytes())
    once, tenfold = typical(
        {"1": partial(nd.read, data.path("enron")), "10": partial(nd.read, longer)}
    ).values()
    return [
        Target(
            "writing TSV samples of enron, flushed to disk",
            "100 MB/s",
            f"{rate:.0f} MB/s",
            rate >= 100,
        ),
        Target(
            "reading enron; ten copies of it",
            "1 s; 12x",
            f"{once:.2f} s; {tenfold / once:.1f}x",
            once < 1 and tenfold <= 12 * once,
        ),
    ]


def _stores(data: Data) -> list[Target]:
    overheads, rates = [], []
    for name, n in [("iaf1260b", 10_000), ("enron", 128)]:
        hypergraph = data.load(name)
        nd.sample_to(hypergraph, path := _new(data, ".zarr"), n)
        plain, stored = typical(
            {
                "plain": lambda h=hypergraph, n=n: sum(map(len, nd.batches(h, n))),
                "stored": lambda h=hypergraph, n=n: nd.sample_to(h, _new(data, ".zarr"), n),
            }
        ).values()
        overheads.append(stored / plain - 1)
        rates.append(
            sum(each.stat().st_size for each in path.glob("samples/*/c/*/0")) / stored / 1e6
        )
    paths, peaks = [_new(data, ".zarr") for _ in range(2)], []
    for path, n in zip(paths, (2000, 100_000), strict=True):
        peaks += in_new_process(
            f"nd.sample_to(nd.read({str(data.path('iaf1260b'))!r}), {str(path)!r}, {n}, steps=1)"
        )
    small, large = typical(
        {str(path): lambda path=path: nd.open_ensemble(path)[700] for path in paths}, 20
    ).values()
    return [
        Target(
            "writing to Zarr, on iaf1260b and enron",
            "25% more time",
            "{:+.0%} and {:+.0%}, at {:.0f} and {:.0f} MB/s".format(*overheads, *rates),
            max(overheads) <= 0.25,
        ),
        Target(
            "a store of 100,000 samples against 2,000",
            "same peak memory",
            f"{peaks[1] / 1e6:.0f} MB against {peaks[0] / 1e6:.0f} MB",
            peaks[1] <= 1.1 * peaks[0],
        ),
        Target(
            "opening those stores and reading a sample",
            "no slower",
            f"{1e3 * large:.0f} ms against {1e3 * small:.0f} ms",
            large <= 1.2 * small,
        ),
    ]


def _on_workers(H: nd.Hypergraph, n: int, n_workers: int) -> list[float]:
    """Seconds to start and take a first task, for a test, and to fetch an eighth as many samples."""
    from distributed import Client, LocalCluster

    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    test, began = partial(nd.null_test, H, _ASSORTATIVITY), time.perf_counter()
    with LocalCluster(n_workers=n_workers, **options) as cluster, Client(cluster) as client:
        test(1024 * n_workers, executor=client)
        return [
            time.perf_counter() - began,
            seconds(partial(test, n, executor=client)),
            seconds(lambda: sum(map(len, nd.batches(H, n // 8, executor=client)))),
        ]


def _cluster(data: Data) -> Section:
    H = nd.read(data.path("H_104"))
    calibration = seconds(partial(nd.sample, H, 0))
    test = partial(nd.null_test, H, _ASSORTATIVITY, 1024, threads=1)
    (local,) = typical({"": test}, 3).values()
    n = 1024 * math.ceil(60 / local)
    one, two = (_on_workers(H, n, n_workers) for n_workers in (1, 2))
    steps = [
        "starting, and a first small test",
        f"a test of assortativity, with {n:,} samples",
        f"bringing {n // 8:,} samples to the client",
    ]
    rows = [[step, a, b, a / b] for step, a, b in zip(steps, one, two, strict=True)]
    text = f"""On H_104, with Dask workers of one thread each, which share the cores with the client and the
scheduler. Calibration takes {calibration:.1f} s, once, and the test takes {local * n / 1024:.0f} s on one thread \
without Dask.

{table(["step", "one worker, s", "two workers, s", "ratio"], rows)}"""
    return Section(text, [at_least("two Dask workers against one", 1.7, one[1] / two[1])])


def run(data: Data) -> Section:
    targets, cluster = [*_command(data), *_text(data), *_stores(data)], _cluster(data)
    jobs = table(["job", "measured"], [[each.what, each.measured] for each in targets])
    return Section(
        f"## Files, stores and clusters\n\nOn all cores.\n\n{jobs}\n\n{cluster.text}",
        [*targets, *cluster.targets],
    )
