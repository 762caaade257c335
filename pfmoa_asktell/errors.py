"""Every error that a user can cause. A call that is refused leaves the study unchanged."""

import contextlib
import difflib
import importlib
from collections.abc import Iterable, Iterator
from types import ModuleType


class PfmoaError(Exception):
    """The base of all errors of this package."""


class InvalidInputError(PfmoaError, ValueError):
    """An argument, a file or a request is wrong, or past a limit."""


class NotFoundError(PfmoaError, LookupError):
    """No such study or trial."""


class ConflictError(PfmoaError):
    """The call contradicts what the study already holds."""


class StudyLockedError(PfmoaError):
    """Another writer holds the study database."""


class StorageError(PfmoaError):
    """The study database is foreign, damaged or newer, or cannot be written."""


class DiskError(StorageError):
    """A write was refused for a cause that may pass, such as a full disk. The call can be repeated."""


class UnavailableError(PfmoaError):
    """The server cannot be reached. The call may have been applied."""


class AccessError(PfmoaError):
    """The token is missing or wrong, or the study is open for reading only."""


class EvaluationError(PfmoaError):
    """A runner stopped because its evaluations keep failing. The failed trials stay in the study."""


def shown(value: object) -> str:
    """A value as a message quotes it: on one line, and short."""
    try:
        text = " ".join(repr(value).splitlines())
    except (ValueError, RecursionError):  # an integer or a nesting too large to print
        return f"a huge {type(value).__name__}"
    return text if len(text) <= 120 else f"{text[:117]}..."


def suggestion(word: object, known: Iterable[object]) -> str:
    """The end of a message about an unknown word: the nearest known one, or nothing."""
    by_folded = {str(name).casefold(): name for name in known}
    nearest = difflib.get_close_matches(str(word)[:200].casefold(), by_folded, n=1)
    return f"; did you mean {by_folded[nearest[0]]!r}?" if nearest else ""


@contextlib.contextmanager
def one_message_on_error() -> Iterator[None]:
    """For a command's entry point: a user's mistake ends it with a message, not a traceback."""
    try:
        yield
    except PfmoaError as error:
        raise SystemExit(f"error: {error}") from None
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        raise SystemExit(f"error: {cause}") from None


def import_extra(module: str, extra: str) -> ModuleType:
    """Imports an optional dependency, or names the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise PfmoaError(
            f"this needs {error.name or module}, from the extra '{extra}': "
            f"run pip install '.[{extra}]' in a checkout of pfmoa-asktell"
        ) from error
