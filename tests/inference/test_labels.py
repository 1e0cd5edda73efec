"""Entries get their names where the shape has one reading, and numbers and advice where several."""

import itertools
import re

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import nudhy_gpu as nd
from nudhy_gpu import analysis as an

pandas = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("ignore:.*(too small|no room|are NaN)")


def frame(n_rows, n_columns, most):
    cells = np.random.default_rng(0).integers(most + 1, size=(n_rows, n_columns))
    rows, columns = ([f"{x}{k}" for k in range(n)] for x, n in [("r", n_rows), ("c", n_columns)])
    return pandas.DataFrame(cells, rows, columns)


def presences(n_nodes, n_edges):
    return nd.Hypergraph.from_incidence(frame(n_nodes, n_edges, 1))


def counts(n_rows, n_columns):
    return nd.Hypergraph.from_counts(frame(n_rows, n_columns, 9))


def between_edges(h):
    return pdist(h.incidence().toarray().T)


def run(H, statistic, **options):
    return nd.null_test(H, statistic, 3, seed=1, steps=2, **options)


@pytest.mark.parametrize(
    ("H", "statistic", "headings", "second"),
    [
        (presences(7, 5), between_edges, ["edge", "other"], ("c0", "c2")),
        (presences(7, 5), lambda h: np.eye(5), ["edge", "other"], ("c0", "c1")),
        (presences(7, 5), lambda h: h.incidence(), ["axis0", "axis1"], (0, 1)),
        (
            presences(7, 5),
            lambda h: {"a": h.sizes(), "b": h.sizes()},
            ["label", "edge"],
            ("a", "c1"),
        ),
        (counts(4, 5), lambda h: h.to_counts(), ["row", "column"], ("r0", "c1")),
        (counts(4, 5), lambda h: h.to_counts().T, ["column", "row"], ("c0", "r1")),
        (counts(4, 5), lambda h: h.to_counts().max(axis=1), ["row"], "r1"),
        (counts(4, 5), lambda h: h.to_counts().max(axis=0), ["column"], "c1"),
        (counts(4, 5), lambda h: pdist(h.to_counts()), ["row", "other"], ("r0", "r2")),
        (presences(6, 6), lambda h: an.cooccurrence(h)[0, :2], ["axis0"], 1),
    ],
)
@pytest.mark.filterwarnings("error:the values are numbered")
def test_one_reading(H, statistic, headings, second):
    index = run(H, statistic).to_frame().index
    assert (index.names, index[1]) == (headings, second)


@pytest.mark.parametrize(
    ("H", "statistic", "meant", "first"),
    [
        (presences(12, 12), between_edges, "pair of edges", ("c0", "c1")),
        (presences(10, 5), between_edges, "pair of edges", ("c0", "c1")),
        (presences(5, 10), lambda h: h.sizes(), "edge", "c0"),
        (presences(5, 11), between_edges, "pair of edges", ("c0", "c1")),  # as many as cells
        (counts(4, 4), lambda h: h.to_counts(), r"cell \(row by column\)", ("r0", "c0")),
        (counts(4, 4), lambda h: h.to_counts().max(axis=0), "column", "c0"),
        (counts(4, 6), lambda h: pdist(h.to_counts()), "pair of rows", ("r0", "r1")),
        (counts(4, 5), lambda h: h.to_counts().T.ravel(), r"cell \(column by row\)", ("c0", "r0")),
    ],
)
def test_several_readings_and_following_the_advice(H, statistic, meant, first):
    result = run(H, statistic)
    with pytest.warns(RuntimeWarning, match="the values are numbered"):
        assert result.to_frame().index.names[0] == "axis0"
    advice = re.search(rf"labels=((?:(?!labels=).)*) for each {meant}[,.]", str(result))[1]
    labels = eval(advice, {"H": H, "itertools": itertools})
    assert run(H, statistic, labels=labels).to_frame().index[0] == first


def test_a_built_in_needs_no_guess():
    result = run(presences(5, 10), an.quality)
    assert result.to_frame().index[0] == "c0" and "numbered" not in str(result)


def test_a_dictionary_of_arrays_is_matched_by_key():
    def in_any_order(h):
        items = [("a", [1, 2]), ("b", [3, 4])]
        return dict(reversed(items) if "nudhy" in h.metadata else items)

    assert run(presences(7, 5), in_any_order).mean.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize("wrap", [dict, pandas.DataFrame])
def test_a_vectorized_dictionary_or_frame(wrap):
    H, both = presences(7, 9), {"nodf": an.nodf, "c": an.c_score}
    result = run(H, lambda b: wrap({k: f(b) for k, f in both.items()}), vectorized=True)
    assert result.to_frame()["mean"].to_dict() == {k: run(H, f).mean for k, f in both.items()}
    with pytest.raises(nd.InputError, match="one row for each sample"):
        run(H, lambda batch: {"a": 1}, vectorized=True)
    with pytest.raises(nd.InputError, match="other keys"):
        run(H, lambda batch: {len(batch): an.nodf(batch)}, vectorized=True)
