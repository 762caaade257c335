"""How long calls to a server keep retrying through an outage."""

import contextlib
import os
import threading
from collections.abc import Iterator
from contextvars import ContextVar
from typing import NamedTuple

from pfmoa_asktell.errors import InvalidInputError, shown

RETRY_SECONDS = 120.0


class Patience(NamedTuple):
    seconds: float
    stop: threading.Event  # ends the wait early


_override: ContextVar[Patience | None] = ContextVar("patience", default=None)


@contextlib.contextmanager
def patience(seconds: float, stop: threading.Event | None = None) -> Iterator[None]:
    """Sets the wait for the calls that this thread makes inside the block."""
    token = _override.set(Patience(seconds, stop or threading.Event()))
    try:
        yield
    finally:
        _override.reset(token)


def current_patience(default: float = RETRY_SECONDS) -> Patience:
    if override := _override.get():
        return override
    written = os.environ.get("PFMOA_RETRY_SECONDS")
    try:
        seconds = float(written) if written else default
    except ValueError:
        seconds = -1
    if not seconds >= 0:
        raise InvalidInputError(f"PFMOA_RETRY_SECONDS must be a number of seconds, not {shown(written)}")
    return Patience(seconds, threading.Event())
