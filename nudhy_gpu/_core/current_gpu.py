"""Which GPU a thread's CuPy calls go to."""

from collections.abc import Iterator
from contextlib import contextmanager

from .errors import BackendError


@contextmanager
def using_gpu(number: int) -> Iterator[None]:
    """Makes it the thread's device, and turns the driver's errors into a BackendError.

    A thread that had no device keeps this one. CuPy's own `with Device(...)` would move it on to
    GPU 0, and so open a card that may be somebody else's.
    """
    from cupy.cuda import driver, runtime

    try:
        earlier = runtime.getDevice() if driver.ctxGetCurrent() else number
        runtime.setDevice(number)
        try:
            yield
        finally:
            if earlier != number:
                runtime.setDevice(earlier)
    except (runtime.CUDARuntimeError, driver.CUDADriverError) as error:
        raise BackendError(
            f'GPU {number} failed ({error}); check it with nvidia-smi, or use backend="cpu"'
        ) from error
