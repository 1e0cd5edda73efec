"""Economic complexity. Nodes are countries, edges are products, and sources are exporters."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._backends.interrupts import interruptibly
from .._backends.lapack import dsyevr
from .._core.building import comparative_advantage
from .._core.errors import InputError, warn
from .._core.hypergraph import annotations_of, side_names
from .._core.models import Kept
from .._core.side import Array
from ..kernels.statistics.iterations import iterate_fitness
from ._engine.common import NOISE, Data, observed_of, without_noise
from ._engine.declarations import Axis, Declaration, declares, require_fit
from ._engine.portions import ByBits, Portion, UndefinedError, evaluate, one_by_one
from ._exports import Exports, exports_in, require_two_exporters

_LEAST_GAP = 1e-9  # anything smaller may be rounding
_NEGLIGIBLE = 1e-13  # beside the largest eigenvalue


def rca(values: Any) -> Any:
    """Revealed comparative advantage, from a countries x products array or frame of values.

    Higher than 1 means that a country exports more of a product than its size and the product's
    would suggest, and lower that it exports less.
    `Hypergraph.from_incidence(rca(exports), rca(imports), threshold=1)` is the trade hypergraph.

    Parameters
    ----------
    values
        Exports, with a row for each country.

    Returns
    -------
    numpy.ndarray or pandas.DataFrame
        Each product's share of a country's exports, over its share of the world's.

    References
    ----------
    Balassa (1965), The Manchester School 33, 99-123.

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


def _warn_of_ignored_values(data: Data) -> None:
    if annotations_of(observed_of(data)).values_ignored:
        warn(
            "this hypergraph was read without its values, so every listed product counts as "
            "exported; read it with weights='rca' (--weights rca)"
        )


def _spectral(data: Data, index: Callable[[Exports], Array], with_overlaps: bool) -> Any:
    _warn_of_ignored_values(data)
    dsyevr()  # loads SciPy's BLAS, so that its threads can be limited
    observed = observed_of(data)
    measure = one_by_one(index, partial(exports_in, with_overlaps=with_overlaps))
    by_bits = ByBits(side_names(observed)[0]) if with_overlaps else None
    return evaluate(data, measure, sample_bytes=8 * observed.n_nodes**2, by_bits=by_bits)


def _standardised(scores: Array) -> Array:
    return (scores - scores.mean()) / scores.std()


def _complexity(exports: Exports, axis: int) -> Array:
    (diversity, ubiquity), length = exports.degrees, len(exports.active[axis])
    # Similar to the paper's matrix, but symmetric.
    values, vectors = exports.leading_three(diversity**-0.5)
    if values[-2] > 1 - 1e-6 and (parts := exports.n_parts()) > 1:  # each has an eigenvalue of 1
        raise UndefinedError(
            f"the trade network is disconnected ({parts} parts), so ECI and PCI are undefined",
            length,
        )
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
    scores = _standardised(exports.summed_by_product(scores) / ubiquity) if axis else scores
    return exports.spread(without_noise(scores), axis)


@declares(Declaration(title="economic complexity (ECI)", axis=Axis.NODE))
def eci(hypergraph: Data) -> Any:
    """Each country's Economic Complexity Index, where countries are nodes and products are edges.

    High means that a country exports what the other complex countries export, and low that it
    exports what the least complex do. It is the second eigenvector of a random walk from country to
    product to country, with mean 0 and standard deviation 1, and signed so that it rises with the
    number of products.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.

    Returns
    -------
    numpy.ndarray
        A value for each node.

    References
    ----------
    Hidalgo and Hausmann (2009), Proceedings of the National Academy of Sciences 106, 10570-10575.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_incidence([[1, 1, 1, 1], [1, 1, 0, 1], [1, 1, 0, 0], [1, 0, 1, 0]])
    >>> nd.analysis.eci(H).round(2)
    array([-0.06,  0.93,  0.74, -1.61])
    """
    require_fit(eci, hypergraph)
    return _spectral(hypergraph, partial(_complexity, axis=0), with_overlaps=True)


@declares(Declaration(title="product complexity (PCI)", needs=Kept.EDGES, axis=Axis.EDGE))
def pci(hypergraph: Data) -> Any:
    """Each product's complexity: the mean `eci` of its exporters, standardised.

    High means that only complex countries export it, and low that the least complex do.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.

    Returns
    -------
    numpy.ndarray
        A value for each edge.

    References
    ----------
    Hidalgo and Hausmann (2009), Proceedings of the National Academy of Sciences 106, 10570-10575.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_incidence([[1, 1, 1, 1], [1, 1, 0, 1], [1, 1, 0, 0], [1, 0, 1, 0]])
    >>> nd.analysis.pci(H).round(2)
    array([-0.06,  0.93, -1.61,  0.74])
    """
    require_fit(pci, hypergraph)
    return _spectral(hypergraph, partial(_complexity, axis=1), with_overlaps=True)


