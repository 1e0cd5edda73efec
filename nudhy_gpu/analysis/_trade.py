"""Economic complexity. Nodes are countries, edges are products, and sources are exporters."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._backends.cpu import compiled
from .._core.building import comparative_advantage
from .._core.errors import InputError, warn
from .._core.hypergraph import Hypergraph, annotations_of, side_names
from .._core.memory import require_memory
from .._core.side import Array
from ._common import NOISE, UndefinedError, declares, per_sample, without_noise

_FITNESS_ITERATIONS = 1000
_LEAST_GAP = 1e-9  # anything smaller may be rounding


def rca(values: Any) -> Any:
    """Revealed comparative advantage, from a countries x products array or frame of values.

    `Hypergraph.from_incidence(rca(exports), rca(imports), threshold=1)` is the trade hypergraph.

    Parameters
    ----------
    values
        Exports, with a row for each country.

    Returns
    -------
    numpy.ndarray or pandas.DataFrame
        Each product's share of a country's exports, over its share of the world's.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> nd.analysis.rca([[3, 1], [1, 3]]).tolist()
    [[1.5, 0.5], [0.5, 1.5]]
    """
    try:
        table = np.asarray(values.toarray() if hasattr(values, "toarray") else values, float)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.ndim != 2:
        raise InputError("trade values must be a countries x products table of numbers")
    if (bad := ~(np.isfinite(table) & (table >= 0))).any():
        row, column = np.argwhere(bad)[0]
        raise InputError(f"row {row}, column {column}: {table[row, column]} is not a trade value")
    ratios = comparative_advantage(table)
    if hasattr(values, "columns"):
        return type(values)(ratios, index=values.index, columns=values.columns)
    return ratios


_ARBITRARY = "so ECI and PCI depend on the order of the nodes"


@dataclass
class _Exports:
    """The export matrix without its empty rows and columns. Axis 0 is countries, 1 products."""

    matrix: Any
    active: tuple[Array, Array]
    degrees: tuple[Array, Array]

    @classmethod
    def of(cls, hypergraph: Hypergraph) -> "_Exports":
        if annotations_of(hypergraph).values_ignored:
            warn(
                "this hypergraph was read without its values, so every listed product counts as "
                "exported; read it with weights='rca' (--weights rca)"
            )
        matrix = hypergraph.incidence(side_names(hypergraph)[0]).astype(float)
        by_country, by_product = matrix.sum(1), matrix.sum(0)
        rows, columns = by_country > 0, by_product > 0
        if rows.sum() < 2:
            raise InputError("a trade analysis needs at least two countries that export")
        return cls(
            matrix[:, columns].tocsr()[rows],
            (rows, columns),
            (by_country[rows], by_product[columns]),
        )

    def spread(self, scores: Array, axis: int) -> Array:
        result = np.full(len(self.active[axis]), np.nan)
        result[self.active[axis]] = scores
        return result

    def similarity(self, country_weights: Array, product_weights: Array) -> Array:
        n = len(country_weights)
        require_memory(
            24 * n * n, f"the similarities of {n:,} countries", "are countries the nodes?"
        )
        weighted = self.matrix.multiply(country_weights[:, None]).multiply(product_weights).tocsr()
        return (weighted @ weighted.T).toarray()


def _standardised(scores: Array) -> Array:
    return (scores - scores.mean()) / scores.std()


def _complexity(hypergraph: Hypergraph, axis: int) -> Array:
    from scipy.sparse.csgraph import connected_components

    exports = _Exports.of(hypergraph)
    (diversity, ubiquity), length = exports.degrees, len(exports.active[axis])
    # Similar to the paper's matrix, but symmetric.
    symmetric = exports.similarity(diversity**-0.5, ubiquity**-0.5)
    if (parts := connected_components(symmetric > 0, directed=False)[0]) > 1:
        raise UndefinedError(
            f"the trade network is disconnected ({parts} parts), so ECI and PCI are undefined",
            length,
        )
    values, vectors = np.linalg.eigh(symmetric)
    if values[-2] < 1e-12:
        raise UndefinedError("all countries export the same, so ECI and PCI are undefined", length)
    if len(values) > 2 and values[-2] - values[-3] < _LEAST_GAP:
        warn(f"the second eigenvalue is repeated, {_ARBITRARY}", RuntimeWarning)
    scores = _standardised(vectors[:, -2] * diversity**-0.5)
    leanings = [scores @ diversity / diversity.sum(), np.mean(scores**3)]
    if not (leanings := [each for each in leanings if abs(each) > _LEAST_GAP]):
        warn(
            f"the trade network is symmetric and leaves the sign open, {_ARBITRARY}", RuntimeWarning
        )
    scores *= np.sign(leanings[0]) if leanings else 1
    scores = _standardised(scores @ exports.matrix / ubiquity) if axis else scores
    return exports.spread(without_noise(scores), axis)


@declares("node")
@per_sample
def eci(hypergraph: Hypergraph) -> Array:
    """Each country's Economic Complexity Index, standardised, and rising with diversity.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.

    Returns
    -------
    numpy.ndarray
        A value for each node.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_incidence([[1, 1, 1, 1], [1, 1, 0, 1], [1, 1, 0, 0], [1, 0, 1, 0]])
    >>> nd.analysis.eci(H).round(2)
    array([-0.06,  0.93,  0.74, -1.61])
    """
    return _complexity(hypergraph, 0)


@declares("edge")
@per_sample
def pci(hypergraph: Hypergraph) -> Array:
    """Each product's complexity: the mean ECI of its exporters, standardised.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.

    Returns
    -------
    numpy.ndarray
        A value for each edge.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_incidence([[1, 1, 1, 1], [1, 1, 0, 1], [1, 1, 0, 0], [1, 0, 1, 0]])
    >>> nd.analysis.pci(H).round(2)
    array([-0.06,  0.93, -1.61,  0.74])
    """
    return _complexity(hypergraph, 1)


@compiled
def _iterate(offsets: Array, exporters: Array, n_countries: int) -> tuple[Array, Array]:
    fitness, quality = np.ones(n_countries), np.ones(len(offsets) - 1)
    for _ in range(_FITNESS_ITERATIONS):
        weakness, next_fitness, next_quality = (
            1 / fitness,
            np.zeros_like(fitness),
            np.empty_like(quality),
        )
        for product in range(len(quality)):
            total, worth = 0.0, quality[product]
            for slot in range(offsets[product], offsets[product + 1]):
                total += weakness[exporters[slot]]
                next_fitness[exporters[slot]] += worth
            next_quality[product] = 1 / total
        next_fitness /= next_fitness.mean()
        next_quality /= next_quality.mean()
        if not np.isfinite((1 / next_fitness).max() + next_quality.sum()):
            break
        fitness, quality = next_fitness, next_quality
    return fitness, quality


def _fitness_and_quality(hypergraph: Hypergraph, axis: int) -> Array:
    exports = _Exports.of(hypergraph)
    matrix = exports.matrix.tocsc()
    scores = _iterate(
        matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.shape[0]
    )
    return exports.spread(scores[axis], axis)


@declares("node", noise=0)
@per_sample
def fitness(hypergraph: Hypergraph) -> Array:
    """Each country's Fitness after 1,000 iterations, or the last finite one. The mean is 1.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.

    Returns
    -------
    numpy.ndarray
        A value for each node.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_incidence([[1, 1, 1, 1], [1, 1, 0, 1], [1, 1, 0, 0], [1, 0, 1, 0]])
    >>> nd.analysis.fitness(H).round(2)
    array([1.66, 1.17, 0.49, 0.69])
    """
    return _fitness_and_quality(hypergraph, 0)


@declares("edge", noise=0)
@per_sample
def quality(hypergraph: Hypergraph) -> Array:
    """Each product's Quality, from the same iteration as `fitness`.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.

    Returns
    -------
    numpy.ndarray
        A value for each edge.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_incidence([[1, 1, 1, 1], [1, 1, 0, 1], [1, 1, 0, 0], [1, 0, 1, 0]])
    >>> nd.analysis.quality(H).round(2)
    array([0.49, 0.69, 1.17, 1.66])
    """
    return _fitness_and_quality(hypergraph, 1)


@declares("node", noise=1e-14)
@per_sample
def genepy(hypergraph: Hypergraph) -> Array:
    """Each country's GENEPY index, from the two largest eigenvalues of the proximity matrix.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.

    Returns
    -------
    numpy.ndarray
        A value for each node.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_incidence([[1, 1, 1, 1], [1, 1, 0, 1], [1, 1, 0, 0], [1, 0, 1, 0]])
    >>> nd.analysis.genepy(H).round(2)
    array([0.31, 0.24, 0.13, 0.13])
    """
    exports = _Exports.of(hypergraph)
    inverse_diversity = 1 / exports.degrees[0]
    proximity = exports.similarity(inverse_diversity, 1 / (inverse_diversity @ exports.matrix))
    np.fill_diagonal(proximity, 0)
    values, vectors = np.linalg.eigh(proximity)
    squares = vectors**2
    # Within a repeated eigenvalue, only the mean square is the same for every basis.
    shared = np.abs(values - values[-2:, None]) <= _LEAST_GAP * max(values[-1], NOISE)
    values, squares = values[-2:], squares @ (shared / shared.sum(1, keepdims=True)).T
    index = (squares @ values) ** 2 + 2 * squares @ values**2
    return exports.spread(np.where(index > 1e-20 * index.max(), index, 0), 0)
