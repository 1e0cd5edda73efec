"""Each sample's export matrix, and its countries' similarities, for the trade analyses."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._backends import allocating_on
from .._backends.cpu import CpuDevice
from .._backends.interrupts import interruptibly
from .._backends.lapack import largest_eigenpairs
from .._core.errors import InputError
from .._core.hypergraph import side_names
from .._core.memory import require_memory
from .._core.side import Array, offsets_from, run_starts
from ..kernels.base.primitives import BLOCK
from ..kernels.base.sorted_lines import SortedLists
from ..kernels.statistics.bit_pairs import WeightedMembers, weigh_shared_bits
from ..kernels.statistics.iterations import add_to_gram
from ._engine.portions import Portion
from ._engine.sample_bits import node_bits

_MOST_COUNTRIES_BY_BITS = 1000  # a block of their matrices then takes 128 MB
_MOST_COUNTRIES_DENSE, _RESTARTS = 1000, 100
_SEGMENTS_PER_MEETING = 6  # that bitsets go through in the time that lists take for one


def require_two_exporters(degrees: Array) -> None:
    if np.count_nonzero(degrees, axis=-1).min() < 2:
        raise InputError("a trade analysis needs at least two countries that export")


@dataclass
class Exports:
    """The export matrix without its empty rows and columns. Axis 0 is countries, 1 products."""

    active: tuple[Array, Array]
    degrees: tuple[Array, Array]
    members: Callable[[], Array]  # listed only if they are needed
    overlaps: Array | None  # the products that two countries share, each over its ubiquity

    @cached_property
    def _lists(self) -> SortedLists:
        exporters = (np.cumsum(self.active[0]) - 1).take(self.members())
        return SortedLists(offsets_from(self.degrees[1]), exporters)

    def summed_by_product(self, scores: Array) -> Array:
        return np.add.reduceat(scores.take(self._lists.members), self._lists.offsets[:-1])

    def spread(self, scores: Array, axis: int) -> Array:
        result = np.full(len(self.active[axis]), np.nan)
        result[self.active[axis]] = scores
        return result

    @cached_property
    def matrix(self) -> Any:
        from scipy.sparse import csc_array

        offsets, exporters = self._lists
        shape = [*map(len, self.degrees)]
        return csc_array((np.ones(len(exporters)), exporters, offsets), shape=shape)

    def n_parts(self) -> int:
        from scipy.sparse import block_array
        from scipy.sparse.csgraph import connected_components

        links = block_array([[None, self.matrix], [self.matrix.T, None]])
        return int(connected_components(links, directed=False)[0])

    def similarity(self, country_weights: Array, product_weights: Array | None = None) -> Array:
        """The upper triangle. By default, a product's weight is one over its ubiquity's root."""
        n, ubiquity = len(country_weights), self.degrees[1]
        what = f"the similarities of {n:,} countries"
        require_memory(24 * n * n, what, "are countries the nodes?")
        gram = self.overlaps
        if gram is None or product_weights is not None:
            gram = np.zeros((n, n))
            squares = 1 / ubiquity if product_weights is None else product_weights**2
            shape, work = (1, len(ubiquity)), int(ubiquity @ ubiquity)
            CpuDevice().launch(add_to_gram, shape, work, self._lists, squares, gram)
        return gram * np.outer(country_weights, country_weights)

    def leading_three(
        self, country_weights: Array, product_weights: Array | None = None, hollow: bool = False
    ) -> tuple[Array, Array]:
        """The largest eigenpairs of the `similarity`, rising; if `hollow`, without its diagonal."""
        if len(country_weights) > _MOST_COUNTRIES_DENSE:
            weights = self.degrees[1] ** -0.5 if product_weights is None else product_weights
            weighted = self.matrix.multiply(country_weights[:, None]).multiply(weights).tocsr()
            if found := _by_lanczos(weighted, hollow * weighted.power(2).sum(axis=1), 3):
                return found
        upper = self.similarity(country_weights, product_weights)
        if hollow:
            np.fill_diagonal(upper, 0)
        solve = partial(largest_eigenpairs, upper, 3)
        return interruptibly(solve) if len(upper) > _MOST_COUNTRIES_DENSE else solve()


def _by_lanczos(factor: Any, diagonal: Array, count: int) -> tuple[Array, Array] | None:
    """Of factor @ factor.T less the diagonal, or None if the values lie too close. They are found
    one by one, from new starts, since a single run would miss a repeated one."""
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    n, rng, transposed = len(diagonal), np.random.default_rng(0), factor.T
    values, vectors = np.zeros(count), np.zeros((n, count))
    shift = 0.0  # which keeps the values away from 0, where no relative tolerance is met

    def times(vector: Array) -> Array:
        product = factor @ (transposed @ vector) + (shift - diagonal) * vector
        return product - vectors @ ((values + 2 * shift) * (vector @ vectors))

    for place in reversed(range(count)):
        operator, start = LinearOperator((n, n), times, dtype=float), rng.standard_normal(n)
        try:
            (value,), vector = eigsh(operator, 1, which="LA", v0=start, ncv=40, maxiter=_RESTARTS)
        except ArpackError:
            return None
        values[place], vectors[:, place] = value - shift, vector[:, 0]
        shift = values[-1]
    return values, vectors


def _by_ubiquity(ubiquity: Array) -> WeightedMembers:
    """Of the products that are exported, from the most common."""
    falling = np.sort(ubiquity)[::-1]
    places, classes = np.arange(len(falling)), run_starts(falling)
    starts = np.union1d(classes, places[::32])
    masks = np.add.reduceat(1 << places % 32, starts).astype(np.uint32)
    first_segments = np.append(starts.searchsorted(classes), len(starts))
    return WeightedMembers(1 / falling[classes], first_segments, starts // 32, masks)


def _overlaps_by_bits(portion: Portion, side: str | None, ubiquity: Array) -> Array | None:
    """Of all nodes, in each sample. None if lists are quicker, which follows from the hypergraph
    alone, so that every route rounds alike."""
    n, classes = (
        portion.observed.n_nodes,
        portion.plan(("ubiquity", side), partial(_by_ubiquity, ubiquity)),
    )
    each = n * n * (len(classes.words) + 3 * len(classes.weights))
    if n > _MOST_COUNTRIES_BY_BITS or each > _SEGMENTS_PER_MEETING * int(ubiquity @ ubiquity):
        return None
    device, (bits, places, _) = portion.device, node_bits(portion, side, by_size=True)
    grams, shape = np.zeros((len(portion), n, n)), (bits.n_vectors(device), n)
    arguments = (bits.on(device), places, classes, allocating_on(device)((BLOCK,), float), grams)
    device.launch(weigh_shared_bits, shape, each // BLOCK, *arguments)
    return grams


def exports_in(portion: Portion, with_overlaps: bool) -> Iterator[Exports]:
    side = side_names(portion.observed)[0]
    by_country = portion.node_layout(side).sizes.astype(np.int64)
    by_product = portion.natural_layout(side).sizes[0].astype(np.int64)
    require_two_exporters(by_country)
    columns = by_product > 0
    ubiquity = by_product[columns]
    grams = _overlaps_by_bits(portion, side, ubiquity) if with_overlaps else None

    def members(sample: int) -> Array:
        return portion.edges(side).members[sample]

    for sample in range(len(portion)):
        degrees = by_country[min(sample, len(by_country) - 1)]
        rows, overlaps = degrees > 0, None
        if grams is not None:
            overlaps = grams[sample] if rows.all() else grams[sample][np.ix_(rows, rows)]
        yield Exports(
            (rows, columns), (degrees[rows], ubiquity), partial(members, sample), overlaps
        )
