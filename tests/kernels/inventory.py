"""All that is in kernels/. A kernel is a function whose docstring starts with "Kernel:"."""

import importlib
import inspect
import pkgutil

from nudhy_gpu.kernels.base.cuda_c import BlockKernel
from nudhy_gpu.kernels.base.primitives import PORTABLE

from nudhy_gpu import kernels

MODULES = [
    importlib.import_module(found.name)
    for found in pkgutil.walk_packages(kernels.__path__, "nudhy_gpu.kernels.")
]
KERNELS = [
    function
    for module in MODULES
    for function in vars(module).values()
    if inspect.isfunction(function)
    and function.__module__ == module.__name__
    and (function.__doc__ or "").startswith("Kernel:")
]
KERNELS_ON_GPU = [kernel for kernel in KERNELS if kernel in PORTABLE]
KERNELS_IN_C = {
    each for module in MODULES for each in vars(module).values() if isinstance(each, BlockKernel)
}
