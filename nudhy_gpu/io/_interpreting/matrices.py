"""What a matrix means: which of its cells count as 1, or how many individuals each counts."""

import numpy as np

from ..._core.annotations import Annotations
from ..._core.building import comparative_advantage
from ..._core.counts import individuals
from ..._core.errors import InputError, warn
from ..._core.hypergraph import Hypergraph
from ..._core.side import Side
from .._formats.matrices import matrix_of
from .._formats.values import UNMEASURED
from .._options import ABOVE_ZERO, ReadOptions, option, require_room
from .._shapes import Matrix


def require_no_gaps(matrix: Matrix) -> None:
    if (missing := ~np.isfinite(matrix.values)).any():
        raise InputError(
            f"{matrix.first_of(missing)} is not 0 or 1; fill in missing values first"
            + ("" if matrix.is_adjacency else f". {UNMEASURED}")
        )


def counts_of(matrix: Matrix) -> Hypergraph:
    values = matrix.values
    if (wrong := ~(values >= 0) | (values != np.floor(values))).any():
        raise InputError(
            f"{matrix.first_of(wrong)} is not a count. That must be a whole number of individuals, "
            "from 0 up, and not missing; with fractions, the p-value would depend on the unit"
        )
    return Hypergraph(*individuals((matrix.rows, matrix.columns, values), matrix.labels))


def _advantages(matrix: Matrix) -> Matrix:
    if (negative := matrix.values < 0).any():
        raise InputError(f"{matrix.first_of(negative)}: a trade value cannot be negative")
    n_cells = matrix.shape[0] * matrix.shape[1]
    require_room(40 * n_cells, matrix.where, f"the ratios of {n_cells:,} cells")
    values = np.zeros(matrix.shape)
    values[matrix.rows, matrix.columns] = matrix.values
    ratios = comparative_advantage(values)
    return matrix_of(ratios, matrix.labels, matrix.where, matrix.name_of_cell)


def _refuse_values(matrix: Matrix, as_sources: str) -> None:
    values = matrix.values
    cures = [as_sources] if (values < 0).any() else []
    cures += [
        f"give {option('threshold')}, the least value that counts as 1, or "
        f"{option('threshold', 'positive')}"
    ]
    if (values == np.abs(np.floor(values))).all():
        cures += [f"to keep the counts, give {option('weights', 'counts')} or use from_counts"]
    raise InputError(f"{matrix.first_of(values != 1)} is not 0 or 1; {', or else '.join(cures)}")


def from_matrix(matrix: Matrix, options: ReadOptions) -> Hypergraph:
    threshold, signed = options.threshold, bool(options.signed)
    if threshold is not None and not threshold >= 0:
        raise InputError(f"threshold must be a number above 0, not {threshold!r}")
    if options.weights != "counts":
        require_no_gaps(matrix)
    if options.weights == "rca":
        matrix, threshold = _advantages(matrix), 1 if threshold is None else threshold
    elif options.weights not in (None, "counts"):
        raise InputError(
            f"{matrix.where} is read as a matrix, whose weights can only be "
            f"{option('weights', 'rca')} or {option('weights', 'counts')}"
        )
    matrix = matrix.transposed() if options.nodes_in == "columns" else matrix
    if options.weights == "counts":
        return counts_of(matrix)
    negative = matrix.values < 0
    as_sources = f"{option('signed', True)} reads negative entries as sources"
    if threshold is None and not signed and (matrix.values != 1).any():
        _refuse_values(matrix, as_sources)
    if negative.any() and not signed:
        warn(
            f"{matrix.first_of(negative)} and {negative.sum() - 1:,} more negative entries are "
            f"dropped; {as_sources}"
        )
    kept, (nodes, edges) = np.abs(matrix.values) >= (threshold or ABOVE_ZERO), matrix.labels
    chosen = [kept & negative, kept & ~negative][not signed :]
    found = (Side.from_pairs(matrix.columns[k], matrix.rows[k], len(edges))[0] for k in chosen)
    sides = tuple(Side(side.offsets, side.members) for side in found)
    return Hypergraph(nodes, sides, Annotations(edges if matrix.has_ids else None))
