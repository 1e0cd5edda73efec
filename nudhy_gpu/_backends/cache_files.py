"""Compiled code on disk. A damaged, full or unwritable cache only costs time."""

import contextlib
import hashlib
import pickle
import uuid
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps


def load_checked(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    return stored[32:] if hashlib.sha256(stored[32:]).digest() == stored[:32] else None


def save_checked(path: Path, content: bytes) -> None:
    unfinished = path.with_name(f".{uuid.uuid4().hex}")
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            unfinished.write_bytes(hashlib.sha256(content).digest() + content)
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)


class CheckedCache(FunctionCache):
    """Numba's, but with a checksum, and without the index that a cluster's processes race for."""

    def _entry(self, signature: Any, codegen: Any) -> tuple[Path, Any]:
        """The file, and all that its code depends on."""
        key = self._index_key(signature, codegen), numba.__version__
        impl = self._impl
        name = f"{impl.filename_base}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"
        return Path(self.cache_path, name), (key, impl.locator.get_source_stamp())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would load its whole compiler here, which takes a second. Stored code needs only the
        # runtime, as long as it hashes no text.
        rtsys.initialize(target_context)
        path, wanted = self._entry(sig, target_context.codegen())
        if (content := load_checked(path)) is not None:
            with contextlib.suppress(Exception):  # it may name code that has since moved
                found, reduced = pickle.loads(content)
                if found == wanted:
                    return self._impl.rebuild(target_context, reduced)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        impl = self._impl
        if impl.check_cachable(data):
            path, identity = self._entry(sig, data.codegen)
            save_checked(path, dumps((identity, impl.reduce(data))))
