"""The third step of reading: whether the content bears out the reading. A doubt is settled only by
its own option, whatever the format and whichever others are given."""

from collections.abc import Collection, Iterator

from ..._core.errors import InputError, warn
from ..._core.hypergraph import Hypergraph, annotations_of
from .._interpreting import interpret
from .._interpreting.graphs import oriented
from .._options import ReadOptions
from .._shapes import Links, Lists, Matrix, Shape, Table
from .doubts import Doubt, look_alikes
from .graphs import doubts_of_links
from .lists import doubts_of_lists
from .matrices import doubts_of_matrix
from .tables import doubts_of_table


def _doubts(shape: Shape, options: ReadOptions) -> Iterator[Doubt]:
    if isinstance(shape, Lists):
        yield from doubts_of_lists(shape, options)
    elif isinstance(shape, Matrix):
        yield from doubts_of_matrix(shape, options)
    elif isinstance(shape, Table):
        yield from doubts_of_table(shape, options)


def audited(
    shape: Shape, options: ReadOptions, where: str, available: Collection[str] | None = None
) -> Hypergraph:
    """The shape's meaning, with a warning for each doubt. If it is refused, they lead the error,
    since they are often its cause."""
    doubts = [*_doubts(shape, options)]
    try:
        if isinstance(shape, Links) or (isinstance(shape, Matrix) and shape.is_adjacency):
            doubts += doubts_of_links(shape := oriented(shape, options), options)
        hypergraph = interpret(shape, options)
    except InputError as error:
        if not doubts:
            raise
        causes = ". ".join(each.spelt(available) for each in doubts)
        raise type(error)(f"{causes}. As it is read now: {error}") from None
    for labels in (hypergraph.nodes, annotations_of(hypergraph).edge_ids or ()):
        doubts += look_alikes(labels, where)
    for doubt in doubts:
        warn(doubt.spelt(available))
    return hypergraph
