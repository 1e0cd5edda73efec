"""From a hypergraph to a p-value on a GPU: the CPU's results, with no sample copied back."""

from functools import partial

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu._cli import main
from nudhy_gpu._inference.selftest import probe_batches, probe_readers, verify_statistics
from nudhy_gpu._mixing.calibration import calibrate

from ..analysis.test_higher_order import uneven
from ..helpers import EXAMPLE, random_hypergraph
from ..standin import streams

an = nd.analysis


@pytest.mark.parametrize("name", probe_readers(random_hypergraph(9, 9, 2)))
def test_every_variant_of_statistics(name):
    from ..ptx.device import PtxDevice

    for batch in probe_batches(5):
        reader = probe_readers(batch.observed)[name]
        np.testing.assert_array_equal(PtxDevice().read(reader, batch), reader(batch))


def test_hubs_giants_and_repeats_give_the_cpus_values():
    """The probes have too few of those to reach each short cut."""
    from ..ptx.device import PtxDevice

    for seed, sizes in [(1, [0, 1, 2, 2, 2, 3, 3, 4, 4]), (2, [*[1] * 12, 2, 2, 3, 70])]:
        H = uneven(seed, 150 if seed == 2 else 9, 50, sizes, directed=True)
        batch = nd.sample(H, 2, steps=1, seed=1)
        for name, reader in probe_readers(H).items():
            if "motif" in name or name in ("closure", "strong reciprocity", "intersection_counts"):
                np.testing.assert_array_equal(PtxDevice().read(reader, batch), reader(batch))


def test_statistics_through_the_launcher(gpu):
    verify_statistics(gpu, 3)


def test_pilots_give_the_cpus_verdict(gpu):
    for model in ("degs", "joint"):
        here, there = random_hypergraph(30, 80, 5), random_hypergraph(30, 80, 5)
        assert calibrate(here, model) == calibrate(there, model, choose_gpu=lambda: gpu)


def bytes_copied_back(action):
    streams.log.clear()
    result = action()
    assert len(streams.log) < streams.log.maxlen
    return result, sum(each.size for each in streams.log if each.name == "copy")


def mean_member(batch):
    return batch.members("source")[:, :9].sum(axis=1) / 9


def in_numpy(batch):
    return np.ascontiguousarray(batch.members("source")[:, :9]).sum(axis=1) / 9


@pytest.mark.parametrize(
    "statistic, keep, stays",
    [
        (partial(an.nodf, side="target"), None, True),
        (partial(an.cooccurrence, side="source", condensed=True), False, True),
        (mean_member, False, True),
        (lambda batch: np.array(in_numpy(batch).tolist()), False, False),
        (an.pagerank, None, False),
    ],
    ids=["nodf", "pairs", "a user's", "a user's, on the host", "pagerank"],
)
def test_only_results_cross_the_bus(standin, gpu, statistic, keep, stays):
    H, n = random_hypergraph(12, 200, 5), 96
    test = partial(
        nd.null_test, H, statistic, n, vectorized=True, keep_distribution=keep, seed=1, steps=2
    )
    test(backend="cuda")  # which compares the devices first
    (there, n_bytes), here = bytes_copied_back(partial(test, backend="cuda")), test(backend="cpu")
    assert np.array_equal(there.pvalue, here.pvalue) and there.mean == pytest.approx(here.mean)
    assert (n_bytes < n * H.n_incidences / 4) == stays and n_bytes > 0


def test_a_backbone_is_the_cpus_on_one_gpu_or_two(gpu, second_gpu):
    edges = [*random_hypergraph(10, 60, 3, directed=False).edges(), *[(0, 1)] * 14]
    find = partial(
        nd.backbone, nd.Hypergraph.from_edges(edges, directed=False), alpha=0.3, seed=1, steps=3
    )
    expected = find(alternative="two-sided", backend="cpu")
    for devices in ([0], [0, 1]):
        found = find(alternative="two-sided", devices=devices)
        assert found.pairs == expected.pairs != [] and found.n == expected.n
        assert np.array_equal(found.pvalue, expected.pvalue)


def test_the_command_prints_the_same_table(gpu, capsys):
    tables = []
    for backend in ("cpu", "cuda"):
        options = f"--stat nodf --side target -n 40 --seed 1 --backend {backend}".split()
        assert main(["test", str(EXAMPLE), *options]) == 0
        tables.append(capsys.readouterr().out)
    assert tables[0] == tables[1]


@pytest.mark.parametrize("with_one_for_the_host", [False, True])
def test_several_statistics_give_the_cpus_results(gpu, with_one_for_the_host):
    H = random_hypergraph(12, 60, 5, directed=False)
    statistics = {"nodf": an.nodf, "pairs": an.cooccurrence}
    statistics |= {"clustering": an.clustering} if with_one_for_the_host else {}
    test = partial(nd.null_test, H, statistics, 40, seed=1, steps=2)
    there, here = test(backend="cuda"), test(backend="cpu")
    assert all(np.array_equal(there[key].pvalue, here[key].pvalue) for key in statistics)
