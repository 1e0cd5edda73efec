"""A side of a portion as bitsets: those that it was drawn as, or ones made from its lists."""

from typing import NamedTuple

import numpy as np

from ..._backends import allocating_on
from ..._chains.bitsets import LineBits, places_among
from ..._core.side import Array, ceil_div
from ...kernels.base.primitives import BLOCK
from ...kernels.statistics.bit_pairs import set_bits
from .portions import Portion, holds_bits
from .sample_lines import Layout, SampleLines

# The costs of one sample, here and elsewhere, are in units of an AND and a count of 256 bits.
WORDS_PER_UNIT = 8
_PER_INCIDENCE_SET, _PER_INCIDENCE_LISTED, _PER_WORD_MOVED = 6, 2, 1
_MOST_WORDS_PER_INCIDENCE = 16  # beyond which bitsets are not worth their memory
_SMALL = 2**16  # words of a sample


class Lines(NamedTuple):
    """Bitsets along one axis."""

    bits: LineBits
    places: Array  # of each node's or edge's line among them, by its number
    is_folded: bool = False  # whether the lanes hold one sample's members between them


def can_fold(portion: Portion, side: str | None) -> bool:
    """A lone sample would leave all other lanes idle."""
    lone = len(portion) == 1 and not holds_bits(portion.data, side)
    return lone and portion.device.width(BLOCK) > 1


def idle_factor(portion: Portion) -> float:
    """The lanes that are paid for, for each sample."""
    width = portion.device.width(BLOCK)
    return width * ceil_div(len(portion), width) / len(portion)


def cost_of_forms(
    portion: Portion, side: str | None, n_lines: int, n_bits: int
) -> tuple[float, float]:
    """Of getting one sample as so many bitsets, and as the edges' lists."""
    n_slots, n_words = portion.natural_layout(side).n_slots, n_lines * ceil_div(n_bits, 32)
    if holds_bits(portion.data, side):
        return 0, _PER_INCIDENCE_LISTED * n_slots + _PER_WORD_MOVED * n_words
    if not n_slots or n_words > max(_MOST_WORDS_PER_INCIDENCE * n_slots, _SMALL):
        return np.inf, 0
    return _PER_INCIDENCE_SET * n_slots + _PER_WORD_MOVED * n_words, 0


def _converted(crossing: SampleLines, places: Array, n_lines: int, folds: bool) -> Lines:
    device, layout, n_lanes = crossing.device, crossing.layout, len(crossing)
    if folds:
        n_lanes, each = BLOCK, max(ceil_div(layout.n_lines, BLOCK), 1)
        tables = np.zeros((2, BLOCK * each), np.uint32)
        tables[:, : layout.n_lines] = layout.starts[0], layout.sizes[0]
        layout = Layout(*tables.reshape(2, BLOCK, each))
    bits = LineBits.empty(allocating_on(device), n_lines, layout.n_lines, range(n_lanes))
    shape, work = (bits.n_vectors(device), bits.n_words), crossing.members.shape[1]
    lists = crossing.laid_out(layout).lines
    device.launch(set_bits, shape, work, lists, device.table(places), bits.on(device))
    return Lines(bits[: len(crossing)], places, folds)


def _every(portion: Portion, count: int) -> Array:
    return portion.plan(("every", count), lambda: np.arange(count, dtype=np.uint32))


def node_bits(
    portion: Portion,
    side: str | None,
    least_size: int = 1,
    wanted: Array | None = None,
    may_fold: bool = False,
    by_size: bool = False,
) -> Lines:
    """With a bit for each edge of at least this size, from the largest if `by_size`. Only the
    `wanted` nodes need be right."""
    n_nodes, natural = portion.observed.n_nodes, portion.natural_layout(side)
    if held := portion.held_bits(side):

        def tables() -> tuple[Array, Array]:
            sizes = natural.sizes[0, held.layout.edge_numbers].astype(np.int64)
            lines = np.argsort(-sizes, kind="stable") if by_size else held.layout.every_line
            large = lines[sizes[lines] >= least_size].astype(np.uint32)
            return large, held.line_of_each_node(n_nodes)

        edges, places = portion.plan(("node bits", side, least_size, by_size), tables)
        return Lines(held.edges.transposed(portion.device, edges), places)
    places, n_lines = _every(portion, n_nodes), n_nodes
    if wanted is not None:
        places, n_lines = np.full(n_nodes, len(wanted), np.uint32), len(wanted) + 1  # a spare one
        places[wanted] = np.arange(len(wanted))
    layout = natural.by_size if by_size else natural
    layout = natural.by_size.with_pairs if least_size > 1 else layout
    folds = may_fold and can_fold(portion, side)
    return _converted(portion.edges(side).laid_out(layout), places, n_lines, folds)


def edge_bits(portion: Portion, side: str | None, may_fold: bool = False) -> Lines:
    """An empty edge may have no line."""
    n_edges, order = portion.observed.n_edges, portion.natural_layout(side).order[0]
    if held := portion.held_bits(side):
        numbers = held.layout.edge_numbers
        places = portion.plan(("edge bits", side), lambda: places_among(numbers, n_edges, 0))
        return Lines(held.edges, places)
    if may_fold and can_fold(portion, side):  # the nodes' lists number the edges from the largest
        folded = _converted(portion.nodes(side), _every(portion, n_edges), n_edges, folds=True)
        return folded._replace(places=places_among(order, n_edges, 0))
    nodes = node_bits(portion, side)
    return Lines(nodes.bits.transposed(portion.device, nodes.places), _every(portion, n_edges))
