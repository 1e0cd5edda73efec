"""Checks the known answers with kernels that are compiled for one kind of processor.

`python -m tests.releases.processor KIND` first makes sure that Numba really does compile for it.
"""

import re
import sys

import numba
import numpy as np
from nudhy_gpu.kernels.base.vectors import lane_type, load, store

from nudhy_gpu._chains.streams import RULES
from nudhy_gpu._sampling.known_answers import check_known_answers

# By the registers in its code, from the widest.
KINDS = {"avx512": r"%zmm\d", "avx2": r"%ymm\d", "no-avx": r"%xmm\d", "arm": r"\bv\d+\.4s"}


def compiled_kind():
    add = numba.njit(lambda cells: store(cells, 0, load(cells, 0) + load(cells, 1)))
    add(np.zeros(2, lane_type(np.uint32, 16)))
    (code,) = add.inspect_asm().values()
    return next(kind for kind, register in KINDS.items() if re.search(register, code))


def main(wanted):
    if (found := compiled_kind()) != wanted:
        sys.exit(f"the kernels are compiled for {found}, not for {wanted}")
    for version in RULES:
        count = check_known_answers(version)
        print(f"{wanted}, stream version {version}: all {count} known answers", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
