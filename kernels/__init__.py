"""Compiled code: plain integer functions over arrays, one source for the CPU and for CUDA.

The map
-------
The paper's own algorithms:

NuDHy-Degs and NuDHy-JOINT, on bitsets
    option   method="swap", where the matrix's rows are short
    kernel   paper/swap.py: swap_bits
    state    the 0/1 matrix of each chain, 64 cells to a word
    devices  CPU and GPU
NuDHy-Degs and NuDHy-JOINT, on lists
    option   method="swap", on sparser sides
    kernel   paper/swap.py: swap_lists
    state    a sorted list for each edge, or each node, or both
    devices  CPU and GPU
NuDHy-Degs-MH and NuDHy-JOINT-MH
    option   method="swap-mh"
    kernel   paper/metropolis.py: metropolis_steps
    state    sorted lists of both, and the count of valid swaps
    devices  CPU
Null
    option   model="sizes" or "sizes-disjoint"
    kernel   paper/baselines.py: fill_edges
    state    none
    devices  CPU
Base and BaseD
    option   model="redi" or "redi-degree"
    kernel   paper/baselines.py: grow_redi
    state    the edges grown so far
    devices  CPU

Beside those:

Labels
    option   model="labels"
    kernel   shuffle/labels.py: deal_labels
    state    none
    devices  CPU

The default, method="shuffle", draws from the ensembles of NuDHy-Degs and NuDHy-JOINT too:

Exact
    option   a side whose edges, or whose nodes, all have one incidence
    kernel   shuffle/exact.py: permute_runs
    state    none; it draws when it is packed
    devices  CPU and GPU
Bit-sliced
    option   a dense side
    kernel   shuffle/sliced.py: trade_sliced
    state    a word for each cell of the matrix, with a bit for each chain
    devices  CPU and GPU
Bit-sliced, in shared memory
    option   a dense side that fits there; the bits are the same
    kernel   shuffle/sliced_shared.cu: trade_shared
    state    the same, or half a word for each cell, held by one block of threads
    devices  GPU
Lists in lanes
    option   a sparse side
    kernel   shuffle/lane_lists.py: exchange_lanes
    state    a vector for each slot, with a lane for each chain
    devices  CPU and GPU
Within strata
    option   edge_strata or node_strata
    kernel   constrained/strata.py: place_piece
    state    one of the three above for each piece, which this kernel puts together
    devices  CPU and GPU
Graphs
    option   distinct, where every edge links two nodes and there are no strata
    kernel   constrained/graphs.py: trade_neighbours
    state    each node's neighbours, each with a pointer back
    devices  CPU and GPU
Two planes
    option   disjoint, on a dense input
    kernel   constrained/planes.py: trade_planes
    state    a bit-sliced matrix for each side
    devices  CPU and GPU
Typed lanes
    option   disjoint, on a sparse input
    kernel   constrained/typed_trades.py: trade_by_type
    state    lists in lanes whose lines hold both sides; exchange_lanes moves them too
    devices  CPU and GPU
Redrawn
    option   any other use of distinct
    kernel   constrained/repeats.py: find_repeats
    state    that of a chain without distinct, or of the next
    devices  CPU and GPU
Guarded
    option   the same, where short edges would often repeat
    kernel   constrained/guarded_exchanges.py: exchange_guarded
    state    typed lanes, and a bitmap of the short edges' hashes
    devices  CPU and GPU
Tables
    option   a table of counts with few cells for its individuals
    kernel   shuffle/tables.py: draw_tables
    state    none; it draws when it is packed
    devices  CPU and GPU
Penalised
    option   disjoint or distinct, on small inputs and a few others
    kernel   constrained/penalised.py: penalised_sweeps
    state    both sides' lists, and an index of the edges' hashes
    devices  CPU
Scalar
    option   stream_version=1
    kernel   old_streams/shuffle.py: exchange_lists
    state    lists, or bit matrices along both axes
    devices  CPU and GPU

Each chain's plan and host code has the same folder in nudhy_gpu/_chains/. Beside the chains, base/
has what all kernels use, packing/ writes samples, pilots.py counts for calibration, and
statistics/ has the analyses.

What a kernel is
----------------
A kernel is a function ``(chain, item, *arguments) -> count`` that does one work item of one chain,
or of one vector of chains. On a GPU that is one thread. It touches nothing that another item of the
same launch writes, except through `add_to`, `claim` and `exchange`, so it needs no barrier. The
count (accepted moves, for diagnostics) is summed on the CPU and discarded on the GPU. A statistic's
kernel has a sample in place of the chain.

A function that is marked `portable` is compiled for both devices. nudhy_gpu/_backends/
cuda_compiler.py hands it to ``cuda.jit``, with each function that has a `gpu_form_of` it replaced
by that. The GPU's primitives are in base/on_gpu.py, and its own form of a step stands below the
CPU's.

Where a GPU's threads must work together, or keep an array in registers, the kernel is in CUDA C, in
a .cu file. A module beside it has its `BlockKernel`, and named tuples that mirror its structs.

Arithmetic is in int64, and bits are in uint64 words. The two never meet in one expression without a
cast, because Numba would promote the pair to a float. This package is private.
"""
