"""`sample` and `batches`."""

from collections.abc import Iterator, Sequence
from typing import Any

from .._core.constraints import UNLESS_A_GRAPH
from .._core.ensemble import Ensemble, Ragged
from .._core.errors import whole_number
from .._core.hypergraph import Hypergraph, has_few_cells, sides_of
from .._core.memory import require_memory
from .._core.models import Kept
from .._core.progress import progress_bar
from .batch_sizes import held_bytes
from .handing_over import copy_into, in_smallest_form, room_for
from .job import Job
from .request import Request


def sample(
    hypergraph: Hypergraph,
    n: int = 1,
    *,
    model: str = "degs",
    method: str = "shuffle",
    steps: int | None = None,
    seed: int | None = None,
    start: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    devices: Sequence[int] | None = None,
    on_device: bool = False,
    executor: Any = None,
    stream_version: int | None = None,
    edge_strata: Any = None,
    node_strata: Any = None,
    disjoint: bool = UNLESS_A_GRAPH,
    distinct: bool = UNLESS_A_GRAPH,
    progress: bool = False,
) -> Ensemble:
    """Draw `n` uniformly random hypergraphs from a null model of `hypergraph`.

    Sample i depends only on the hypergraph, `model`, the constraints, `method`, `steps`, `seed`,
    `stream_version` and i.

    Parameters
    ----------
    hypergraph
        The observed Hypergraph.
    n
        How many samples.
    model
        "degs" keeps degrees and sizes, and "joint" the joint degree tensor too. "labels" permutes
        which node is which, isolated ones included. The baselines are "sizes", "sizes-disjoint",
        "redi" and "redi-degree".
    method
        "shuffle", or the paper's "swap" and "swap-mh". All three have the same distribution.
    steps
        Sweeps of "shuffle", by default calibrated so that samples are mixed; or single steps of
        the others, by default the paper's 20 for each incidence, which is often too few.
    seed
        From 0 to 2**64 - 1. Without one, a fresh seed is recorded in the result.
    start
        The number of the first sample.
    backend, threads, devices
        "cpu", "cuda", or "auto" for a GPU if there is one and the job is large; how many CPU
        threads to use; which GPUs to use.
    on_device
        Leave the samples on the GPU, so that `members` gives CuPy arrays.
    executor
        A Dask client or `concurrent.futures` executor to spread the work over.
    stream_version
        3 and 2 replay seeds of releases 0.3 and 0.2, and 1, with the recorded `steps`, those of
        0.1. The default is the latest, 4.
    edge_strata, node_strata
        Under "degs", keep each node's degrees within each stratum of edges, and each edge's count
        of each stratum of nodes. Give a sequence in order, a mapping by id or label, or the name
        of an attribute. For edges, "size" means their sizes, and "time/3600" cuts the attribute
        "time" into windows of that width, from 0. A list of such keys, as ["month", "size"], makes
        a stratum of each combination. A table of counts takes `node_strata` for its rows, its
        columns or both, and each block then keeps its own totals. "labels" permutes within
        `node_strata`. Under "sizes", an edge draws from the nodes that are seen in its stratum.
    disjoint, distinct
        Draw only hypergraphs with no node on both sides of an edge, or with no repeated edge.
        Left out, they are off, except that a graph is kept simple: there, only an explicit False
        turns them off. On very small inputs they need the CPU.
    progress
        Show a progress bar.

    Returns
    -------
    Ensemble

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1]), ([1], [2]), ([2], [0])])
    >>> nd.sample(H, 5, seed=1).members("target").shape
    (5, 3)
    """
    request = Request.among(locals())
    what, count = f"{request.n:,} samples", 0 if on_device else request.n
    advice = "use nudhy_gpu.batches to go through them, or sample_to to store them"
    if not has_few_cells(hypergraph):
        require_memory(count * (hypergraph.n_incidences // 8), what, advice)  # before calibrating
    job = request.job()
    require_memory(count * held_bytes(job.recipe), what, advice)
    if on_device or request.n == 0 or (executor is None and not progress):
        return in_smallest_form(job.draw(job.numbers))
    return in_smallest_form(_gather(job, progress))


def _gather(job: Job, progress: bool) -> Ensemble:
    recipe, numbers = job.recipe, job.numbers
    room = room_for(recipe, numbers, job.hardware.threads) if recipe.keeps(Kept.SIZES) else None
    ragged, backends = [], set()
    for batch in _with_progress(job.gathered(), len(numbers), progress):
        if room is None:
            ragged += [sides_of(each) for each in batch]
        else:
            copy_into(room, batch)
        backends.add(batch.backend)
    samples = Ragged(numbers.start, ragged) if room is None else room
    return Ensemble(recipe, numbers, samples, "+".join(sorted(backends)))


def batches(
    hypergraph: Hypergraph,
    n: int,
    *,
    batch_size: int | None = None,
    model: str = "degs",
    method: str = "shuffle",
    steps: int | None = None,
    seed: int | None = None,
    start: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    devices: Sequence[int] | None = None,
    on_device: bool = False,
    executor: Any = None,
    stream_version: int | None = None,
    edge_strata: Any = None,
    node_strata: Any = None,
    disjoint: bool = UNLESS_A_GRAPH,
    distinct: bool = UNLESS_A_GRAPH,
    progress: bool = False,
) -> Iterator[Ensemble]:
    """The samples of `sample`, with its options, as consecutive Ensembles in bounded memory.

    By default a batch's lists take about 16 MB, or what keeps all threads busy if that is more.
    On a GPU, a batch of lists takes what fits.

    Parameters
    ----------
    hypergraph
        The Hypergraph.
    n
        How many samples in all.
    batch_size
        How many in each batch.
    progress
        Show a progress bar.
    model, method, steps, seed, start, backend, threads, devices, on_device, executor
        As in `sample`.
    stream_version, edge_strata, node_strata, disjoint, distinct
        As in `sample`.

    Returns
    -------
    iterator of Ensemble

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> [len(batch) for batch in nd.batches(H, 25, batch_size=10, seed=1)]
    [10, 10, 5]
    """
    request = Request.among(locals())
    if batch_size is not None:
        batch_size = whole_number("batch_size", batch_size, 1)
    job = request.job()
    job.require_room_for(batch_size)
    return _with_progress(job.batches(batch_size), request.n, progress)


def _with_progress(stream: Iterator[Ensemble], total: int, shown: bool) -> Iterator[Ensemble]:
    with progress_bar(total, shown) as advance:
        for batch in stream:
            yield batch
            advance(len(batch))
