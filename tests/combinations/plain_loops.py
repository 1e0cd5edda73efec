"""What each test must find, from a loop over single samples."""

from collections import Counter
from collections.abc import Mapping
from itertools import chain, combinations

import numpy as np

import nudhy_gpu as nd
from nudhy_gpu._inference.corrections import Scorer
from nudhy_gpu._inference.tally import Tally
from nudhy_gpu.analysis._engine.portions import UndefinedError

from ..helpers import sides_of

SETTLING_HITS = 20
assert_close = np.testing.assert_allclose


def with_sorted_members(H):
    place = {label: k for k, label in enumerate(H.nodes)}.get
    sides = [[sorted(side, key=place) for side in edge] for edge in H.edges() if H.directed]
    edges = sides or [sorted(edge, key=place) for edge in H.edges()]
    ordered = nd.Hypergraph.from_edges(edges, H.nodes, directed=H.directed)
    return H if ordered.edges() == H.edges() else ordered


def table_of_values(function, H, samples, counts_amounts):
    """A row for the hypergraph, and one for each sample."""
    results = [function(with_sorted_members(H))]
    for sample in samples:
        try:
            results.append(function(sample))
        except UndefinedError:
            results.append(results[0] * np.nan)
    if counts_amounts:
        results = [Counter(dict(enumerate(each))) for each in results]
    if isinstance(results[0], Mapping):
        keys = dict.fromkeys(chain(*results))
        results = [[each[key] for key in keys] for each in results]
    try:
        return np.array([x.toarray() if hasattr(x, "toarray") else x for x in results], float)
    except ValueError:
        raise nd.InputError("the results are not arrays of one shape") from None


def assert_is_the_test_of(table, result):
    observed, values = table[0], np.ma.array(table[1:], mask=np.isnan(table[1:]))
    assert_close(result.statistic, observed, atol=1e-9)
    assert_close(result.mean, np.nansum(table[1:], axis=0) / values.count(axis=0), atol=1e-9)
    if result.null_distribution is not None:
        assert_close(result.null_distribution, table[1:], atol=1e-9)
    # Values that differ by rounding may count as ties, or not.
    near, above = np.isclose(table[1:], observed, 1e-8, 1e-9), table[1:] > observed
    least, most = (
        (1 + hits.sum(axis=0)) / (1 + values.count(axis=0))
        for hits in (above & ~near | (table[1:] == observed), above | near)
    )
    undefined = np.isnan(observed) | (values.count(axis=0) == 0)
    assert np.array_equal(np.isnan(result.pvalue), undefined)
    assert np.all(undefined | (least <= result.pvalue) & (result.pvalue <= most))


def family_of(H, options):
    """Pairs of node numbers."""
    numbers, degrees = {label: k for k, label in enumerate(H.nodes)}, H.degrees(sides_of(H)[-1])
    chosen = [numbers[label] for label in options.get("nodes", H.nodes)]
    chosen = [k for k in chosen if degrees[k] >= options.get("min_degree", 0)]
    listed = [sorted(map(numbers.get, pair)) for pair in options.get("pairs", ())]
    pairs = listed if "pairs" in options else [*combinations(chosen, 2)]
    if not pairs and options.keys() & {"nodes", "pairs", "min_degree"}:
        raise nd.InputError("the family is empty")
    return np.array(pairs, int).reshape(-1, 2)


def table_of_counts(H, samples, family):
    matrices = (each.incidence(sides_of(H)[-1]).toarray() for each in [H, *samples])
    return np.array([(cells @ cells.T)[*family.T] for cells in matrices])


def _of_tail(hits, stops_early):
    so_far = hits.cumsum(axis=0)
    at_the_end = (1 + so_far[-1]) / (1 + len(hits))
    when_settled = SETTLING_HITS / (1 + (so_far < SETTLING_HITS).sum(axis=0))
    return np.where(stops_early & (so_far[-1] >= SETTLING_HITS), when_settled, at_the_end)


def _by_largest_score(table, alternative):
    margin = np.zeros(table.shape[1])
    scorer = Scorer.fitted(Tally.of(table, table[0], margin), margin == 0, margin, alternative)
    scores = scorer.scores(table)
    return (scores.max(axis=1)[:, None] >= scores[0] - 1e-6).mean(axis=0)


def assert_is_the_backbone_of(table, family, found, stops_early):
    labels = [(found.nodes[one], found.nodes[other]) for one, other in family]
    frame = found.to_frame(all_pairs=True)
    assert sorted(frame.index) == sorted(labels)
    frame = frame.iloc[[*map({pair: k for k, pair in enumerate(frame.index)}.get, labels)]]
    tails = {"greater": [table[1:] >= table[0]], "less": [table[1:] <= table[0]]}
    tails = tails.get(found.alternative, [*chain(*tails.values())])
    pvalues = np.minimum(len(tails) * np.min([_of_tail(t, stops_early) for t in tails], axis=0), 1)
    assert_close(frame["observed"], table[0])
    assert_close(frame["mean"], table[1:].mean(axis=0))
    assert_close(frame["std"], table[1:].std(axis=0, ddof=1), atol=1e-7)
    assert_close(frame["pvalue"], pvalues)
    if found.correction == "max" and len(family) > 1:
        pvalues = np.maximum(pvalues, _by_largest_score(table.astype(float), found.alternative))
    assert_close(frame["adjusted_pvalue"], pvalues)
    assert {*found.pairs} == {*frame.index[pvalues <= found.alpha]}
