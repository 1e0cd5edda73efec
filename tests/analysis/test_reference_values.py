"""The paper's analyses on its own data sets, against `expected.json`.

That file says where its values come from. The data sets are not part of the project.
"""

import functools
import json
from pathlib import Path

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu import analysis as an
from nudhy_gpu._backends.cpu import CpuDevice
from nudhy_gpu._cli.info import _facts
from nudhy_gpu.analysis._engine.common import merged
from nudhy_gpu.analysis._engine.portions import Portion
from nudhy_gpu.analysis._exports import exports_in

from ..helpers import paper_data, shared

EXPECTED = json.loads(Path(__file__).with_name("expected.json").read_text())
# The authors' variants, which the library does not offer.
VARIANTS = ("five_step", "variant", "rethresholded", "two_party")
CASES = [
    (name, key)
    for name in EXPECTED
    if name[0] != "_"
    for key in EXPECTED[name]
    if not any(v in key for v in VARIANTS)
]


def top5(ids, scores, sign=1):
    order = np.lexsort((np.array(ids, int), -sign * np.round(scores, 9)))[:5]
    return [[int(ids[k]), scores[k]] for k in order]


def largest_shells(H, side):
    """By the definition, one core at a time. Their sum is checked against `hypercoreness`."""
    edges, chosen = (
        [set(s) | set(t) for s, t in H.edges()],
        [edge[side == "target"] for edge in H.edges()],
    )
    shells, total = {}, 0
    for m in range(2, max(map(len, edges)) + 1):
        living, k, shells[str(m)] = set(H.nodes), 1, 0
        while living:
            counts = dict.fromkeys(living, 0)
            for edge, members in zip(edges, chosen, strict=True):
                for node in living.intersection(members) if len(edge & living) >= m else ():
                    counts[node] += 1
            if min(counts.values()) >= k:
                shells[str(m)] = min(counts.values())
                total, k = total + len(living) * (shells[str(m)] - k + 1), shells[str(m)] + 1
            living = {node for node in living if counts[node] >= k}
    assert total == an.hypercoreness(H, side).sum()
    return shells


def most_candidates(H):
    for limit in range(1, 20):
        try:
            an.edge_reciprocity(H, limit)
        except nd.InputError:
            continue
        return limit


def structure(H):
    facts, answered = dict(_facts(H)), functools.cache(lambda: an.edge_reciprocity(H))
    return {
        "n_nodes": lambda: H.n_nodes,
        "n_edges": lambda: H.n_edges,
        "incidences": lambda: H.n_incidences,
        "duplicate_edges": lambda: facts["repeated edges"],
        "max_distinct_nodes_in_edge": lambda: merged(H).sizes.max(),
        "edges_with_node_on_both_sides": lambda: facts["edges with a node on both sides"],
        "singleton_edges": lambda: (H.sizes() == 1).sum(),
        "reciprocity": lambda: an.reciprocity(H),
        "reciprocity_n_positive": lambda: (answered() > 0).sum(),
        "reciprocity_n_perfect": lambda: (answered() == 1).sum(),
        "reciprocity_first5_edges": lambda: answered()[:5],
        "reciprocity_max_candidates": lambda: most_candidates(H),
        "pagerank_top5": lambda: top5(H.nodes, an.pagerank(H)),
        "hub_top5": lambda: top5(H.nodes, an.hubs(H)),
        "authority_top5": lambda: top5(H.nodes, an.authorities(H)),
        "laplacian_smallest6": lambda: an.laplacian_spectrum(H),
        "laplacian_largest": lambda: an.laplacian_spectrum(H, None)[-1],
    }


def of_side(H, prefix, side, scores):
    def itemsets(top):
        return [
            [[*map(int, nodes)], support]
            for nodes, support in an.frequent_itemsets(H, side, top=top)
        ]

    return {
        f"{prefix}_incidence_singular_value": lambda: np.linalg.norm(scores(H) @ H.incidence(side)),
        f"{prefix}_hypercoreness_top5": lambda: top5(H.nodes, an.hypercoreness(H, side)),
        f"{prefix}_hypercoreness_sum": lambda: an.hypercoreness(H, side).sum(),
        f"{prefix}_max_shell_by_m": lambda: largest_shells(H, side),
        f"{prefix}_itemsets_top5": lambda: itemsets(5),
        f"{prefix}_itemset_20th": lambda: itemsets(20)[-1],
        f"{prefix}_itemsets_including_ties": lambda: (
            np.array([s for _, s in itemsets(900)]) >= itemsets(20)[-1][1]
        ).sum(),
        f"{prefix}_entropy_group_counts": lambda: {
            str(k): len(an.structural_entropy(H, side, k).groups) for k in (2, 3)
        },
    }


