"""`write`."""

import os
from pathlib import Path

from ..._core.errors import InputError, one_of, warn
from ..._core.hypergraph import Hypergraph, require_hypergraph
from .._files import as_path, plain_name, require_writable, write_whole
from .._formats.catalogue import ENDINGS, written_by_name
from .._formats.numbered_nodes import benson_pair, benson_times
from .._options import option
from .encoders import benson_bytes, encoder_for, warn_of_lost_kind


def format_to_write(path: Path, format: str | None) -> str:
    if (format := format or written_by_name(plain_name(path))) is None:
        raise InputError(
            f"{path}: the name does not say which format to write; give {option('format')}"
        )
    return one_of("format", format, ENDINGS)


def write(
    hypergraph: Hypergraph,
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    overwrite: bool = False,
) -> None:
    """Write a hypergraph in the format that the name suggests, compressed if it ends in .gz.

    What the format cannot hold is refused (labels, directions) or warned of (isolated nodes,
    edge ids, attributes, being a graph or a table of counts). An existing file is kept unless
    `overwrite` is true.

    Parameters
    ----------
    hypergraph
        The Hypergraph.
    path
        The file.
    format
        "tsv", "edgelist", "hif", "table", "matrix", "mtx", "hmetis", "benson" or "hyperedges".
    overwrite
        Whether to replace what is there.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> nd.write(H, "mails.hif.json")
    >>> nd.read("mails.hif.json") == H
    True
    """
    hypergraph, target = require_hypergraph(hypergraph), as_path(path)
    format = format_to_write(target, format)
    paths = benson_pair(target) if format == "benson" else (target,)
    for each in paths:
        require_writable(each, overwrite)
    if format == "benson":
        contents: tuple[bytes, ...] = benson_bytes(hypergraph)
        if (times := benson_times(target)).exists():
            warn(f"{times} is left as it is, and will be read as the times of these edges")
    else:
        contents = (encoder_for(hypergraph, format, plain_name(target))(hypergraph),)
    warn_of_lost_kind(hypergraph, format)
    for each, content in zip(paths, contents, strict=True):
        write_whole(each, content)
