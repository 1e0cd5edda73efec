"""Each chain's plan, and the host code that launches its kernels on any device.

The folders match those of kernels/, whose `__init__.py` has the map. `methods.py` picks the plan.
"""
