"""A stand-in for the CUDA driver, on which real CuPy and the product's launcher run without a GPU.

`make test-cuda` builds it, and loads it into the tests' processes with `-p tests.standin.driver`.
It is written from public headers, and changes or inspects no binary of NVIDIA's.

| file | job |
| --- | --- |
| `driver.c` | `libcuda.so.1`: devices, contexts, memory and launches. |
| `runtime_api.c` | The runtime API, against which CuPy's `runtime` module is rebuilt. |
| `blas.c` | The two cuBLAS products that `@` needs. |
| `driver.py` | Loads those, and hands each launch to the executor in `tests/ptx`. |
| `streams.py` | Records the order of copies, launches and waits, and delays copies until awaited. |

As on a card, a launch that faults seems to succeed. The fault shows when the host next waits for
that device, and from then on every call to it fails.
"""
