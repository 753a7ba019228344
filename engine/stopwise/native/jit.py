"""The four ways in which a function is compiled, and the cache that they share.

Compiled code allocates nothing, so it runs without numba's reference counting (`_nrt=False`), which would
otherwise cost more than a particle's step.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from stopwise.native.calls import KERNEL_SIGNATURE

Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG: Any = numba.config
_PACKAGE = Path(__file__).parent.parent
_SHARED_SOURCES = (*sorted((_PACKAGE / "native").glob("*.py")), _PACKAGE / "processes" / "protocol.py")
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}


def inline(function: Function) -> Function:
    """A small helper that melts into its compiled callers. Called from Python, it is plain Python."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def vectorised(function: Function) -> Function:
    """As `inline`, but sums may be reordered, which lets the compiler use vector instructions."""
    return register_jitable(forceinline=True, **{**_OPTIONS, "fastmath": {"contract", "reassoc"}})(function)


def entry(function: Function) -> Function:
    """A function that Python calls, and that runs with the GIL released."""
    with _caching_by_source(function):
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


class Kernel:
    """A function that compiled code calls by its address, so that one SMC loop serves every process."""

    def __init__(self, function: Callable[[int, int, int, int, int], float]) -> None:
        self._function = function
        self._compiled: Any = None

    def compile(self) -> None:
        """Compile the function, or load it from the cache, unless that has been done."""
        if self._compiled is None:
            with _caching_by_source(self._function):
                self._compiled = self._compiled or numba.cfunc(KERNEL_SIGNATURE, cache=True, **_OPTIONS)(self._function)

    @property
    def address(self) -> int:
        self.compile()
        return int(self._compiled.address)

    @property
    def is_cached(self) -> bool:
        source = Path(inspect.getfile(self._function))
        return any(cache_folder(source.parent).glob(f"*/{source.stem}.{self._function.__name__}-*.nbi"))


@cache
def cache_folder(source_folder: Path) -> Path:
    """Where a folder's machine code is kept.

    numba doesn't notice a change to a callee in another file, so the name digests every file that can hold one.
    """
    digest = hashlib.sha256(f"{numba.__version__} {sys.version} {source_folder}".encode())
    for source in (*_SHARED_SOURCES, *sorted(source_folder.glob("*.py"))):
        digest.update(source.read_bytes())
    return Path(_CONFIG.CACHE_DIR or platformdirs.user_cache_dir("stopwise")) / digest.hexdigest()[:16]


@contextmanager
def _caching_by_source(function: Callable[..., Any]) -> Iterator[None]:
    with global_compiler_lock:
        users_choice = _CONFIG.CACHE_DIR
        _CONFIG.CACHE_DIR = str(cache_folder(Path(inspect.getfile(function)).parent))
        try:
            yield
        finally:
            _CONFIG.CACHE_DIR = users_choice
