"""Each check of memory against the measured peak of the work that it guards."""

import tracemalloc
import warnings
from collections import Counter
from functools import partial
from unittest import mock

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._cli import main
from nudhy_gpu._core import memory

from ..helpers import random_hypergraph

an = nd.analysis
MB = 2**20
# Working space does not grow with the job, and every check allows for it. Here it is made small.
WORKING_SPACE = 6 * MB
SMALL_WORKING_SPACE = {
    "analysis._engine.portions._BITSET_BYTES": MB,
    "analysis._engine.portions._LIST_BYTES": MB,
    "_chains.plans.Plan.bundle_bytes": MB,
    "_chains.shuffle.sliced.SlicedPlan.bundle_bytes": MB,
    "_core.ensemble._CELLS_AT_ONCE": MB // 2,
    "_inference.null_result._SCORED_AT_ONCE": 2**15,
    "_inference.pair_tally._TILE_VALUES": {False: 2**18},
    "_sampling.batch_sizes._DRAWN_BYTES": MB,
}
QUICK = {"steps": 1, "threads": 1, "seed": 1}


def sparse(n, size=4):
    edges = np.random.default_rng(0).integers(n, size=(n, size)).tolist()
    return nd.Hypergraph.from_edges(map(set, edges), range(n), directed=False)


def matrix(n_rows, n_columns, fill=0.2):
    return nd.Hypergraph.from_incidence(np.random.default_rng(0).random((n_rows, n_columns)) < fill)


def on_file(hypergraph, folder, *words):
    nd.write(hypergraph, folder / "in.json", overwrite=True)
    flags = "--steps 1 --threads 1 -q --overwrite"
    line = " ".join([words[0], str(folder / "in.json"), *words[1:], flags])
    return lambda: main(line.split())


def printed_test(hypergraph, statistic, n, **options):
    return lambda: repr(nd.null_test(hypergraph, statistic, n, **QUICK, **options))


def stored(hypergraph, folder, n, parts=1):
    paths = [folder / f"{k}.zarr" for k in range(parts)]
    for k, path in enumerate(paths):
        with mock.patch("nudhy_gpu._storage.store_writer._CHUNK_BYTES", MB):
            nd.sample_to(hypergraph, path, n, start=k * n, **QUICK)
    return nd.open_ensemble(paths if parts > 1 else paths[0])


def matrix_text(n_rows, n_columns):
    rows = (
        f"r{k},"
        + ",".join(["0.0", "1.0", "0.0"][(k + j) % 3] if j < 30 else "" for j in range(n_columns))
        for k in range(n_rows)
    )
    return "\n".join(["," + ",".join(f"c{j}" for j in range(n_columns)), *rows])


def text_file(path, text):
    path.write_text(text)
    return path


def table(shape):
    return nd.Hypergraph.from_counts(
        np.random.default_rng(0).poisson(0.05, shape) + np.eye(*shape, dtype=int)
    )


def large_counts(each):
    return nd.Hypergraph.from_counts(np.full((2, 2), each))


def listed_anew(ensemble):
    return ensemble[:].members()


def gone_through(hypergraph, n, **options):
    return [len(batch) for batch in nd.batches(hypergraph, n, **QUICK, **options)]


