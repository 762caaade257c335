"""Where a study lives: in memory, in a file, or on a server."""

import ipaddress
import os
import re
from pathlib import Path
from typing import NamedTuple, TypeAlias
from urllib.parse import unquote

from pfmoa_asktell.errors import InvalidInputError, shown

Target: TypeAlias = str | os.PathLike[str] | None

_URL = re.compile(
    r"(grpcs?)://((?:\[[0-9a-f:.]+\]|[\w.-]+):([0-9]{1,5}))(?:/(.*))?", re.IGNORECASE | re.DOTALL
)
_STUDY_NAME = re.compile(
    r'[^\x00-\x1f\x7f/\\:*?"<>|%. ]([^\x00-\x1f\x7f/\\:*?"<>|%]*[^\x00-\x1f\x7f/\\:*?"<>|%. ])?'
)
_LONGEST_NAME = 200  # bytes: with its endings, a name must fit a file system's 255


class Address(NamedTuple):
    authority: str  # host:port
    secure: bool
    name: str  # empty for the server itself

    def __str__(self) -> str:
        return f"{'grpcs' if self.secure else 'grpc'}://{self.authority}/{self.name}".rstrip("/")


def locate(target: Target) -> Path | Address | None:
    if target is None:
        return None
    text = os.fspath(target) if isinstance(target, str | os.PathLike) else None
    if not isinstance(text, str) or not text or "\0" in text:
        raise InvalidInputError(
            f"a study's target is None, a path or grpc://host:port/name, not {shown(target)}"
        )
    if found := _URL.fullmatch(text):
        if not 0 < int(found[3]) < 65536:
            raise InvalidInputError(f"{shown(text)} has no valid port")
        name = unquote((found[4] or "").removesuffix("/"))
        return Address(found[2], found[1].lower() == "grpcs", name and checked_study_name(name))
    if re.match(r"\w\w+://|grpcs?:", text, re.IGNORECASE):
        raise InvalidInputError(f"{shown(text)} must look like grpc://host:port/name (grpcs:// with TLS)")
    return Path(os.path.realpath(os.path.expanduser(text)))


def checked_study_name(name: str) -> str:
    """A name that is one plain file name on every system, so it cannot leave the server's folder."""
    encoded = name.encode(errors="replace")
    if len(encoded) > _LONGEST_NAME or not _STUDY_NAME.fullmatch(encoded.decode()):
        raise InvalidInputError(
            f"{shown(name)} is no valid study name: use 1 to {_LONGEST_NAME} bytes, with none of "
            '/ \\ : * ? " < > | % and no dot or space at either end'
        )
    return name


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"
