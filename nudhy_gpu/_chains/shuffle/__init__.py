"""The plans of the default method. Their kernels are in kernels/shuffle/."""
