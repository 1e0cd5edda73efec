"""The plans of the NuDHy paper's own algorithms. Their kernels are in kernels/paper/."""