def _fitness_and_quality(data: Data, axis: int) -> Any:
    _warn_of_ignored_values(data)
    side, n_nodes = side_names(observed_of(data))[0], observed_of(data).n_nodes

    def measure(portion: Portion) -> Array:
        require_two_exporters(portion.node_layout(side).sizes)
        width = portion.observed.n_edges if axis else n_nodes
        axes = portion.nodes(side).lines, portion.edges(side).lines
        scores = portion.run_on_cpu(iterate_fitness, width, float, *axes, axis)
        return scores[:, np.argsort(portion.natural_layout(side).order[0])] if axis else scores

    return evaluate(data, measure)


@declares(Declaration(title="fitness", axis=Axis.NODE, noise=0))
def fitness(hypergraph: Data) -> Any:
    """Each country's Fitness, where countries are nodes and products are edges.

    Fitness is the sum of the `quality` of a country's products, which in turn depends on the
    Fitness of their exporters. High means many and demanding products, and low few and easy ones.
    The mean is 1. The values are those after 1,000 iterations, or the last finite ones.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.

    Returns
    -------
    numpy.ndarray
        A value for each node.

    References
    ----------
    Tacchella, Cristelli, Caldarelli, Gabrielli and Pietronero (2012), Scientific Reports 2, 723.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_incidence([[1, 1, 1, 1], [1, 1, 0, 1], [1, 1, 0, 0], [1, 0, 1, 0]])
    >>> nd.analysis.fitness(H).round(2)
    array([1.66, 1.17, 0.49, 0.69])
    """
    require_fit(fitness, hypergraph)
    return _fitness_and_quality(hypergraph, 0)


@declares(Declaration(title="quality", needs=Kept.EDGES, axis=Axis.EDGE, noise=0))
def quality(hypergraph: Data) -> Any:
    """Each product's Quality, from the same iteration as `fitness`.

    High means that only fit countries export it. One exporter of little Fitness makes it low.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.

    Returns
    -------
    numpy.ndarray
        A value for each edge.

    References
    ----------
    Tacchella, Cristelli, Caldarelli, Gabrielli and Pietronero (2012), Scientific Reports 2, 723.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_incidence([[1, 1, 1, 1], [1, 1, 0, 1], [1, 1, 0, 0], [1, 0, 1, 0]])
    >>> nd.analysis.quality(H).round(2)
    array([0.49, 0.69, 1.17, 1.66])
    """
    require_fit(quality, hypergraph)
    return _fitness_and_quality(hypergraph, 1)


def _genepy(exports: Exports) -> Array:
    inverse_diversity = 1 / exports.degrees[0]
    weights = inverse_diversity, 1 / exports.summed_by_product(inverse_diversity)
    values, vectors = exports.leading_three(*weights, hollow=True)
    if abs(values[-2]) < _NEGLIGIBLE * values[-1]:  # then its vectors count for nothing
        values[-2] = 0
    elif values[-2] - values[0] <= _LEAST_GAP * max(values[-1], NOISE):
        proximity = exports.similarity(*weights)
        np.fill_diagonal(proximity, 0)
        values, vectors = interruptibly(partial(np.linalg.eigh, proximity, "U"))
    squares = vectors**2
    # Within a repeated eigenvalue, only the mean square is the same for every basis.
    shared = np.abs(values - values[-2:, None]) <= _LEAST_GAP * max(values[-1], NOISE)
    values, squares = values[-2:], squares @ (shared / shared.sum(1, keepdims=True)).T
    index = (squares @ values) ** 2 + 2 * squares @ values**2
    return exports.spread(np.where(index > 1e-20 * index.max(), index, 0), 0)


@declares(Declaration(title="GENEPY", axis=Axis.NODE, noise=1e-14))
def genepy(hypergraph: Data) -> Any:
    """Each country's generalised economic complexity, which reconciles `eci` and `fitness`.

    It measures how central a country is when countries are linked by the likeness of their exports,
    from the two largest eigenvalues of that proximity matrix. High means a complex economy, and low
    a simple one.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.

    Returns
    -------
    numpy.ndarray
        A value for each node.

    References
    ----------
    Sciarra, Chiarotti, Ridolfi and Laio (2020), Nature Communications 11, 3352.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_incidence([[1, 1, 1, 1], [1, 1, 0, 1], [1, 1, 0, 0], [1, 0, 1, 0]])
    >>> nd.analysis.genepy(H).round(2)
    array([0.31, 0.24, 0.13, 0.13])
    """
    require_fit(genepy, hypergraph)
    return _spectral(hypergraph, _genepy, with_overlaps=False)
