import json
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import combinations

import numpy as np
import pytest
from nudhy_gpu.kernels.statistics.tallies import N_SUMS, tally_counts

import nudhy_gpu as nd
from nudhy_gpu._backends.cpu import CpuDevice
from nudhy_gpu._cli import main
from nudhy_gpu._inference import backbone
from nudhy_gpu._inference.pair_tally import PairSums
from nudhy_gpu._inference.sequential import SequentialTests

from ..helpers import random_hypergraph


def with_planted_pairs(n_nodes, n_edges):
    planted = [(0, 1), (2, 3), (4, 5)]
    edges = [*random_hypergraph(n_nodes, n_edges, 4, directed=False).edges(), *planted * 14]
    return nd.Hypergraph.from_edges(edges, range(n_nodes), directed=False), planted


@pytest.mark.parametrize("shape", [(25, 100), (900, 9000)], ids=["by bits", "by lists"])
def test_with_a_fixed_n_it_agrees_with_a_test_of_all_pairs(shape):
    H, _ = with_planted_pairs(*shape)
    ensemble = nd.sample(H, 70, seed=1)
    pairs = partial(nd.analysis.cooccurrence, condensed=True)
    whole = nd.null_test(H, pairs, ensemble, alternative="greater")
    place = {pair: k for k, pair in enumerate(combinations(H.nodes, 2))}
    for correction, alpha in [("none", 0.3), ("bh", 1)]:
        found = nd.backbone(H, None, alpha, correction, 70, seed=1)
        chosen = [place[pair] for pair in found.pairs]
        assert (
            sorted(chosen)
            == np.flatnonzero((whole.pvalue <= alpha) & (whole.statistic > 0)).tolist()
        )
        assert found.pvalue == pytest.approx(whole.pvalue[chosen]) and found.mean == pytest.approx(
            whole.mean[chosen]
        )
    assert found.adjusted_pvalue == pytest.approx(whole._adjusted("bh")[chosen])


def test_planted_pairs_are_found_on_any_hardware():
    H, planted = with_planted_pairs(25, 100)
    found = nd.backbone(H, seed=1, threads=1)
    assert sorted(found.pairs) == planted and found.n < 20 * 300 / 0.05
    with ThreadPoolExecutor(2) as pool:
        other = nd.backbone(H, seed=1, executor=pool)
    assert (other.pairs, other.n, other.pvalue.tolist()) == (
        found.pairs,
        found.n,
        found.pvalue.tolist(),
    )
    pytest.importorskip("pandas"), pytest.importorskip("networkx")
    assert (
        found.to_frame().loc[(2, 3), "observed"]
        == found.to_networkx().edges[2, 3]["observed"]
        >= 14
    )
    assert len(found.to_networkx()) == 25 and "3 of 300 pairs" in str(found)


def test_the_sequential_pvalue_is_besag_and_cliffords():
    hits = np.random.default_rng(0).random((640, 50)) < np.geomspace(0.001, 0.9, 50)
    tests, places = SequentialTests(50, "greater", 20, 640), np.arange(50)
    for first in range(0, 640, 40):
        table, rings = np.zeros((N_SUMS, 50), np.int64), np.zeros((1, 50), np.int64)
        counts, stopping = hits[first : first + 40].astype(np.int32), (tests.wanted(places), rings)
        arguments = ((counts, 0), np.ones(50, np.int32), table, (*stopping, first))
        CpuDevice().launch(tally_counts, (50, 1), 1, *arguments)
        earlier = tests.pvalues()
        tests.add(places, PairSums(40, table, rings, []))
        assert (tests.pvalues() <= earlier).all()
    expected = [
        20 / (np.flatnonzero(h)[19] + 1) if h.sum() >= 20 else (1 + h.sum()) / 641 for h in hits.T
    ]
    assert tests.pvalues() == pytest.approx(expected)


def test_the_error_rate_on_null_inputs():
    nulls = nd.sample(random_hypergraph(12, 150, 5, directed=False), 60, seed=1)
    false = {"bh": 0, "none": 0}
    for seed, H in enumerate(nulls):
        for correction in false:
            false[correction] += bool(
                nd.backbone(H, alpha=0.1, correction=correction, seed=seed, steps=6).pairs
            )
    assert false["bh"] <= 11 and false["none"] > 45  # 11 is the 98th percentile at a rate of 0.1


def test_too_few_samples_and_the_cap_are_announced(monkeypatch):
    H, _ = with_planted_pairs(25, 100)
    with pytest.warns(RuntimeWarning, match=r"n=199 is too small.*n=[\d,]+ or more"):
        assert len(nd.backbone(H, n=199, seed=1).to_frame()) == 0
    monkeypatch.setattr(backbone, "_MOST_SAMPLES", 300)
    with pytest.warns(RuntimeWarning, match="reached its cap"):
        assert nd.backbone(H, seed=1).n <= 300


def test_the_command(tmp_path, capsys):
    H, planted = with_planted_pairs(25, 100)
    nd.write(H, tmp_path / "in.json")
    assert (
        main(
            [
                "backbone",
                str(tmp_path / "in.json"),
                "--seed",
                "1",
                "--json",
                str(tmp_path / "out.json"),
            ]
        )
        == 0
    )
    rows = json.loads((tmp_path / "out.json").read_text())["results"]
    assert sorted((int(row["node"]), int(row["other"])) for row in rows) == planted
    assert "3 of 300 pairs" in capsys.readouterr().out
