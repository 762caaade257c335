"""Holds BLAS to one thread: its results depend on the thread count, and small matrices gain nothing."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from typing import Any

_lock = threading.Lock()
_limits = ExitStack()
_holders: list[str] = []


@cache
def _loaded_blas(package: str) -> Any:
    """NumPy and SciPy each bring a BLAS, which is found only once it is loaded."""
    import_module(f"{package}.linalg")
    return import_module("threadpoolctl").ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread(package: str) -> Iterator[None]:
    """The limit is the whole process's, so the first thread in sets it and the last one out lifts it."""
    blas = _loaded_blas(package)
    with _lock:
        if package not in _holders:
            _limits.enter_context(blas.limit(limits=1))
        _holders.append(package)
    try:
        yield
    finally:
        with _lock:
            _holders.remove(package)
            if not _holders:
                _limits.close()
