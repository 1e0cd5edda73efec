"""The second step of reading: what a shape means, under the options."""

from ..._core.hypergraph import Hypergraph
from .._options import ReadOptions
from .._shapes import Links, Lists, Matrix, Shape
from .graphs import from_links
from .matrices import from_matrix
from .tables import from_table
from .weights import apply_weights


def interpret(shape: Shape, options: ReadOptions) -> Hypergraph:
    if isinstance(shape, Lists):
        return apply_weights(shape, options)
    if isinstance(shape, Matrix):
        return from_matrix(shape, options)
    if isinstance(shape, Links):
        return from_links(shape, options)
    return from_table(shape, options)
