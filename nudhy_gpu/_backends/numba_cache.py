"""Numba's disk cache, made safe for many processes. It rests on private names of Numba's, so it is
imported late, and whatever goes wrong in it only means compiling again."""

import contextlib
import hashlib
import pickle
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from .cache_files import load_checked, save_checked


class CheckedCache(FunctionCache):
    """Numba's, but with a checksum, and without the index that a cluster's processes race for."""

    def _entry(self, signature: Any, codegen: Any) -> tuple[Path, Any]:
        """The file, and all that its code depends on."""
        key: tuple[Any, ...] = self._index_key(signature, codegen), numba.__version__
        if numba.config.BOUNDSCHECK:  # type: ignore[attr-defined]
            key += ("with bounds checks",)
        impl = self._impl
        name = f"{impl.filename_base}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"
        return Path(self.cache_path, name), (key, impl.locator.get_source_stamp())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):  # a file too may name code that has since moved
            # Numba would load its whole compiler here, which takes a second. Stored code needs only
            # the runtime, as long as it hashes no text.
            rtsys.initialize(target_context)
            path, wanted = self._entry(sig, target_context.codegen())
            if (content := load_checked(path)) is not None:
                found, reduced = pickle.loads(content)
                if found == wanted:
                    return self._impl.rebuild(target_context, reduced)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            if self._impl.check_cachable(data):
                path, identity = self._entry(sig, data.codegen)
                save_checked(path, dumps((identity, self._impl.reduce(data))))
