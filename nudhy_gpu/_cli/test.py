"""`nudhy test`."""

from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .. import analysis
from .._core.errors import InputError, whole_number
from .._core.hypergraph import Hypergraph
from .._inference.null_result import columns_of, entry_names, heading_of, table_of
from .._inference.null_test import null_test
from ..analysis._affinity import PAPER_SIZES, class_of_each
from ..analysis._engine.common import observed_of
from ..io._classes import read_classes
from .arguments import KINDS, SIDE_STATISTICS
from .inputs import given, listed_nodes, observed_and_samples, sampling_options
from .outputs import check_outputs, save_figure, write_results


def _for_each_class(function: Any, classes: list[Any], groups: list[Any], batch: Any) -> Any:
    rows = [function(batch, classes, group).reshape(len(batch), -1) for group in groups]
    return np.concatenate(rows, axis=1)


def _named(name: str, function: Any) -> Any:
    function.__name__ = name
    return function


def _statistic(arguments: Namespace, hypergraph: Hypergraph) -> tuple[Callable[[Any], Any], Any]:
    """A function of batches, and the labels of its values where their shape does not tell."""
    name, side = arguments.stat, arguments.side
    observed_of(hypergraph, counts=name in ("weighted_nodf", "links", "interaction_entropy"))
    by_class, by_side = name in ("affinity", "homophily"), name in SIDE_STATISTICS
    for flag, value, needed in [
        ("--classes", arguments.classes, by_class),
        ("--side", side, by_side and hypergraph.directed),
        ("--nodes", arguments.nodes, name == "exclusivity"),
        ("--kind", arguments.kind, arguments.kind is not None and name in KINDS),
    ]:
        if (value is not None) != needed:
            raise InputError(f"--stat {name} {'needs' if needed else 'takes no'} {flag} here")
    if by_class:
        classes = class_of_each(
            hypergraph.nodes, read_classes(arguments.classes, column=arguments.class_column)
        )
        groups = [group for group, _ in Counter(classes).most_common()]
        labels: Any = (
            groups if name == "homophily" else [f"{g}, k={k}" for g in groups for k in PAPER_SIZES]
        )
        return _named(
            name, partial(_for_each_class, getattr(analysis, name), classes, groups)
        ), labels
    if by_side:
        options, labels = {"side": side, **given(arguments, "kind")}, None
        if name == "cooccurrence":
            options["condensed"] = True
        elif name == "exclusivity":
            options["nodes"] = listed_nodes(hypergraph, arguments.nodes)
            labels = [",".join(map(str, each)) for each in options["nodes"]]
            labels = arguments.nodes if len(arguments.nodes) == len(labels) else labels
        return partial(getattr(analysis, name), **options), labels
    if name == "spectrum":
        return analysis.laplacian_spectrum, [
            f"eigenvalue {k + 1}" for k in range(min(6, hypergraph.n_nodes))
        ]
    return partial(getattr(analysis, name), **given(arguments, "kind")), None


def run(arguments: Namespace) -> None:
    check_outputs(arguments, "csv", "json", "plot")
    top = whole_number("--top", arguments.top, 1)
    hypergraph, ensemble = observed_and_samples(arguments)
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
            atol=arguments.atol,
            **options,
        )
        if arguments.pvalue_max:
            result.adjusted_pvalue("max")
    if given(arguments, "csv", "json"):
        settings = (
            "model",
            "constraints",
            "method",
            "steps",
            "seed",
            "stream_version",
            "n",
            "alternative",
        )
        about = {"statistic": arguments.stat, **{key: getattr(result, key) for key in settings}}
        write_results(
            arguments.csv, arguments.json, about, *entry_names(result), columns_of(result)
        )
    if arguments.plot is not None:
        save_figure(result.plot(top=top).figure, arguments.plot)
    print(f"{arguments.stat}: {heading_of(result)}\n{table_of(result, top)}")
