"""The NuDHy paper's algorithms in plain Python over sets, as an oracle for tests and benchmarks.

Nothing here imports the library. The names are the paper's: a hypergraph is a bipartite graph
with nodes on the left and edges on the right, direction +1 for sources and -1 for targets.
"""
