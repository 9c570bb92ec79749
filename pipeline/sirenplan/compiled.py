"""Compile numerical kernels once, and keep them for as long as their source stays the same."""

import hashlib
import inspect
import os
import re
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., object])

BORROWING = {"_nrt": False}
"""The options of a kernel that makes no arrays, and only works in those that it is given.

They turn off Numba's counting of references, which otherwise touches every array of a tuple at every call. With
threads that share the arrays, that costs as much as a short search.
"""

# Routes that differ by less than these are equal. The same arcs added in another order can differ by rounding.
INNER = BORROWING | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
"""Those of a borrowing kernel that only other kernels call. Unpacking Python's tuples is slow to compile."""

_TOP_LEVEL_IMPORT = re.compile(r"^from ([\w.]+) import (.*)", re.MULTILINE)


def kernel(**options: object) -> Callable[[Function], Function]:
    """Compile a function with Numba, without the interpreter's lock.

    Numba keeps the result beside the source or, if that is read-only, in the user's cache. Where both are, as in
    some containers, it goes in a private temporary folder.
    """

    def decorate(function: Function) -> Function:
        try:
            compiled = numba.njit(cache=True, nogil=True, **options)(function)
        except RuntimeError:
            numba.config.CACHE_DIR = _private_folder()
            compiled = numba.njit(cache=True, nogil=True, **options)(function)
        if not numba.config.DISABLE_JIT:
            _expire_with_imports(compiled, function.__module__)
        return compiled

    return decorate


def _expire_with_imports(compiled: numba.core.dispatcher.Dispatcher, module: str) -> None:
    """Make a kernel's cache expire when any module that it could have compiled in changes.

    Numba watches only the kernel's own file, though helpers and constants from other files become part of the
    machine code. It has no public way to watch more, so this extends the stamp that its index is checked against.
    """
    index = compiled._cache._cache_file
    index._source_stamp = (index._source_stamp, _source_digest(module))


@cache
def _source_digest(module: str) -> str:
    """Hash a module's source, with that of the modules of its package that it imports, however indirectly."""
    found = {module}
    waiting = [module]
    while waiting:
        new = _imports(waiting.pop()) - found
        found |= new
        waiting += new
    return hashlib.sha256(b"".join(_source(name) for name in sorted(found))).hexdigest()


@cache
def _imports(module: str) -> frozenset[str]:
    """Name the modules of its own package that a module imports at the top."""
    package = module.partition(".")[0]
    names = set()
    for origin, imported in _TOP_LEVEL_IMPORT.findall(_source(module).decode()):
        # What is imported may be a module itself.
        names |= {origin, *(f"{origin}.{name.strip()}" for name in imported.split(","))}
    return frozenset(name for name in names if name.startswith(f"{package}.") and name in sys.modules)


@cache
def _source(module: str) -> bytes:
    return Path(inspect.getfile(sys.modules[module])).read_bytes()


@cache
def _private_folder() -> str:
    """Name a folder that no other user can have filled, since what is cached there gets run."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir(), f"sirenplan-kernels-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    # Windows has no such modes, and its temporary folder is the user's own.
    open_to_others = user and found.st_mode & 0o077
    if found.st_uid != user or open_to_others:
        return tempfile.mkdtemp()
    return str(folder)
