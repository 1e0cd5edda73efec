"""The multi-order Laplacian, of edges taken as the union of their sides."""

from functools import partial
from typing import Any

import numpy as np

from .._backends.interrupts import interruptibly
from .._core.errors import whole_number
from .._core.hypergraph import Hypergraph
from .._core.memory import require_memory
from .._core.side import Array
from ._engine.common import Data, merged, observed_of, without_noise
from ._engine.declarations import Axis, Declaration, Options, Runs, declares, require_fit
from ._engine.portions import evaluate, one_by_one
from ._groups import reference_for

_LARGEST_SIZE = 8
_LARGEST_DENSE = 2500
_N_EIGENVALUES = 6


def _matrix(hypergraph: Hypergraph, max_size: int) -> Any:
    from scipy.sparse import diags_array

    side = merged(hypergraph)
    sizes, incidence = side.sizes, Hypergraph(hypergraph.nodes, (side,)).incidence()
    used = np.flatnonzero((sizes >= 2) & (sizes <= max_size))
    sizes, incidence = sizes[used], incidence[:, used]
    weights = hypergraph.n_nodes / (sizes * np.bincount(sizes)[sizes])  # 1 / mean degree at a size
    together = incidence.multiply(weights) @ incidence.T
    return (diags_array(incidence @ (weights * sizes)) - together).tocsr()


def _size_limit(max_size: int | None) -> int:
    return _LARGEST_SIZE if max_size is None else whole_number("max_size", max_size, 2)


@declares(Declaration(title="Laplacian", axis=Axis.PAIR, runs=Runs.ONE_BY_ONE, command=False))
def laplacian(data: Data, *, max_size: int | None = None) -> Any:
    """The multi-order Laplacian: the sparse matrix that says how things diffuse along the edges.

    Off the diagonal, an entry is 0 if two nodes share no edge, and the more negative the more they
    share. Edges of 2 to `max_size` nodes count, and by default that is 8.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    max_size
        The largest edge that counts.

    Returns
    -------
    scipy.sparse array
        Nodes by nodes.

    References
    ----------
    Lucas, Cencetti and Battiston (2020), Physical Review Research 2, 033410.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.laplacian(H).shape
    (4, 4)
    """
    require_fit(laplacian, data)
    matrix = partial(_matrix, max_size=_size_limit(max_size))
    return evaluate(data, one_by_one(matrix), threaded=False)


def _smallest(hypergraph: Hypergraph, k: int | None, max_size: int) -> Array:
    from scipy.sparse import diags_array
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import lobpcg

    matrix, n = _matrix(hypergraph, max_size), hypergraph.n_nodes
    k = n if k is None else min(k, n)
    n_zeros, component = connected_components(matrix, directed=False) if n else (0, np.zeros(0))
    if n_zeros >= k:
        return np.zeros(k)
    if n <= _LARGEST_DENSE or 10 * k > n:
        require_memory(24 * n * n, f"all {n:,} eigenvalues", "ask for a few with k=")
        positive = interruptibly(partial(np.linalg.eigvalsh, matrix.toarray()))[n_zeros:k]
    else:
        # The null space is known: one constant vector for each component.
        constants = (component[:, None] == np.arange(n_zeros)).astype(float)
        start = np.random.default_rng(0).standard_normal((n, k - n_zeros + 4))
        scaling = diags_array(1 / np.maximum(matrix.diagonal(), 1e-3))
        found = lobpcg(matrix, start, M=scaling, Y=constants, largest=False, tol=1e-5, maxiter=2000)
        positive = np.sort(found[0])[: k - n_zeros]
    return np.r_[np.zeros(n_zeros), positive]


def _eigenvalue_labels(hypergraph: Hypergraph, _: Options) -> list[str]:
    return [f"eigenvalue {k + 1}" for k in range(min(_N_EIGENVALUES, hypergraph.n_nodes))]


@declares(
    Declaration(
        title="Laplacian spectrum",
        is_ordered=True,
        entry="eigenvalue",
        command="spectrum",
        command_labels=_eigenvalue_labels,
    )
)
def laplacian_spectrum(
    data: Data, k: int | None = _N_EIGENVALUES, *, max_size: int | None = None
) -> Any:
    """The `k` smallest eigenvalues of the `laplacian` (all, for None), ascending.

    Each separate part of the hypergraph gives a zero. Further low values mean communities that are
    only weakly linked, and high values that it is well knit throughout.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    k
        How many eigenvalues.
    max_size
        The largest edge that counts.

    Returns
    -------
    numpy.ndarray

    References
    ----------
    Lucas, Cencetti and Battiston (2020), Physical Review Research 2, 033410.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.laplacian_spectrum(H, 2).round(2)
    array([0.  , 1.66])
    """
    require_fit(laplacian_spectrum, data)
    k = None if k is None else whole_number("k", k, 1)
    spectrum = partial(_smallest, k=k, max_size=_size_limit(max_size))
    return evaluate(data, one_by_one(spectrum), threaded=False)


@declares(
    Declaration(
        title="spectral distance",
        command=False,
        example=lambda hypergraph: {"observed": hypergraph},
    )
)
def spectral_distance(
    data: Data, observed: Hypergraph | None = None, k: int = _N_EIGENVALUES
) -> Any:
    """How far a sample's `laplacian_spectrum` is from the observed one.

    This is the Euclidean distance between their `k` smallest eigenvalues, over k. Low means that
    the sample has the same large-scale structure, and high that the null model loses it. Edges
    that are larger than all observed ones do not count.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    observed
        The hypergraph to compare with; by default the ensemble's own.
    k
        How many eigenvalues.

    Returns
    -------
    float

    References
    ----------
    Preti, Fazzone, Petri and De Francisci Morales (2024), Physical Review X 14, 031032.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> float(nd.analysis.spectral_distance(H, H))
    0.0
    """
    require_fit(spectral_distance, data)
    observed = reference_for(data, observed)
    k = min(whole_number("k", k, 1), observed.n_nodes, observed_of(data).n_nodes)
    max_size = max(min(int(merged(observed).sizes.max(initial=0)), _LARGEST_SIZE), 2)
    spectra = [laplacian_spectrum(each, k, max_size=max_size) for each in (data, observed)]
    return without_noise(np.linalg.norm(spectra[0] - spectra[1], axis=-1) / k)
