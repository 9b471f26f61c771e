"""Keeps compiled code on disk, and loads it quickly. A damaged or outdated file is compiled again."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps


@cache
def _source_digest() -> bytes:
    """Return a digest of all the kernel's source files."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(sources).digest()


class _SealedFiles:
    """Numba's cache files, with a checksum: LLVM aborts the process on damaged machine code.

    The checksum covers all of the kernel's source too, because Numba watches one file only.
    """

    def __init__(self, files: IndexDataCacheFile) -> None:
        self._files = files
        self.flush = files.flush

    @staticmethod
    def _seal(key: object, payload: bytes) -> bytes:
        return hashlib.sha256(_source_digest() + repr(key).encode() + payload).digest()

    def save(self, key: object, data: object) -> None:
        payload = dumps(data)
        self._files.save(key, (self._seal(key, payload), payload))

    def load(self, key: object) -> object:
        seal, payload = self._files.load(key) or (b"", b"")
        return pickle.loads(payload) if seal == self._seal(key, payload) else None


class _ForgivingCache(FunctionCache):
    """A cache that ignores its own failures. It only saves time, so the kernel is then compiled again."""

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        self._cache_file: _SealedFiles = _SealedFiles(self._cache_file)

    def load_overload(self, signature: object, context: object) -> object:
        """Numba's own method first imports the whole compiler, which takes longer than a small run."""
        try:
            return self._load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, data: object) -> None:
        with suppress(Exception):
            super().save_overload(signature, data)


def cached(dispatcher: Any) -> Any:
    """Gives a Numba function this cache, wherever that is possible."""
    with suppress(RuntimeError):  # neither the install folder nor the user's cache folder is writable
        dispatcher._cache = _ForgivingCache(dispatcher.py_func)
    return dispatcher
