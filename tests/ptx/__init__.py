"""Runs the CUDA path without a GPU: real PTX, translated to C, over NumPy memory."""
