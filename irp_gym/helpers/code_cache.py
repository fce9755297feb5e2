"""Numba's cache of compiled code, made so that its faults cost only the time to compile."""

import pickle
import warnings
from typing import Any
from zlib import crc32

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps


class UnsavedCodeWarning(UserWarning):
    """Compiled code could not be kept for the next process."""


class SafeCache(FunctionCache):
    """One function's cache. What cannot be loaded is compiled again, and then replaces it."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # A damaged pickle can fail in any way.
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            cure = "To compile only once, set NUMBA_CACHE_DIR to a writable folder with room."
            fault = f"compiled code cannot be kept: {error.strerror}. {cure}"
            warnings.warn(fault, UnsavedCodeWarning, stacklevel=1)


class _CheckedFiles(IndexDataCacheFile):
    """Each entry has a checksum, since damaged machine code would crash the process.

    It has its key too. After a failed write, the index may point to an older function's code.
    """

    def save(self, key: Any, data: Any) -> None:
        packed = dumps(data)
        super().save(key, (key, crc32(packed), packed))

    def load(self, key: Any) -> Any:
        own_key, checksum, packed = super().load(key) or (None, 0, b"")
        return pickle.loads(packed) if own_key == key and checksum == crc32(packed) else None

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:
            return {}
