"""Compiled code: plain integer functions over arrays, one source for the CPU and for CUDA.

A kernel is a function ``(chain, item, *arguments) -> count`` that does one work item of one
chain. It touches nothing that another item of the same launch writes, except through `add_to`, so
it needs no barrier. The count (accepted moves, for diagnostics) is summed on the CPU and discarded
on the GPU. A statistic's kernel has a sample in place of the chain.

Arithmetic is in int64, and bits are in uint64 words. The two never meet in one expression
without a cast, because Numba would promote the pair to a float. This package is private.
"""
