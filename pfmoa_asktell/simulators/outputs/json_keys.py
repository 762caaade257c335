"""Values picked from a JSON file by a path of keys, such as parts[1].mass."""

import itertools
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from pfmoa_asktell._util.text import decode, read_bytes
from pfmoa_asktell.errors import InvalidInputError, NotFoundError, shown, suggestion
from pfmoa_asktell.simulators.names import Names
from pfmoa_asktell.simulators.outputs.files import Files, line_around
from pfmoa_asktell.simulators.outputs.readings import Found, Reading, Reduction, Wanted

JSON_BYTES = 64 * 1024 * 1024
_STEP = re.compile(
    r"""\[\s*(?:(?P<index>-?[0-9]{1,9}|\*)|"(?P<a>[^"]*)"|'(?P<b>[^']*)')\s*\]|\.?(?P<c>[^.\[\]]+)"""
)
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|(?P<number>-?Infinity|NaN|-?[0-9][0-9.eE+-]*)')
_SPACE = re.compile(r"\s*")
_TWICE = object()
_KINDS: dict[type, str] = {dict: "an object", list: "a list"}


class _Number(NamedTuple):
    written: str
    ordinal: int  # among the file's numbers, by which its line is found


class JsonKey:
    """Keys are joined by dots, and a list takes [0] for its first item, [-1] for its last and [*] for all."""

    def __init__(self, path: str, what: str) -> None:
        self._path = path
        self._steps: list[str | int | None] = []  # None for every item
        position = 0
        while position < len(path) or not self._steps:
            if not (step := _STEP.match(path, position)):
                raise InvalidInputError(f"{what} must look like parts[1].mass, not {shown(path)}")
            if index := step["index"]:
                self._steps.append(None if index == "*" else int(index))
            else:
                self._steps.append(step["a"] or step["b"] or step["c"] or "")
            position = step.end()

    def read(self, files: Files, names: Sequence[str], wanted: Wanted, reduction: Reduction) -> Reading:
        numbers = (found for name in names for found in self._numbers(files, name, wanted, reduction))
        if reading := reduction.of(numbers, wanted):
            return reading
        raise NotFoundError(f"{wanted.name!r} is missing: {self._path} in {names[0]} is empty")

    def _numbers(self, files: Files, name: str, wanted: Wanted, reduction: Reduction) -> Iterator[Found]:
        text = decode(read_bytes(files.folder / name, JSON_BYTES), name, expected=[self._path])
        what = f"{wanted.name!r} in {name}"
        tokens = (token for token in _TOKEN.finditer(text) if token["number"])
        passed, line, counted = 0, 1, 0
        for document in _documents(text, name):
            values = list(_followed(document, self._steps, what))
            if len(values) > 1 and reduction == Reduction():
                raise InvalidInputError(
                    f"{what}: {self._path} has {len(values):,} values; give an index or a match"
                )
            for value in values:
                if isinstance(value, _Number):
                    position = next(itertools.islice(tokens, value.ordinal - passed, None)).start()
                    passed = value.ordinal + 1
                    line, counted = line + text.count("\n", counted, position), position
                    yield value.written, name, line, "".join(line_around(text, position, 60)), None
                elif isinstance(value, str):
                    yield value, name, 0, f"{self._path} = {shown(value)}", None
                else:
                    kind = _KINDS.get(type(value)) or json.dumps(value)
                    error = InvalidInputError(f"{what}: {self._path} is {kind}, not a number")
                    yield error, name, 0, "", None


def _documents(text: str, name: str) -> Iterator[Any]:
    """One, or one a line as in JSON Lines."""
    ordinals = itertools.count()

    def number(written: str) -> _Number:
        return _Number(written, next(ordinals))

    def keyed(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            found[key] = _TWICE if key in found else value
        return found

    decoder = json.JSONDecoder(
        parse_float=number, parse_int=number, parse_constant=number, object_pairs_hook=keyed
    )
    position, end = len(text) - len(text.lstrip()), len(text.rstrip())
    while True:
        try:
            document, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            cause = f"{error.msg} (line {error.lineno})"
            raise InvalidInputError(f"{name} is truncated or is not valid JSON: {cause}") from None
        except RecursionError:
            raise InvalidInputError(f"{name} is nested too deeply") from None
        yield document
        if position >= end:
            return
        position = next(_SPACE.finditer(text, position)).end()


def _followed(value: Any, steps: Sequence[str | int | None], what: str) -> Iterator[Any]:
    if value is _TWICE:
        raise InvalidInputError(f"{what}: the file gives that key twice")
    if not steps:
        yield from value if isinstance(value, list) else [value]
    elif isinstance(value, dict):
        # A key may itself hold dots, as OpenMDAO's "wing.mass" does.
        joined = {".".join(map(str, steps[:count])): count for count in range(len(steps), 0, -1)}
        key = next((key for key in joined if key in value), None) or Names(value).get(str(steps[0]))
        if key is None:
            hint = suggestion(steps[0], list(value)[:1000]) or f"; the keys there are {shown(list(value))}"
            raise NotFoundError(f"{what} is missing: there is no key {steps[0]!r}{hint}")
        yield from _followed(value[key], steps[joined.get(key, 1) :], what)
    elif isinstance(value, list) and steps[0] is None:
        for item in value:
            yield from _followed(item, steps[1:], what)
    elif isinstance(value, list) and isinstance(steps[0], int) and -len(value) <= steps[0] < len(value):
        yield from _followed(value[steps[0]], steps[1:], what)
    else:
        held = f"a list of {len(value):,}, counted from [0]" if isinstance(value, list) else "a single value"
        raise NotFoundError(f"{what} is missing: there is no {steps[0]!r} in {held}")
