"""How often an exchange would repeat an edge, judged from the input."""

import numpy as np

from ..._core.side import Array, ranks_of
from ..schedules import scrambled
from .typed_lines import TypedLines


def crowding_of(typed: TypedLines) -> Array:
    """For each line of the edges: the share of the members on offer that would make it, or a line
    of its class and sizes, equal to another edge.

    An edge without one of its members is a *stem*. A member is in the way if it completes the same
    stem elsewhere. Only whole numbers are summed, so every machine finds the same.
    """
    edges, (lines, members) = typed.whole.axes[0], typed.whole.incidences(0)
    own, incidences = typed.lines[0], 2 * members.astype(np.int64) + typed.roles
    high, low = (scrambled(2 * len(typed.names), salt) for salt in (0, 1))
    tokens = (high << 31 ^ low)[2 * typed.names[members] + typed.roles]
    hashes = np.zeros(own.originals.max() + 1, np.int64)
    np.bitwise_xor.at(hashes, own.originals[lines], tokens)
    runs = 2 * edges.class_by_number()[lines] + typed.roles
    stems = ranks_of(hashes[own.originals[lines]] ^ tokens ^ runs)
    offers = ranks_of(runs * (incidences.max() + 1) + incidences)
    offered = np.bincount(offers)[offers]
    in_the_way = np.bincount(stems, offered)[stems] - offered

    sizes = edges.by_number(edges.sizes)
    kinds = ranks_of(ranks_of(edges.class_by_number() << 32 | sizes) << 32 | own.n_sources)
    refused, tried = (
        np.bincount(kinds[lines], each) for each in (in_the_way, np.bincount(runs)[runs])
    )
    return (refused / tried)[kinds]
