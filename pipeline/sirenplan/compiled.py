"""Compile numerical kernels once, and keep them."""

import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba


def kernel(**options: Any) -> Callable[[Any], Any]:
    """Compile a function with Numba, without the interpreter's lock.

    Numba keeps the result beside the source or, if that is read-only, in the user's cache. Where both are, as in
    some containers, it goes in a private temporary folder.
    """

    def decorate(function: Any) -> Any:
        try:
            return numba.njit(cache=True, nogil=True, **options)(function)
        except RuntimeError:
            numba.config.CACHE_DIR = _private_folder()
            return numba.njit(cache=True, nogil=True, **options)(function)

    return decorate


@cache
def _private_folder() -> str:
    """Name a folder that no other user can have filled, since what is cached there gets run."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir(), f"sirenplan-kernels-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    return str(folder) if found.st_uid == user and (not user or not found.st_mode & 0o077) else tempfile.mkdtemp()
