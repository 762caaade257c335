"""The store of a study that has no file. It makes tables only for a copy: SQL is a sixth of a cheap trial."""

from typing import Any

from pfmoa_asktell.study import store
from pfmoa_asktell.study.records import Change, Contents, Packed, Record, Settings


class MemoryStore:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._records: dict[int, Record] = {}
        self._search: dict[str, Packed | None] = {}
        self._replies: dict[str, Any] = {}
        self._latest = Change(), 0

    def read(self) -> Contents:
        self._absorb()
        records = [self._records[id] for id in sorted(self._records)]
        search = {name: packed for name, packed in self._search.items() if packed is not None}
        return Contents(self._settings, records, search, self._latest[1])

    def reply_to(self, request_id: str) -> Any:
        return self._replies.get(request_id)

    def commit(self, change: Change, revision: int) -> None:
        self._latest = change, revision  # the commit itself: if Ctrl-C cuts the rest short, `read` repeats it
        self._absorb()

    def snapshot(self) -> bytes:
        return store.snapshot_contents(self.read(), self._replies)

    def close(self) -> None:
        """There is nothing to let go of."""

    def _absorb(self) -> None:
        change = self._latest[0]
        self._settings = change.settings or self._settings
        self._records.update(change.records)
        self._search.update(change.search)
        if change.request is not None:
            self._replies[change.request[0]] = change.request[1]
