"""`nudhy test`."""

import json
import math
from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from .. import analysis
from .._core.ensemble import on_host
from .._core.errors import InputError, whole_number
from .._core.hypergraph import Hypergraph
from .._inference.null_result import NullTestResult, columns_of, entry_names, heading_of, table_of
from .._inference.null_test import null_test
from .._storage.store import open_ensemble
from ..analysis._affinity import PAPER_SIZES, class_of_each
from ..io._classes import read_classes
from ..io._files import write_whole
from ..io._rows import csv_bytes
from .inputs import check_outputs, is_store, read_input, sampling_options, save_figure


def _for_each_class(function: Any, classes: list[Any], groups: list[Any], batch: Any) -> Any:
    return np.hstack(
        [on_host(function(batch, classes, group)).reshape(len(batch), -1) for group in groups]
    )


def _statistic(arguments: Namespace, hypergraph: Hypergraph) -> tuple[Callable[[Any], Any], Any]:
    """A function of batches, and the labels of its values where their shape does not tell."""
    name, side = arguments.stat, arguments.side
    by_class, by_side = name in ("affinity", "homophily"), name in ("cooccurrence", "hypercoreness")
    for flag, value, needed in [
        ("--classes", arguments.classes, by_class),
        ("--side", side, by_side and hypergraph.directed),
    ]:
        if (value is not None) != needed:
            raise InputError(f"--stat {name} {'needs' if needed else 'takes no'} {flag} here")
    if by_class:
        classes = class_of_each(hypergraph.nodes, read_classes(arguments.classes))
        groups = [group for group, _ in Counter(classes).most_common()]
        labels = (
            groups if name == "homophily" else [f"{g}, k={k}" for g in groups for k in PAPER_SIZES]
        )
        return partial(_for_each_class, getattr(analysis, name), classes, groups), labels
    if name == "cooccurrence":
        pairs = (
            [*combinations(hypergraph.nodes, 2)]
            if math.comb(hypergraph.n_nodes, 2) in (hypergraph.n_nodes, hypergraph.n_edges)
            else None
        )
        return partial(analysis.cooccurrence, side=side, condensed=True), pairs
    if name == "hypercoreness":
        return partial(analysis.hypercoreness, side=side), None
    if name == "spectrum":
        return analysis.laplacian_spectrum, [
            f"eigenvalue {k + 1}" for k in range(min(6, hypergraph.n_nodes))
        ]
    return getattr(analysis, name), hypergraph.edge_ids if name in ("pci", "quality") else None


def _rows(result: NullTestResult) -> tuple[list[str], list[list[Any]]]:
    (headings, names), columns = entry_names(result), columns_of(result)
    values = zip(*(column.tolist() for column in columns.values()), strict=True)
    # Neither JSON nor spreadsheets have NaN or infinity.
    rows = [
        [*map(str, name), *(x if math.isfinite(x) else None for x in row)]
        for name, row in zip(names, values, strict=True)
    ]
    return [*headings, *columns], rows


def run(arguments: Namespace) -> None:
    check_outputs(arguments, "csv", "json", "plot")
    top = whole_number("--top", arguments.top, 1)
    ensemble = open_ensemble(arguments.file) if is_store(arguments) else None
    hypergraph = read_input(arguments)[0] if ensemble is None else ensemble.observed
    statistic, labels = _statistic(arguments, hypergraph)
    with sampling_options(arguments) as options:
        options |= {"alternative": arguments.alternative, "progress": not arguments.quiet}
        result = null_test(
            hypergraph,
            statistic,
            arguments.n,
            vectorized=True,
            ensemble=ensemble,
            labels=labels,
            **options,
        )
    if arguments.csv is not None or arguments.json is not None:
        headings, rows = _rows(result)
    if arguments.csv is not None:
        # The byte-order mark tells Excel that this is UTF-8.
        write_whole(Path(arguments.csv), b"\xef\xbb\xbf" + csv_bytes([headings, *rows]))
    if arguments.json is not None:
        settings = ("model", "method", "steps", "seed", "n", "alternative")
        document = {"statistic": arguments.stat, **{key: getattr(result, key) for key in settings}}
        document["results"] = [dict(zip(headings, row, strict=True)) for row in rows]
        write_whole(Path(arguments.json), json.dumps(document, indent=1).encode())
    if arguments.plot is not None:
        axes = result.plot(top=top)
        axes.set_xlabel(arguments.stat)
        save_figure(axes.figure, arguments.plot)
    print(f"{arguments.stat}: {heading_of(result)}\n{table_of(result, top)}")
