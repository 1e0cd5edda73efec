"""A node in every edge, or an edge of every node, costs no statistic more than it must, and none is
deaf to Ctrl-C. The large inputs here would take hours if they were read pair by pair."""

import math
import signal
import threading
import tracemalloc
from collections import Counter
from concurrent.futures import CancelledError
from functools import partial
from itertools import combinations

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu import analysis as an
from nudhy_gpu._backends.cpu import CpuDevice
from nudhy_gpu._core.side import Side
from nudhy_gpu.analysis import _contagion, _exports, _itemset_mining, _master_equations
from nudhy_gpu.analysis._engine.declarations import declaration_of

from ..helpers import random_hypergraph

N = 1_000_000


def from_rows(n_nodes, *blocks):
    """Each block has an edge in each row."""
    sizes = np.concatenate([np.full(len(block), np.shape(block)[1]) for block in blocks])
    members = np.concatenate([np.ravel(block) for block in blocks])
    side = Side.from_pairs(np.repeat(np.arange(len(sizes)), sizes), members, len(sizes))[0]
    return nd.Hypergraph(tuple(range(n_nodes)), (side,))


def star(n):
    """With n leaves, and the hub's number in the middle."""
    leaves = np.delete(np.arange(n + 1), n // 2)
    return from_rows(n + 1, np.c_[leaves, np.full(n, n // 2)])


def all_staff(n):
    return from_rows(n, [np.arange(n)], np.c_[: n - 1, 1:n])


def test_a_star():
    H, of_four = star(N), partial(an.motifs, order=4)
    assert an.motifs(H).tolist() == [math.comb(N, 2), 0, 0, 0, 0, 0]
    assert of_four(H)[declaration_of(of_four).labels.index("01 02 03")] == math.comb(N, 3)
    assert an.edge_motifs(H).tolist() == [0, math.comb(N, 3), *[0] * 24]
    assert an.intersection_counts(H).tolist() == [0, math.comb(N, 2), 0]
    assert math.isnan(an.simpliciality(H)) and math.isnan(an.closure(H))


def test_one_boss():
    H = from_rows(N // 4 + 1, np.c_[np.zeros(N // 4 - 1, int), 1 : N // 4, 2 : N // 4 + 1])
    assert [an.simpliciality(H, kind=kind) for kind in ("fraction", "edit")] == [0, 0]
    assert an.edge_motifs(H).sum() == math.comb(H.n_edges, 3)


def test_a_giant_edge():
    H = all_staff(N)
    assert (an.clustering(H) == 1).all() and an.closure(H, kind="closed") == math.comb(N, 3)
    assert an.clustering(H, kind="two_node")[9] == pytest.approx(1 / 5, abs=1e-5)
    assert an.c_score(H, kind="pairs") == 0 and an.hypercoreness(H)[9] == N
    assert an.edge_motifs(H).sum() == math.comb(N - 1, 2) + N - 3


def test_directed_hubs_and_giants():
    n = N // 5
    leaves = [([0], [k]) for k in range(1, n)] + [([k], [0, n]) for k in range(1, n)]
    H = nd.Hypergraph.from_edges(leaves)
    assert an.reciprocity(H, kind="strong").tolist() == [1, 1]
    assert an.directed_motifs(H).sum() == n - 1
    H = nd.Hypergraph.from_edges([(range(n), range(n // 2, 2 * n)), ([2 * n - 1], [0])])
    assert an.reciprocity(H, kind="weak")[[0, -1]].tolist() == [1, 1]
    assert an.reciprocity(H, kind="strong")[[0, -1]].tolist() == [1, 0]
    assert 0 < an.reciprocity(H) < 1


def test_counts_that_would_overflow_are_refused():
    H = star(3_900_000)
    assert an.triangles(H) == 0
    for statistic in (partial(an.motifs, order=4), an.edge_motifs):
        with pytest.raises(nd.InputError, match="more than 64 bits can count"):
            statistic(H)
    cycle = nd.Hypergraph.from_edges([([0], [1]), ([1], [2]), ([2], [0])], H.nodes)
    assert an.triangles(cycle) == 1
    with pytest.raises(nd.InputError, match="more than 64 bits can count"):
        an.triad_census(cycle)


def with_giants(seed, n_nodes=40, sizes=(30, 12)):
    rng = np.random.default_rng(seed)
    sizes = [*sizes, *rng.integers(1, 4, n_nodes)]
    edges = [rng.choice(n_nodes, size, replace=False) for size in sizes]
    return nd.Hypergraph.from_edges(edges, range(n_nodes), directed=False)


@pytest.mark.parametrize("seed", range(4))
def test_the_short_cuts_give_the_plain_values(seed):
    H = with_giants(seed, 400, (200, 8))
    cells = H.incidence().toarray()
    shared = cells @ cells.T
    linked = (shared > 0) * (1 - np.eye(400))
    degrees, neighbours = shared.diagonal(), linked.sum(axis=1)
    triangles = (linked @ linked * linked).sum(axis=1)
    assert an.clustering(H) == pytest.approx(triangles / np.maximum(neighbours**2 - neighbours, 1))
    overlaps = linked * shared / np.maximum(degrees + degrees[:, None] - shared, 1)
    two_node = overlaps.sum(axis=1) / np.maximum(neighbours, 1)
    assert an.clustering(H, kind="two_node") == pytest.approx(two_node)
    profile = np.bincount(shared[np.triu_indices(400, 1)])
    assert np.trim_zeros(an.intersection_counts(H.dual()), "b").tolist() == profile.tolist()


@pytest.mark.parametrize("seed", range(4))
def test_hypercoreness_skips_only_sizes_that_change_nothing(seed):
    H, expected = with_giants(seed, sizes=(35, 30, 28, 12)), 0
    cells = H.incidence().toarray()
    for m in range(2, 41):
        for k in range(1, H.degrees().max() + 1):
            nodes = np.ones(40, int)
            while (nodes != (left := nodes * (cells @ (nodes @ cells >= m) >= k))).any():
                nodes = left
            expected += nodes
    assert an.hypercoreness(H).tolist() == expected.tolist()


@pytest.mark.parametrize("longest", [2, 20, 64])
def test_itemsets_do_not_depend_on_which_edges_are_long(monkeypatch, longest):
    monkeypatch.setattr(_itemset_mining, "_LONGEST_READ_AGAIN", longest)
    H = with_giants(0, 16, (13, 11, 6))
    groups = (each for e in H.edges() for k in range(2, 14) for each in combinations(sorted(e), k))
    ranked = sorted(Counter(groups).items(), key=lambda each: (-each[1], len(each[0]), each[0]))
    assert an.frequent_itemsets(H, top=900, min_size=2) == ranked[:900]


def test_itemsets_beside_giant_edges_take_little_memory():
    H = with_giants(0, 3000, (3000, 3000, 2900))
    tracemalloc.start()
    try:
        assert len(an.frequent_itemsets(H)) == 20
        assert tracemalloc.get_traced_memory()[1] < 2000 * H.n_incidences
    finally:
        tracemalloc.stop()


def test_a_long_edges_bits_give_the_scanned_epidemic():
    """Recorded from a scan of every member and every bucket."""
    H = with_giants(0, 400, (300, 150))
    found = an.simulate_sis(H, 0.01, burn_in=5, records=4, seed=1)
    assert _contagion.LONGEST_SCANNED < 150 and (400 * found).round().tolist() == [
        225,
        248,
        248,
        237,
    ]


def test_a_banded_jacobian_gives_the_same_trajectory(monkeypatch):
    trajectory = partial(an.sis_trajectory, with_giants(0), 0.05, 2, [0, 1, 5, 50])
    whole = trajectory()
    monkeypatch.setattr(_master_equations, "_LARGEST_DENSE", 0)
    assert trajectory() == pytest.approx(whole, abs=1e-7) and whole[-1] > 0.5


@pytest.mark.parametrize("index", [an.eci, an.pci, an.genepy])
def test_lanczos_gives_the_dense_indices(monkeypatch, index):
    H = random_hypergraph(120, 400, 9, directed=False)
    dense = index(H)
    monkeypatch.setattr(_exports, "_MOST_COUNTRIES_DENSE", 0)
    monkeypatch.setattr(_exports, "largest_eigenpairs", None)
    assert index(H) == pytest.approx(dense, abs=1e-9, nan_ok=True)


def test_lanczos_sees_a_repeated_eigenvalue():
    with pytest.warns(RuntimeWarning, match="second eigenvalue is repeated"):
        an.eci(star(20_000))
    assert an.genepy(star(20_000)).argmax() == 10_000
    with pytest.raises(nd.InputError, match="disconnected \\(3 parts"):
        an.eci(from_rows(3000, np.arange(3000).reshape(3, -1)))


def test_weighted_nodf_of_a_tall_table():
    table = np.random.default_rng(0).poisson(2, (1500, 4))
    fills = (table > 0).sum(axis=1)
    lower = ((table[:, None] > table) & (table > 0)).sum(axis=2) * (fills[:, None] > fills)
    expected = 100 * (lower / np.maximum(fills, 1)).sum() / math.comb(1500, 2)
    assert an.weighted_nodf(nd.Hypergraph.from_counts(table), kind="rows") == pytest.approx(
        expected
    )


def two_giants(n):
    return from_rows(n, [np.arange(n)] * 2)


def two_hubs(n):
    return from_rows(n + 3, np.c_[np.zeros(n, int), np.ones(n, int), 2 : n + 2, 3 : n + 3])


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="sends a signal to one thread")
@pytest.mark.parametrize(
    ("statistic", "make", "size"),
    [
        (partial(an.clustering, kind="two_node"), two_giants, N),
        (partial(an.simpliciality, kind="edit"), two_hubs, N // 2),
        (an.edge_motifs, two_hubs, 8000),
    ],
)
def test_ctrl_c_ends_the_compiled_work_too(monkeypatch, statistic, make, size):
    """Each would otherwise take many minutes."""
    statistic(make(9))
    H, launch, ended = make(size), CpuDevice.launch, threading.Event()
    main = threading.main_thread().ident

    def interrupted(device, kernel, *arguments):
        if kernel.__name__ not in (
            "cluster_by_overlap",
            "score_simpliciality",
            "count_edge_patterns",
        ):
            return launch(device, kernel, *arguments)
        threading.Timer(0.1, signal.pthread_kill, [main, signal.SIGINT]).start()
        try:
            return launch(device, kernel, *arguments)
        except CancelledError:
            return 0
        finally:
            ended.set()

    monkeypatch.setattr(CpuDevice, "launch", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            statistic(H)
    finally:
        signal.signal(signal.SIGINT, before)
    assert ended.wait(60)
