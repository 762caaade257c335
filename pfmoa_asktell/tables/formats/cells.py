"""What a cell holds, and how any value is written so that it reads back the same and is no formula."""

import contextlib
import json
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from pfmoa_asktell import limits
from pfmoa_asktell._util.numerals import is_ambiguous, readings
from pfmoa_asktell.problem.variables import Setting

FILE_BYTES = 256 * 1024 * 1024
ROWS = 1_048_576  # as in Excel
COLUMNS = 16_384
CELLS = 20_000_000


@dataclass(frozen=True, slots=True)
class Special:
    """A workbook's cell that is neither plain text nor a plain number."""

    kind: str  # "percentage", "date", "error" or "formula" (one with no stored result)
    text: str


Cell: TypeAlias = str | float | int | bool | Special  # empty is ""
Row: TypeAlias = tuple[int, list[Cell]]  # with its number, as a spreadsheet shows it


class Merge(NamedTuple):
    rows: range  # by number
    columns: range  # by index


@dataclass
class Layout:
    """What a worksheet shows beside its values. Rows go by number, and columns by index."""

    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    struck: dict[int, set[int]] = field(default_factory=dict)  # the cells that are struck out
    amended: dict[int, set[int]] = field(default_factory=dict)  # those that are struck out in part
    totals: dict[int, set[int]] = field(default_factory=dict)  # formulas over a range of their own column


class Grid(NamedTuple):
    """The rows of a CSV file or a worksheet that hold anything."""

    rows: list[Row]
    layout: Layout
    separator: str = ""  # none in a workbook
    title: str = ""
    study: str = ""  # the uid of the study that a workbook was written for


_FORMULA_STARTS = tuple("=+-@＝＋－＠")
# A spreadsheet that splits at semicolons would start a cell there, whatever the quotes say.
_INNER_FORMULA = re.compile(r"[;\t\n](?=[=+@-])")
_UNSTORABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufeff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_NOTED_NUMBER = re.compile(
    r"-?(?:0|[1-9][0-9]{0,18})(?P<real>(?P<mark>[.,])[0-9]+)?(?P<power>[eE][+-][0-9]+)?"
)
_WORDS = {"null": None, "NaN": math.nan, "Infinity": math.inf, "-Infinity": -math.inf}
_BOOLEANS = {"true": True, "false": False}


def folded(text: str) -> str:
    """Text without what people vary freely: letter case, spacing, underscores and Unicode form."""
    plain = unicodedata.normalize("NFKC", text).casefold().replace("_", " ")
    return " ".join("".join(c for c in plain if unicodedata.category(c) != "Cf").split())


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def text_cell(text: str) -> str:
    """Text as it is, or behind an apostrophe if it could pass for a formula, or else as a JSON string."""
    if _needs_json(text):
        return _json(text)
    return f"'{text}" if text.startswith((*_FORMULA_STARTS, "'", '"')) and is_guarded(text) else text


def note_cell(value: Any) -> Cell:
    """Any observation. Text that looks like something else goes behind an apostrophe."""
    if isinstance(value, str):
        return f"'{value}" if is_guarded(value) and not _needs_json(value) else text_cell(value)
    if isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return _json(value)


def choice_cells(choices: Sequence[Setting]) -> dict[Setting, Cell]:
    """Text that a spreadsheet would turn into another of the choices ("1.10", "1.1") is guarded."""
    meanings = [_meaning(choice) for choice in choices]
    return {
        choice: text_cell(choice)
        if isinstance(choice, str) and meanings.count(meaning) == 1
        else note_cell(choice)
        for choice, meaning in zip(choices, meanings, strict=True)
    }


def text_of(cell: Cell) -> str:
    """The reverse of `text_cell`; other cells as a CSV file spells them."""
    if isinstance(cell, Special):
        return cell.text
    if not isinstance(cell, str):
        return spelled(cell)
    if cell.startswith("'") and is_guarded(cell[1:]):
        return cell[1:]
    decoded = _from_json(cell) if cell.startswith('"') else None
    return decoded if isinstance(decoded, str) else cell


def note_of(cell: Cell, mark: str = ".") -> Any:
    """The reverse of `note_cell`, where `mark` is the file's decimal mark. What is in doubt stays text."""
    if not isinstance(cell, str):
        too_large = isinstance(cell, int) and abs(cell) >= 2**63
        return text_of(cell) if too_large or isinstance(cell, Special) else cell
    if found := _NOTED_NUMBER.fullmatch(cell):
        if not found["real"] and not found["power"]:
            return int(cell) if abs(int(cell)) < 2**63 else cell
        if found["mark"] in (None, mark) or (found["mark"] == "." and not is_ambiguous(readings(cell))):
            number = float(cell.replace(",", "."))
            return number if math.isfinite(number) else cell
    if cell in _WORDS:
        return _WORDS[cell]
    if cell.startswith(("[", "{")) and (decoded := _from_json(cell)) is not None:
        return decoded
    return _BOOLEANS.get(cell.lower(), text_of(cell))


def spelled(cell: Cell) -> str:
    """The shortest text that reads back as exactly this cell."""
    if isinstance(cell, bool):
        return "true" if cell else "false"
    return cell.text if isinstance(cell, Special) else str(cell)


def is_guarded(text: str) -> bool:
    """Whether an apostrophe before this text is a guard, and no part of it."""
    bare = text.lstrip("'")
    return (
        bare.startswith(_FORMULA_STARTS)
        or bool(_NOTED_NUMBER.fullmatch(bare))
        or bare in _WORDS
        or bare.lower() in _BOOLEANS
        or (bare.startswith(("[", "{", '"')) and _from_json(bare) is not None)
    )


def _meaning(choice: Setting) -> object:
    text = spelled(choice)
    number = readings(text).get(".")
    return text.lower() if number is None else float(number)


def _needs_json(text: str) -> bool:
    return not text or text != text.strip() or bool(_UNSTORABLE.search(text) or _INNER_FORMULA.search(text))


def _json(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False)
    for pattern in (_INNER_FORMULA, _UNSTORABLE):
        text = pattern.sub(lambda found: f"\\u{ord(found[0]):04x}", text)
    return text


def _from_json(cell: str) -> Any:
    """The value that is written just so, or None: a remark such as "fine" keeps its quotes."""
    if len(cell) <= 8 * limits.OBSERVATION_BYTES:
        with contextlib.suppress(ValueError, RecursionError):
            value = json.loads(cell)
            if _json(value) == cell and (not isinstance(value, str) or _needs_json(value)):
                return value
    return None
