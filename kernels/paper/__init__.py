"""The NuDHy paper's own algorithms. `swap.py` is NuDHy-Degs and NuDHy-JOINT."""