def parquet(path, n_rows):
    pandas, _ = pytest.importorskip("pandas"), pytest.importorskip("pyarrow")
    pandas.DataFrame({"edge": np.arange(n_rows) // 5, "node": np.arange(n_rows) % 997}).to_parquet(
        path
    )
    return path


def many_keys(sample):
    return Counter(dict.fromkeys(range(20_000), int(sample.members()[0])))


def lines_of(line, count, first="", last=""):
    return first + "".join(line.format(k + 1, k * k % 997 + 1) for k in range(count)) + last


# A file's text, and its options.
LARGE_FILES = {
    "a.txt": (lambda: lines_of("a{0} b{1} c\n", 30_000), {}),
    "a.tsv": (lambda: lines_of("a{0},b{0}\tc{1}\n", 40_000), {}),
    "b.tsv": (lambda: lines_of("a{0}\tb,c,\n", 25_000), {}),
    "a.csv": (lambda: lines_of("e{0},n{0},x,y\n", 10_000, "edge,node,kind,arm\n"), {}),
    "b.csv": (lambda: lines_of("a{0},b{1},x\n", 15_000, "from,to,kind\n"), {"format": "graph"}),
    "b.txt": (lambda: lines_of("a{0} b{1} {{'weight': 2}}\n", 15_000), {}),
    "c.txt": (lambda: lines_of("a{0} + b -> c{1}\n", 15_000), {}),
    "a.net": (
        lambda: lines_of("{0} {1} 2\n", 16_000, "*Vertices 16000\n*Arcs\n"),
        {"simplify": True},
    ),
    "a.gml": (lambda: lines_of("node [ id {0} x {1} ]\n", 15_000, "graph [\n", "]"), {}),
    "a.graphml": (
        lambda: lines_of(
            '<edge source="a{0}" target="{1}"/>', 12_000, "<graphml><graph>", "</graph></graphml>"
        ),
        {},
    ),
    "a.json": (
        lambda: lines_of(
            ',{{"edge": {0}, "node": {1}}}', 35_000, '{"incidences": [{"edge": 0, "node": 0}', "]}"
        ),
        {},
    ),
}


def reading(name, folder):
    text, options = LARGE_FILES[name]
    return partial(nd.read, text_file(folder / name, text()), **options)


def newick(folder):
    pytest.importorskip("dendropy")
    text = lines_of("(a{0}:1,b{0}:2):1,", 10_000, "(", "c:1);")
    return partial(nd.read_tree, text_file(folder / "a.nwk", text))


def timed_log(folder):
    for name, line in [("times", "{0}\n"), ("simplices", "{1}\n"), ("nverts", "1\n")]:
        path = text_file(folder / f"a-{name}.txt", lines_of(line, 30_000))
    return partial(nd.read, path)


# Each makes its input in a folder, and returns the work.
JOBS = {
    "samples as bits": lambda _: partial(nd.sample, matrix(128, 250), 10_000, **QUICK),
    "samples as lists": lambda _: partial(nd.sample, sparse(2000), 1500, **QUICK),
    "lists of bits": lambda _: partial(listed_anew, nd.sample(matrix(128, 250), 2000, **QUICK)),
    "a batch": lambda _: partial(gone_through, matrix(128, 250), 15_000, batch_size=5000),
    "a batch in another form": lambda _: partial(
        gone_through, matrix(128, 250, 0.027), 15_000, batch_size=5000
    ),
    "a test's batch": lambda _: printed_test(matrix(128, 250), an.nodf, 20_000, batch_size=20_000),
    "matrices": lambda _: nd.sample(matrix(128, 250), 500, **QUICK).incidence,
    "tables": lambda _: nd.sample(table((100, 100)), 600, **QUICK).to_counts,
    "individuals": lambda _: lambda: large_counts(10**6).members("source"),
    "individuals of samples": lambda _: (
        lambda: nd.sample(large_counts(10**4), 200).members("source")
    ),
    "individuals as edges": lambda _: lambda: large_counts(4 * 10**4).edges(),
    "a store": lambda folder: stored(sparse(2000), folder, 1500).members,
    "joined stores": lambda folder: stored(sparse(2000), folder, 700, 2).members,
    "cooccurrence": lambda _: partial(an.cooccurrence, sparse(1500)),
    "results of an ensemble": lambda _: partial(
        an.cooccurrence, nd.sample(sparse(100), 1500, **QUICK)
    ),
    "a test of all pairs": lambda _: printed_test(
        sparse(600), an.cooccurrence, 8, keep_distribution=False
    ),
    "a test of each pair once": lambda _: printed_test(
        matrix(700, 64), partial(an.cooccurrence, condensed=True), 8, keep_distribution=False
    ),
    "kept pairs": lambda _: printed_test(sparse(200), an.cooccurrence, 99),
    "a running tally": lambda _: printed_test(
        sparse(9), lambda h: np.resize(h.members(), 200_000), 99, keep_distribution=False
    ),
    "kept values": lambda _: printed_test(sparse(9), lambda h: np.resize(h.members(), 5000), 999),
    "counters": lambda _: printed_test(sparse(9), many_keys, 49),
    "a test's frame": lambda _: (
        nd.null_test(sparse(400), an.cooccurrence, 8, keep_distribution=False, **QUICK).to_frame
    ),
    "a test's files": lambda folder: on_file(
        sparse(350), folder, "test", f"--stat cooccurrence -n 8 --csv {folder}/o.csv"
    ),
    "a backbone": lambda _: partial(
        nd.backbone, sparse(600), n=8, alternative="two-sided", **QUICK
    ),
    "a backbone of everything": lambda _: partial(
        nd.backbone, sparse(500), n=8, alternative="less", alpha=1, correction="none", **QUICK
    ),
    "a backbone that stops": lambda _: partial(
        nd.backbone, sparse(500), alternative="two-sided", alpha=0.9, correction="none", **QUICK
    ),
    "a backbone by maxima": lambda _: partial(
        nd.backbone, sparse(600), n=19, correction="max", **QUICK
    ),
    "pairs of edges": lambda _: partial(an.beta_diversity, sparse(1500)),
    "distances": lambda _: partial(an.mpd, sparse(1200), np.ones(1200 * 1199 // 2)),
    "reading a tree": newick,
    "pairs that meet": lambda _: partial(nd.backbone, sparse(2000, 12), n=8, **QUICK),
    "a backbone's frame": lambda _: partial(
        nd.backbone(sparse(600), n=8, **QUICK).to_frame, all_pairs=True
    ),
    "a backbone's file": lambda folder: on_file(
        sparse(400), folder, "backbone", f"--alternative two-sided -n 8 --csv {folder}/o.csv"
    ),
    "chains": lambda _: partial(nd.diagnose, matrix(60, 200), chains=256, threads=1),
    "chains of swaps": lambda _: partial(
        nd.diagnose, sparse(2000), chains=64, method="swap", max_steps=4, threads=1
    ),
    "records": lambda _: partial(
        an.simulate_sis, sparse(9), 0, burn_in=0, records=4 * 10**6, interval=1e-6
    ),
    "eigenvalues": lambda _: partial(an.laplacian_spectrum, sparse(1500), k=None),
    "clustering": lambda _: partial(an.clustering, sparse(30_000, 12)),
    "groups": lambda _: partial(an.structural_entropy, sparse(1500, 12), k=3),
    "similarities": lambda _: partial(an.genepy, matrix(1000, 40)),
    "sizes of edges": lambda _: partial(
        an.reciprocity, random_hypergraph(9, 9, 2), kind="weak", max_size=10**6
    ),
    "reading times": timed_log,
    "writing a matrix": lambda folder: partial(
        nd.write, sparse(1200), folder / "m.csv", format="matrix", overwrite=True
    ),
    "reading a matrix": lambda folder: partial(
        nd.read, text_file(folder / "m.csv", matrix_text(900, 1200)), format="matrix"
    ),
    "reading Parquet": lambda folder: partial(nd.read, parquet(folder / "t.parquet", 100_000)),
    **{f"reading {name}": partial(reading, name) for name in LARGE_FILES},
    "declared nodes": lambda folder: partial(
        nd.read, text_file(folder / "a.hgr", "1 300000\n1 2\n")
    ),
    "repeated edges": lambda folder: partial(
        nd.read, text_file(folder / "a.hgr", "1 3 1\n400000 1 2 3\n"), weights="repeat"
    ),
}


def promised_and_peak(work, monkeypatch):
    """The most that a check allowed for, and the most that was taken."""
    promises = [0]

    def note(n_bytes):
        promises.append(tracemalloc.get_traced_memory()[0] + n_bytes)
        return True

    monkeypatch.setattr(memory, "_fits", note)
    for name, size in SMALL_WORKING_SPACE.items():
        monkeypatch.setattr(f"nudhy_gpu.{name}", size)
    work()  # which loads the kernels
    promises[1:] = []
    tracemalloc.start()
    try:
        work()
        return max(promises), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", JOBS)
@pytest.mark.thorough
def test_a_check_covers_the_peak_without_much_to_spare(name, tmp_path, monkeypatch):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        promised, peak = promised_and_peak(JOBS[name](tmp_path), monkeypatch)
    print(f"\nMEM {name}: {promised / MB:.1f} promised, {peak / MB:.1f} peak")
    assert peak > 2 * WORKING_SPACE
    assert peak - WORKING_SPACE <= promised <= 4 * peak


HUGE = 10**12


@pytest.mark.parametrize(
    "work, advice",
    [
        (lambda H: nd.null_test(H, an.nodf, HUGE, batch_size=HUGE), "smaller batch_size"),
        (lambda H: nd.batches(H, HUGE, batch_size=HUGE), "smaller batch_size"),
        (lambda H: nd.diagnose(H, chains=HUGE), "chains need.*run fewer"),
        (lambda H: an.simulate_sis(H, 1, records=HUGE), "records need.*take fewer"),
    ],
)
def test_a_huge_count_is_refused_with_advice(work, advice):
    with pytest.raises(nd.InputError, match=advice):
        work(random_hypergraph(20, 30, 4, directed=False))


def test_a_test_of_too_many_pairs_is_refused_before_any_sample(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 100 * MB)
    monkeypatch.setattr("nudhy_gpu._sampling.request.Request.job", None)
    with pytest.raises(nd.InputError, match=r"1,000,000 entries.*backbone"):
        nd.null_test(sparse(1000), an.cooccurrence, 8, keep_distribution=False)
    with pytest.raises(nd.InputError, match="choose fewer"):
        nd.backbone(sparse(1000), n=8, alternative="two-sided")