def contagion(H, name):
    power = 4 if name in ("lyon", "high") else 3

    def branches(exponent, factor):
        return an.sis_stationary_states(H, factor * an.invasion_threshold(H, exponent), exponent)

    def bistable():
        prevalence, stable = branches(power, 0.9)
        assert stable.tolist() == [True, False, True]
        return {"unstable": prevalence[1], "stable": prevalence[2]}

    def simulated(exponent):
        rate = 1.5 * an.invasion_threshold(H, exponent)
        return np.mean(
            [
                an.simulate_sis(H, rate, exponent, initial=1, burn_in=100, records=1000, seed=k)
                for k in range(4)
            ]
        )

    return {
        "nu_superlinear": lambda: power,
        "lambda_c_linear": lambda: an.invasion_threshold(H),
        "lambda_c_superlinear": lambda: an.invasion_threshold(H, power),
        "nu_c": lambda: an.bistability_threshold(H),
        "ame_prevalence_linear_at_1.5_lambda_c": lambda: branches(1, 1.5).prevalence[-1],
        "ame_prevalence_superlinear_at_1.5_lambda_c": lambda: branches(power, 1.5).prevalence[-1],
        "ame_prevalence_superlinear_at_0.9_lambda_c": bistable,
        "simulated_prevalence_linear_at_1.5_lambda_c": lambda: simulated(1),
        "simulated_prevalence_superlinear_at_1.5_lambda_c": lambda: simulated(power),
    }


def trade(H):
    def eigenvalue():
        matrix, scores = H.incidence("source"), an.eci(H)
        image = matrix @ (scores @ matrix / H.sizes("source")) / H.degrees("source")
        return np.polyfit(scores, image, 1)[0]

    def proximity_eigenvalues():
        (exports,) = exports_in(Portion(CpuDevice(), H), with_overlaps=False)
        proximity = exports.similarity(
            1 / exports.degrees[0], 1 / exports.summed_by_product(1 / exports.degrees[0])
        )
        return np.linalg.eigvalsh(proximity - np.diag(np.diag(proximity)), "U")[:-3:-1]

    return {
        "export_entries": lambda: len(H.members("source")),
        "eci_eigenvalue": eigenvalue,
        "eci_top5": lambda: top5(H.nodes, an.eci(H)),
        "eci_bottom5": lambda: top5(H.nodes, an.eci(H), -1),
        "pci_top5": lambda: top5(H.edge_ids, an.pci(H)),
        "fitness_top5": lambda: top5(H.nodes, an.fitness(H)),
        "fitness_count_below_1e_6": lambda: (an.fitness(H) < 1e-6).sum(),
        "quality_top5": lambda: top5(H.edge_ids, an.quality(H)),
        "genepy_eigenvalues": proximity_eigenvalues,
        "genepy_top5": lambda: top5(H.nodes, an.genepy(H)),
    }


def congress(H, party):
    classes = nd.read_classes(shared("data/congress_bills_classes.tsv"))
    parties = np.array([classes.get(node) for node in H.nodes])
    return {
        "class_sizes": lambda: dict(zip(*np.unique(parties, return_counts=True), strict=True)),
        f"bills_sponsored_{party}": lambda: H.degrees("source")[parties == party].sum(),
        f"mean_cosponsored_per_active_cosponsor_{party}": lambda: H.degrees("target")[
            (parties == party) & (H.degrees("target") > 0)
        ].mean(),
        f"affinity_by_k_{party}": lambda: {
            str(k): an.affinity(H, classes, party, k) for k in (2, 3, 5, 10, 14)
        },
        f"mean_affinity_k2_14_{party}": lambda: np.nanmean(an.affinity(H, classes, party)),
        f"baseline_{party}": lambda: an.affinity_baseline(H, classes, party),
        f"mean_ratio_to_baseline_{party}": lambda: an.affinity_ratio(H, classes, party),
        f"homophily_m_{party}": lambda: an.homophily(H, classes, party),
    }


@functools.cache
def computations(name):
    H = paper_data(name)
    sides = of_side(H, "head", "source", an.hubs) | of_side(H, "tail", "target", an.authorities)
    return (
        structure(H)
        | sides
        | contagion(H, name)
        | trade(H)
        | congress(H, "100")
        | congress(H, "200")
    )


def flattened(value):
    if isinstance(value, dict):
        return flattened([value[key] for key in sorted(value)])
    return (
        [x for each in value for x in flattened(each)]
        if isinstance(value, list | np.ndarray) and np.ndim(np.array(value, object))
        else [float(value)]
    )


@pytest.mark.parametrize(("name", "key"), CASES)
@pytest.mark.thorough
def test_reference_value(name, key):
    found, entry = flattened(computations(name)[key]()), EXPECTED[name][key]
    assert found == pytest.approx(
        flattened(entry["value"]), rel=1e-6, abs=entry.get("abs_tol", 1e-8)
    )
