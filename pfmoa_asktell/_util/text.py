"""Turns the bytes of a user's file into text, however it was saved."""

import codecs
import contextlib
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

from pfmoa_asktell.errors import InvalidInputError, NotFoundError, shown

# UTF-32 comes first, since its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# What Windows, old Macs and DOS save as plain text, the commonest first. Latin-1 takes any byte.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950"),
    *("cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874", "mac-roman", "cp850", "cp866", "latin-1"),
)
# The two-byte codes of everyday characters: punctuation, kana, hangul and the first level of ideographs in
# JIS X 0208, KS X 1001, GB 2312 and Big5. Hangul's codes are Chinese characters too, so Korean comes first.
_EVERYDAY = {
    "cp932": (range(0x8140, 0x8397), range(0x889F, 0x9873)),
    "cp949": (range(0xA1A1, 0xA4FF), range(0xB0A1, 0xC8FF)),
    "gb18030": (range(0xA1A1, 0xA4FF), range(0xB0A1, 0xD7FA)),
    "cp950": (range(0xA140, 0xC67F),),
}
_EVERYDAY_SHARE = 0.8  # lower takes more rare characters, and more Western text for East Asian
_WIDE = r"[^\x00-\x7f\uff61-\uff9f]"  # without half-width katakana, which any single byte may pass for
# In Latin scripts, accented letters come one or two at a time.
_CYRILLIC_WORD = re.compile(rb"[\xc0-\xff]{4,}")
_SAMPLE = 100_000
_END_OF_FILE = "\x1a"  # DOS tools still append it


def read_bytes(path: Path, limit: int) -> bytes:
    """A whole file of at most `limit` bytes. A pipe serves too."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise NotFoundError(f"there is no file {path}") from None
    except (OSError, ValueError) as error:
        raise InvalidInputError(f"cannot read {path}: {getattr(error, 'strerror', '') or error}") from None
    if len(content) > limit:
        raise InvalidInputError(f"{path} is larger than the limit of {limit:,} bytes")
    return content


def decode(content: bytes, what: str, *, expected: Iterable[str] = (), encoding: str | None = None) -> str:
    """The text, with no byte-order mark and with "\\n" for every line ending. `what` names the file."""
    encoding = encoding or encoding_of(content, expected)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InvalidInputError(f"{shown(encoding)} is no known text encoding") from None
    except ValueError as error:
        line = content[: getattr(error, "start", 0)].count(b"\n") + 1
        raise InvalidInputError(f"{what} is cut short, or is not {encoding} text in line {line}") from None
    if "\0" in text:
        raise InvalidInputError(f"{what} is no text file: it holds NUL bytes")
    return text.lstrip("\ufeff").rstrip(_END_OF_FILE).replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(content: bytes, expected: Iterable[str] = ()) -> str:
    """A form of Unicode if the bytes are one, or else the code page that shows most of the `expected` words.

    Among equals, it is the one whose script the bytes look like, and otherwise the commonest.
    """
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Digits and separators have a zero high byte in UTF-16, so NULs gather on one side of each pair.
    even, odd = content[::2].count(0), content[1::2].count(0)
    if max(even, odd) > max(2 * min(even, odd), len(content) / 20):
        return "utf-16-be" if even > odd else "utf-16-le"
    with contextlib.suppress(UnicodeDecodeError):
        content.decode()
        return "utf-8"
    words = {_folded(word) for word in expected if not word.isascii()}
    scores = {}
    # UTF-8 with a stray byte is named as such, since any code page would garble all the rest.
    patched = content[:_SAMPLE].decode(errors="replace")
    if sum(not character.isascii() for character in patched) > 2 * patched.count("\ufffd"):
        scores["utf-8"] = _shown_words(patched, words)
    for page in dict.fromkeys([*_pages_by_looks(content), *_CODE_PAGES]):
        with contextlib.suppress(UnicodeDecodeError):
            scores[page] = _shown_words(content.decode(page)[:_SAMPLE], words)
            if scores[page] == len(words):
                break
    return max(scores, key=scores.__getitem__)


def _pages_by_looks(content: bytes) -> Iterator[str]:
    lines = b"\n".join(line for line in content[:_SAMPLE].splitlines() if not line.isascii())
    for page, everyday in _EVERYDAY.items():
        text = lines.decode(page, errors="replace")
        codes = [int.from_bytes(wide.encode(page, errors="replace")) for wide in re.findall(_WIDE, text)]
        usual = sum(any(code in span for span in everyday) for code in codes)
        # A Western sign and the next letter, as in °C or it’s, may pass for one character, but rarely two.
        alone = page == "cp932" and re.search(rf"(?<![^\W_]){_WIDE}(?![^\W_])", text)
        if usual > _EVERYDAY_SHARE * len(codes) and (alone or re.search(_WIDE * 2, text)):
            yield page
    if 2 * sum(map(len, _CYRILLIC_WORD.findall(lines))) > sum(byte > 0x7F for byte in lines):
        yield "cp1251"


def _shown_words(text: str, words: set[str]) -> int:
    folded = _folded(text)
    return sum(word in folded for word in words)


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()
