"""Exact, strong and weak reciprocity (Lotito and others)."""

from typing import Any

import numpy as np

from .._core.forms import on_host
from .._core.side import Array
from ..kernels.statistics import answers as kernels
from ..kernels.statistics.answers import DirectedLines
from ._engine.indexed_edges import IndexedEdges
from ._engine.portions import Portion, share_of
from ._engine.sample_lines import SampleLines

KINDS = ("exact", "strong", "weak")
LEAST_SIZE = 2


def along_both_axes(portion: Portion, sources: SampleLines, targets: SampleLines) -> DirectedLines:
    sent = sources.transposed(portion.node_layout("source"))
    received = targets.transposed(portion.node_layout("target"))
    return DirectedLines(sources.lines, targets.lines, sent.lines, received.lines)


def _answered_sources(portion: Portion, sources: SampleLines, targets: SampleLines) -> Any:
    """For each sample and edge, how many of its sources one of its targets reaches."""
    answered, n_nodes = portion.zeros(sources.layout.n_lines), portion.observed.n_nodes
    work = 1 + portion.node_layout("source").sizes[0] * (4 + 2 * targets.layout.met_size)
    work += portion.node_layout("target").sizes[0] * (4 + sources.layout.met_size)
    arguments = (n_nodes + 1, np.int64, along_both_axes(portion, sources, targets), answered)
    portion.launch_by_work(kernels.count_answered_sources, work, *arguments)
    return answered


def answered_shares(portion: Portion, kind: str, max_size: int) -> Array:
    """Of the edges of each size."""
    edges = IndexedEdges.of_both_sides(portion, max_size)
    sources, targets = edges.merged(edges.sources), edges.merged(edges.targets)
    answered = edges.reverses() if kind == "exact" else _answered_sources(portion, sources, targets)
    counts = portion.zeros(kernels.PER_SIZE * (max_size + 1))
    needs_all = int(kind == "strong")
    sources.launch(kernels.count_answered_edges, targets.lines, answered, needs_all, counts)
    by_size = on_host(counts).reshape(len(portion), -1, kernels.PER_SIZE)[:, LEAST_SIZE:]
    return share_of(by_size[..., kernels.ANSWERED_EDGES], by_size[..., kernels.ALL_EDGES])
