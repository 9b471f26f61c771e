"""How kernel functions are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# The kernel allocates nothing, so it needs no reference counting.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_INNER: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

inline: Callable[[Any], Any] = numba.njit(forceinline=True, **_INNER, **_OPTIONS)
compiled: Callable[[Any], Any] = numba.njit(**_INNER, **_OPTIONS)


def source_digest() -> int:
    """Numba's cache watches one file only. An entry point that closes over this watches them all."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return int.from_bytes(hashlib.sha256(sources).digest()[:7])


def entry_point(function: Any) -> Any:
    """Callable from Python threads, and cached on disk wherever there is somewhere to write."""
    try:
        return numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the install folder nor the user's cache folder is writable
        return numba.njit(nogil=True, **_OPTIONS)(function)
