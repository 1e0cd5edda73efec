"""The data is shown as a sample is, and options that do not fit each other are refused."""

from dataclasses import replace
from functools import partial, wraps

import numpy as np
import pytest

import nudhy_gpu as nd
from nudhy_gpu import analysis as an
from nudhy_gpu._core.annotations import Annotations
from nudhy_gpu._core.hypergraph import annotations_of, sides_of
from nudhy_gpu._core.models import MODELS

from ..helpers import random_hypergraph

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
PLAIN = random_hypergraph(12, 30, 3)
_RECORD = {"attrs": {"year": 2000}}
_NOTES = Annotations(
    tuple(f"e{k}" for k in range(30)), {0: _RECORD}, {0: _RECORD}, {(0, 0, 0): _RECORD}, {"a": 1}
)
ANNOTATED = nd.Hypergraph(PLAIN.nodes, sides_of(PLAIN), _NOTES)
RING = nd.Hypergraph.from_edges(
    [[k, (k + step) % 12] for k in range(12) for step in (1, 2)], directed=False
)


def form_of(h):
    notes = annotations_of(h)
    metadata = {key: value for key, value in notes.metadata.items() if key != "nudhy"}
    is_sorted = all([*side] == sorted(side) for edge in h.edges() for side in edge)
    return repr([type(h), is_sorted, h.members("source").dtype, replace(notes, metadata=metadata)])


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("model", MODELS)
def test_the_data_has_the_form_of_a_sample(model, vectorized):
    forms = []

    def note(data):
        forms.extend(map(form_of, data if vectorized else [data]))
        return np.zeros(len(data)) if vectorized else 0

    nd.null_test(ANNOTATED, note, 3, model=model, vectorized=vectorized, seed=1)
    assert len(forms) == 4 and len(set(forms)) == 1 and form_of(ANNOTATED) not in forms


def test_diagnose_shows_it_so_too():
    forms = set()
    nd.diagnose(ANNOTATED, statistic=lambda h: forms.add(form_of(h)) or 0, max_steps=4, chains=2)
    assert len(forms) == 1


def test_given_samples_have_the_attributes_of_the_data():
    result = nd.null_test(ANNOTATED, lambda h: len(h.node_attrs), nd.sample(PLAIN, 3, seed=1))
    assert result.statistic == result.mean == 1


def test_a_batch_function_that_needs_common_edges_is_refused_on_the_data():
    seen = []
    with pytest.raises(nd.InputError, match="no common members"):
        first = lambda batch: seen.append(len(batch)) or batch.members("source")[:, 0]  # noqa: E731
        nd.null_test(PLAIN, first, vectorized=True, model="redi")
    assert seen == [1]


def test_options_that_contradict_an_ensemble():
    simple, free = (nd.sample(RING, 9, seed=1, steps=5, distinct=each) for each in (True, False))
    for test in (partial(nd.null_test, RING, an.nodf), partial(nd.backbone, RING)):
        assert test(ensemble=free, distinct=False, disjoint=False, on_device=False).n == 9
        with pytest.raises(nd.InputError, match="drawn with distinct=True"):
            test(ensemble=simple, distinct=False)
    with pytest.raises(nd.InputError, match="two ensembles"):
        nd.null_test(RING, an.nodf, simple, ensemble=free)


def test_a_table_of_counts_takes_no_samples_that_lose_its_totals():
    table = nd.Hypergraph.from_counts([[3, 1], [1, 2]])
    loose = nd.sample(nd.Hypergraph(table.nodes, sides_of(table)), 3, model="sizes")
    with pytest.raises(nd.InputError, match="takes the model degs"):
        nd.null_test(table, an.links, loose)


def test_the_laplacian_counts_edges_that_outgrow_the_datas():
    H = nd.Hypergraph.from_edges([([k, (k + 1) % 5], [(k + 1) % 5, (k + 2) % 5]) for k in range(5)])
    samples = nd.sample(H, 20, seed=1)
    assert max(len({*s, *t}) for each in samples for s, t in each.edges()) == 4
    assert np.array_equal(an.laplacian_spectrum(samples), [*map(an.laplacian_spectrum, samples)])


@pytest.mark.parametrize("n", [None, 50])
def test_a_backbone_whose_counts_cannot_vary_says_so(n):
    H = nd.Hypergraph.from_incidence(np.kron(np.eye(2, dtype=int), np.ones(25, int)))
    with pytest.warns(RuntimeWarning, match="no room"):
        assert "no room" in str(nd.backbone(H, n=n, alternative="less", seed=1))
    assert "no room" not in str(nd.backbone(PLAIN, "source", n=n, seed=1))


def test_a_distance_from_the_data_is_no_test_of_it():
    with pytest.warns(RuntimeWarning, match="the p-value means nothing"):
        nd.null_test(PLAIN, partial(an.spectral_distance, observed=PLAIN), 3)


def test_a_wrapper_is_not_taken_for_another_librarys_function():
    networkx = pytest.importorskip("networkx")
    graph = nd.Hypergraph.from_graph(networkx.barbell_graph(3, 1))
    wrapper = wraps(networkx.transitivity)(lambda h: networkx.transitivity(h.to_graph()))
    assert nd.null_test(graph, wrapper, 3).statistic == an.triangles(graph, kind="transitivity")
    with pytest.raises(nd.InputError, match="is networkx's"):
        nd.null_test(graph, networkx.transitivity)
