"""Runs the CUDA path without a GPU: real PTX, translated to C, over NumPy memory.

| file | job |
| --- | --- |
| `compile.py`, `device.py` | A kernel's PTX; and a device whose launches execute it. |
| `translate.py`, `instructions.py`, `floats.py` | From PTX to C. |
| `execute.py`, `runtime.h`, `threads.c` | Running that, with barriers and warp operations. |
| `checks.c` | Bounds, alignment and races, in global and in shared memory. |
| `projection.py`, `costs.py`, `profile.c`, `block_profile.c` | How long it would take on a V100. |
"""
