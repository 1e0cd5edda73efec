import json
import warnings
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from nudhy_gpu.kernels.statistics.overlaps import PairCounts
from nudhy_gpu.kernels.statistics.tallies import N_SUMS, Stopping, tally_counts

import nudhy_gpu as nd
from nudhy_gpu._backends.cpu import CpuDevice
from nudhy_gpu._cli import main
from nudhy_gpu._inference import backbone
from nudhy_gpu._inference.pair_tally import PairSums
from nudhy_gpu._inference.sequential import SequentialTests

from ..helpers import random_hypergraph, shared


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
        counts = np.pad(hits[first : first + 40], [(0, 0), (0, 14)]).astype(np.int32)
        stopping = (tests.wanted(places), rings)
        arguments = (
            PairCounts(counts.view(CpuDevice().lanes("u4", 16)), 0),
            50,
            np.ones(50, np.int32),
            table,
            Stopping(*stopping, first),
        )
        CpuDevice().launch(tally_counts, (4, 1), 1, *arguments)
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


def exact_case():
    case = json.loads(shared("questions.json").read_text())["signed_pairs"]
    return nd.Hypergraph.from_incidence(np.array(case["matrix"]), nodes=case["nodes"]), case[
        "pairs"
    ]


@pytest.mark.filterwarnings("ignore:.*too small")
@pytest.mark.parametrize("alternative", ["greater", "less", "two-sided"])
def test_exact_values(alternative):
    (H, pairs), n = exact_case(), 100_000
    frame = nd.backbone(H, n=n, alternative=alternative, seed=1).to_frame(all_pairs=True)
    assert len(frame) == 15
    for each in pairs:
        row, p = (
            frame.loc[tuple(each["pair"])],
            Fraction(each["p_" + alternative.replace("-", "_")]),
        )
        assert row["pvalue"] == pytest.approx(float(p), abs=4 * (2 * p / n) ** 0.5)
        assert row["zscore"] == pytest.approx(each["zscore"], abs=0.03)
        assert (row["observed"], row["sign"]) == (each["observed"], each["sign"])


def two_camps():
    """Nodes 0 and 1 always meet, as do 2 and 3; the camps never do."""
    edges = [*random_hypergraph(30, 90, 4, directed=False).edges()]
    edges = [
        [node + 4 for node in edge] + [2 * (k % 2), 2 * (k % 2) + 1] for k, edge in enumerate(edges)
    ]
    return nd.Hypergraph.from_edges(edges, range(34), directed=False)


@pytest.mark.parametrize(
    "family",
    [{"nodes": [3, 2, 1, 0, 0]}, {"min_degree": 40}, {"pairs": [*combinations(range(4), 2)]}],
)
def test_a_family_is_corrected_for_alone_and_has_both_signs(family):
    found = nd.backbone(
        two_camps(), None, 0.05, "bonferroni", alternative="two-sided", seed=1, **family
    )
    signs = dict(zip(found.pairs, found.sign.tolist(), strict=True))
    assert signs == {(a, b): 1 if a // 2 == b // 2 else -1 for a, b in combinations(range(4), 2)}
    assert found.adjusted_pvalue == pytest.approx(6 * found.pvalue) and found.is_bound.all()
    assert "< " in str(found) and (np.diff(np.abs(found.zscore)) <= 0).all()
    assert found.to_networkx().edges[0, 2]["weight"] > 0 and found.plot().get_images()


@pytest.mark.parametrize(
    ("family", "cause"),
    [
        ({"nodes": [0, "x"]}, "'x' is not a node"),
        ({"nodes": [0]}, "no pair to test"),
        ({"pairs": []}, "no pair to test"),
        ({"min_degree": 99}, "largest degree is 45"),
        ({"pairs": [(1, 1)]}, "two different nodes"),
    ],
)
def test_a_bad_family_is_refused(family, cause):
    with pytest.raises(nd.InputError, match=cause):
        nd.backbone(two_camps(), **family)


@pytest.mark.parametrize("alternative", ["less", "two-sided"])
def test_the_error_rate_of_the_other_tails(alternative):
    nulls = nd.sample(random_hypergraph(8, 300, 5, directed=False), 60, seed=1)
    find = partial(nd.backbone, alpha=0.1, alternative=alternative, steps=6)
    false = {
        correction: sum(
            bool(find(H, correction=correction, seed=k).pairs) for k, H in enumerate(nulls)
        )
        for correction in ("holm", "none")
    }
    assert false["holm"] <= 11 and false["none"] > 40


def test_a_hopeless_correction_is_announced_before_any_sample(monkeypatch):
    H = nd.Hypergraph.from_edges(
        [[0, 1]] * 30 + [[k, k + 1] for k in range(2, 400, 2)], directed=False
    )
    monkeypatch.setattr(backbone.Draws, "of", None)
    with warnings.catch_warnings(action="error"), pytest.raises(Warning, match="none can pass"):
        nd.backbone(H, correction="holm")


@pytest.mark.parametrize("graph", ["graphml", "gexf"])
def test_the_commands_files(graph, tmp_path, monkeypatch):
    networkx, pandas = pytest.importorskip("networkx"), pytest.importorskip("pandas")
    monkeypatch.chdir(tmp_path)
    nd.write(two_camps(), "in.json")
    document = json.loads(Path("in.json").read_text())
    document["nodes"] = [
        {"node": k, "attrs": {"camp": "ab"[k // 2 % 2], "x": [k]}} for k in range(34)
    ]
    Path("in.json").write_text(json.dumps(document))
    Path("nodes.txt").write_text("0\n1\n2\n")
    options = f"--nodes nodes.txt --nodes 3,9 --alternative two-sided --graph out.{graph} --seed 1"
    assert (
        main(["backbone", "in.json", "--csv", "all.csv", "--plot", "out.png", *options.split()])
        == 0
    )
    rows, written = pandas.read_csv("all.csv"), getattr(networkx, f"read_{graph}")(f"out.{graph}")
    assert len(rows) == 10 and rows["significant"].sum() == written.number_of_edges() == 6
    assert written.nodes["2"]["camp"] == "b" and written.edges["0", "2"]["sign"] == -1
