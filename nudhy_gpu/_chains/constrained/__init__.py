"""The plans that honour constraints. Their kernels are in kernels/constrained/."""
