"""A study as it is stored: its settings, a record a trial, and the change that one call makes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pfmoa_asktell.problem import Problem
from pfmoa_asktell.problem.variables import Setting
from pfmoa_asktell.search.interface import NO_ORIGIN
from pfmoa_asktell.trial import TrialState


@dataclass(frozen=True)
class Settings:
    problem: Problem
    budget: int
    seed: int
    algorithm: str
    options: Mapping[str, Any]
    uid: str  # tells this study from another of the same name
    paused: bool = False
    # Choices that old trials use and the problem has dropped; they number on from today's.
    retired_choices: Mapping[str, Sequence[Setting]] = field(default_factory=dict)
    # Their properties, in the same order, where they had any.
    retired_properties: Mapping[str, Sequence[Mapping[str, float]]] = field(default_factory=dict)
    # Today's search began at this id; it meets earlier trials as a warm start.
    search_since: int = 1
    added_variables: int = 0  # how many came after the study's creation


class Record(NamedTuple):
    """A row of the table `trials`; docs/file-format.md describes the columns."""

    id: int
    design: bytes
    state: str = TrialState.PENDING
    outcome: bytes | None = None  # NaN for a result that is not known
    position: int | None = None  # among the finished trials, in the order they finished
    origin: int = NO_ORIGIN
    imported: bool = False
    worker: str | None = None
    asked_at: float | None = None
    finished_at: float | None = None
    lease: float | None = None
    lease_ends: float | None = None
    retries: int = 0
    reason: str = ""
    observations: str | None = None
    asked_design: bytes | None = None
    history: str | None = None
    sd: bytes | None = None  # laid out like `outcome`
    attempt: int = 0
    lapsed: int = 0  # former holders who lost it to another, and have not asked for a retry since

    @property
    def essence(self) -> tuple[str, bytes, bytes | None, bytes | None]:
        """All of a trial that the front and the search see."""
        return self.state, self.design, self.outcome, self.sd

    def is_past(self, attempt: int) -> bool:
        """Whether the trial has had another holder since that attempt. 0 names no attempt."""
        return attempt not in (0, self.attempt)

    def answered(self) -> "Record":
        """After a former holder has asked for a retry."""
        return self._replace(lapsed=max(self.lapsed - 1, 0))

    def given_back(self) -> "Record":
        return self._replace(worker=None, asked_at=None, lease=None, lease_ends=None)


class NewDesign(NamedTuple):
    """A design on its way to becoming a trial."""

    design: bytes
    origin: int


class Packed(NamedTuple):
    """One array of the search's state."""

    dtype: str
    shape: str
    content: bytes


@dataclass
class Change:
    """All that one call does. It is stored in one transaction before memory sees any of it."""

    records: dict[int, Record] = field(default_factory=dict)
    settings: Settings | None = None
    search: dict[str, Packed | None] = field(default_factory=dict)  # None drops an array
    request: tuple[str, Any] | None = None  # a request's id, and the reply to repeat
    restart: bool = False  # what was derived from the old records no longer holds

    def __bool__(self) -> bool:
        return bool(self.records or self.settings or self.search)


class Contents(NamedTuple):
    """A study database, or the part of it that changed after some revision."""

    settings: Settings
    records: list[Record]
    search: dict[str, Packed]
    revision: int
