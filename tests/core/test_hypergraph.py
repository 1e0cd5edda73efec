import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

import nudhy_gpu as nd

from ..helpers import EXAMPLE

EDGES = [
    (("ann",), ("bo", "cy")),
    (("cy", "ann"), ("ann",)),
    (("ann",), ("bo", "cy")),
    ((), ("bo",)),
]


def test_odd_edges_and_isolated_nodes_are_kept():
    H = nd.Hypergraph.from_edges(EDGES, nodes=["di", "ann", "bo", "cy"])
    assert (H.nodes, H.n_edges, H.n_incidences, H.directed) == (
        ("di", "ann", "bo", "cy"),
        4,
        10,
        True,
    )
    assert H.edges() == EDGES
    assert H.degrees("source").tolist() == [0, 3, 0, 1]
    assert H.sizes("target").tolist() == [2, 1, 2, 1]
    assert H.incidence("source").toarray().tolist() == [
        [0] * 4,
        [1, 1, 1, 0],
        [0] * 4,
        [0, 1, 0, 0],
    ]
    assert pickle.loads(pickle.dumps(H)) == H


def test_joint_tensor():
    H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [2])])
    assert H.joint_tensor() == {
        (1, 0, 1, 2, "source"): 1,
        (1, 1, 1, 1, "source"): 1,
        (1, 1, 1, 2, "target"): 1,
        (0, 2, 1, 2, "target"): 1,
        (0, 2, 1, 1, "target"): 1,
    }
    assert nd.Hypergraph.from_edges([[0, 1], [0]], directed=False).joint_tensor() == {
        (2, 2): 1,
        (1, 2): 1,
        (2, 1): 1,
    }


def test_it_cannot_be_changed_from_outside():
    matrix = np.eye(3, dtype=int)
    H = nd.Hypergraph.from_incidence(matrix)
    matrix[:] = 0
    H.incidence().indices[:] = 0
    with pytest.raises(ValueError, match="read-only"):
        H.members()[0] = 2
    assert H.edges() == [(0,), (1,), (2,)]


@pytest.mark.parametrize("kind", [list, np.array, sparse.csr_array, sparse.coo_matrix])
def test_matrices(kind):
    H = nd.Hypergraph.from_incidence(kind([[1, 0], [1, 0]]), kind([[0, 1], [0, 0]]))
    assert H.edges() == [((0, 1), ()), ((), (0,))]
    with pytest.raises(nd.InputError, match=r"row 0, column 0: 2 is not 0 or 1.*threshold"):
        nd.Hypergraph.from_incidence(kind([[2, 0], [0, 3]]))
    assert nd.Hypergraph.from_incidence(kind([[2, 0], [0, 3]]), threshold=3).edges() == [(), (1,)]


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: nd.Hypergraph.from_edges([["ann", "bo"]]), "directed=False"),
        (lambda: nd.Hypergraph.from_edges(["ab"], directed=False), "collection of nodes"),
        (lambda: nd.Hypergraph.from_edges([([0], [1])], directed=False), "hashable"),
        (lambda: nd.Hypergraph.from_edges([([0], [1])], nodes=[0]), "edge 0: node 1 is not in"),
        (lambda: nd.Hypergraph.from_edges([], nodes=[0, 0]), "twice"),
        (lambda: nd.Hypergraph.from_edges([[float("nan")]], directed=False), "NaN"),
        (lambda: nd.Hypergraph.from_incidence([[1], [1, 0]]), "rectangle"),
        (lambda: nd.Hypergraph.from_incidence([[np.nan]], threshold=1), "missing"),
        (lambda: nd.Hypergraph.from_incidence([[1]], [[1, 0]]), "differ in shape"),
        (lambda: nd.Hypergraph.from_incidence([[1]]).degrees("source"), "undirected"),
    ],
)
def test_bad_input(build, cause):
    with pytest.raises(nd.InputError, match=cause):
        build()


def run_python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, env=os.environ | environment, text=True).strip()


def test_sets_do_not_depend_on_the_hash_seed():
    code = (
        "import nudhy_gpu as n; print(n.Hypergraph.from_edges([set('dbca')], directed=False).nodes)"
    )
    assert {run_python(code, PYTHONHASHSEED=seed) for seed in "123"} == {"('a', 'b', 'c', 'd')"}


def test_importing_and_reading_load_nothing_heavy():
    loaded = "print([m for m in ('numpy', 'numba', 'scipy', 'cupy', 'pandas') if m in sys.modules])"
    assert run_python(f"import sys, nudhy_gpu; {loaded}") == "[]"
    assert (
        run_python(f"import sys, nudhy_gpu; nudhy_gpu.read({str(EXAMPLE)!r}); {loaded}")
        == "['numpy']"
    )


def test_every_public_name_loads():
    assert all(getattr(nd, name) for name in nd.__all__)


def test_reversed_dual_and_dense_stacks(metabolism):
    assert metabolism.reversed().edges() == [edge[::-1] for edge in metabolism.edges()]
    dual = metabolism.dual()
    assert (dual.nodes, dual.edge_ids) == (metabolism.edge_ids, metabolism.nodes)
    assert dual.dual() == metabolism == metabolism.reversed().reversed()
    assert (dual.incidence("target") != metabolism.incidence("target").T).nnz == 0
    ensemble = nd.sample(metabolism, 3, seed=1)
    assert np.array_equal(
        ensemble.incidence("source"), [h.incidence("source").toarray() for h in ensemble]
    )
    wide = nd.Hypergraph.from_edges([[k] for k in range(10**6)], directed=False)
    with pytest.raises(MemoryError, match="dense matrices"):
        nd.sample(wide).incidence()
