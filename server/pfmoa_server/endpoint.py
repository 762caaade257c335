"""Where the server listens, and with which certificate."""

import re
import ssl
from pathlib import Path
from typing import NamedTuple

from pfmoa_asktell.errors import InvalidInputError, shown


class Endpoint(NamedTuple):
    host: str  # an IPv6 address keeps its brackets
    port: int

    @classmethod
    def parse(cls, written: str, flag: str) -> "Endpoint":
        found = re.fullmatch(r"(?:(\[[0-9A-Fa-f:.]+\]|[\w.-]+):)?([0-9]{1,5})", written)
        if not found or int(found[2]) > 65535:
            raise InvalidInputError(f"{flag} must look like HOST:PORT, not {shown(written)}")
        return cls(found[1] or "127.0.0.1", int(found[2]))

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


class Tls(NamedTuple):
    certificate: Path
    key: Path

    @classmethod
    def checked(cls, certificate: Path | None, key: Path | None) -> "Tls | None":
        if certificate is None and key is None:
            return None
        if certificate is None or key is None:
            raise InvalidInputError("--tls-cert and --tls-key go together")
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
        except OSError as error:
            cause = "they must be a matching PEM pair, with no passphrase"
            cause = cause if isinstance(error, ssl.SSLError) else str(error.strerror)
            raise InvalidInputError(f"cannot use {certificate} with {key}: {cause}") from None
        return cls(certificate, key)
