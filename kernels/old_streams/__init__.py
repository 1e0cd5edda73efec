"""The kernels of stream version 1, kept only so that its seeds replay. No bit may change."""
