"""The calls that a study answers, wherever it lives.

Requests check their own form when made, so a mistake reads the same on every target.
"""

import itertools
import secrets
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple, Protocol, TypeAlias

from pfmoa_asktell import limits
from pfmoa_asktell._util import checks
from pfmoa_asktell.errors import InvalidInputError, shown
from pfmoa_asktell.problem import Problem
from pfmoa_asktell.trial import NOTHING, Estimate, Status, Trial, TrialState

# Parts of messages that sheets put in their own words.
POINTER_TO_FAIL = "if the evaluation failed, report it with fail"
POINTER_TO_CORRECT = "the first result stands unless you correct it"
ADDED_DESIGN = "the added design"

# Trials by id, each with the attempt that the caller was handed, or 0 to act whoever holds it.
Claims: TypeAlias = Mapping[int, int]


@dataclass
class Definition:
    """What a study is created from."""

    problem: Problem
    budget: int
    seed: int | None = None
    algorithm: str = "adaptive"
    options: Mapping[str, Any] = field(default_factory=dict)
    # Creating again with the same uid is a retry, not a second study.
    uid: str = field(default_factory=lambda: secrets.token_hex(16))

    def __post_init__(self) -> None:
        self.uid = checks.name(self.uid, "request_id")
        self.problem = checked_problem(self.problem)
        self.budget = checked_budget(self.budget)
        self.seed = None if self.seed is None else checks.whole(self.seed, "seed", 0, 2**63 - 1)
        self.algorithm = checks.text(self.algorithm, "algorithm", limits.NAME_LENGTH)
        self.options = checks.plain_mapping(self.options, "options")


@dataclass
class Ask:
    n: int = 1
    worker: str | None = None
    lease: float | None = None
    request_id: str | None = None
    fixed: Mapping[str, Any] = NOTHING
    shared: Sequence[str] = ()
    among: Sequence[Mapping[str, Any]] | None = None

    def __post_init__(self) -> None:
        self.n = checks.whole(self.n, "n", 1, limits.ASK_BATCH)
        self.worker = None if self.worker is None else checks.name(self.worker, "worker")
        self.request_id = checked_request_id(self.request_id)
        if self.lease is not None:
            self.lease = checks.number(self.lease, "lease")
            if not 0 < self.lease <= limits.LEASE_SECONDS:
                raise InvalidInputError(
                    f"lease must be above 0 and at most {limits.LEASE_SECONDS:,} seconds, not {self.lease}"
                )
        if self.fixed is not NOTHING:
            self.fixed = checked_settings(self.fixed, "fixed")
        if type(self.shared) is not tuple or self.shared:
            names = _one_or_many(self.shared, "shared", limits.VARIABLES)
            self.shared = [checks.name(name, "each name in shared") for name in names]
        if self.among is not None:
            self.among = checked_designs(self.among, "among", limits.RESULT_BATCH)

    @property
    def has_conditions(self) -> bool:
        return bool(self.fixed or self.shared) or self.among is not None


class Outcome(StrEnum):
    COMPLETE = "complete"
    FAILED = "failed"  # the design cannot be evaluated
    RETRY = "retry"  # the run went wrong; hand the design out again
    RETRACTED = "retracted"
    QUEUED = "queued"  # a new design with no result yet, to try next


@dataclass(slots=True)
class Result:
    """What came of trial `id`, or with no `id`, of a design from elsewhere."""

    id: int | None
    values: Mapping[str, Any] = field(default_factory=dict)
    params: Mapping[str, Any] = NOTHING  # with an id: the settings really used
    outcome: Outcome = Outcome.COMPLETE
    reason: str = ""
    correct: bool = False  # replace a finished trial's result on purpose
    sd: Mapping[str, float | None] = NOTHING  # in a correction, None removes one
    partial: bool = False  # results may be missing; of a failure, `values` came before it
    attempt: int = 0  # of a retry, the one that the caller was handed; 0 if it is not known

    def __post_init__(self) -> None:
        if self.id is not None:
            self.id = checked_id(self.id)
        try:
            self.values = checks.plain_mapping(self.values, "values")
        except InvalidInputError as error:
            raise InvalidInputError(f"{self.subject}: {error}; {POINTER_TO_FAIL}") from None
        if self.params is not NOTHING:
            self.params = checks.plain_mapping(self.params, f"{self.subject}: params")
        if type(self.reason) is not str or self.reason:
            self.reason = checks.text(self.reason, f"{self.subject}: the reason")
        if self.sd is not NOTHING:
            given = checks.plain_mapping(self.sd, f"{self.subject}: sd")
            self.sd = {name: self._checked_sd(name, value) for name, value in given.items()}
        if self.partial is not False:
            self.partial = checks.flag(self.partial, "partial")

    def _checked_sd(self, name: str, value: object) -> float | None:
        what = f"{self.subject}: the sd of {name!r}"
        if value is None:
            return None
        if (number := checks.number(value, what)) < 0:
            raise InvalidInputError(f"{what} must not be negative, not {number}")
        return number + 0.0

    @property
    def subject(self) -> str:
        return ADDED_DESIGN if self.id is None else f"trial {self.id}"


class Effect(StrEnum):
    RECORDED = "recorded"
    PARTIAL = "partial"  # stored, and still pending
    REQUEUED = "requeued"
    STALE = "stale"  # unchanged: a retry from a former holder
    ANNOTATED = "annotated"  # the same result with further observations or standard errors
    CORRECTED = "corrected"
    UNCHANGED = "unchanged"
    SUPERSEDED = "superseded"  # unchanged: told before, and corrected or retracted since
    REFUSED = "refused"  # in a dry run only; otherwise the whole call raises


class Receipt(NamedTuple):
    id: int  # 0 for a new design that was refused
    effect: Effect
    message: str = ""  # why it was refused
    field: str = ""  # the name at fault, if there is one


class Selection(NamedTuple):
    state: TrialState | None = None
    front: bool = False
    ids: Sequence[int] = ()
    estimated: bool = False  # with `front`


class Amendment(NamedTuple):
    """Settings to change; None leaves one as it is."""

    paused: bool | None = None
    budget: int | None = None
    problem: Problem | None = None
    defaults: Mapping[str, Any] | None = None  # the value that each new variable had so far


class Backend(Protocol):
    """A study in this process (`Engine`) or on a server. Every call is all or nothing."""

    def definition(self) -> Definition: ...
    def status(self) -> Status: ...
    def trials(self, selection: Selection) -> list[Trial]: ...
    def ask(self, request: Ask) -> list[Trial]: ...
    def repeat(self, id: int, request: Ask) -> list[Trial]: ...
    def predict(self, designs: Sequence[Mapping[str, Any]]) -> list[dict[str, Estimate]]: ...
    def submit(self, results: Sequence[Result], /, *, dry_run: bool = False) -> list[Receipt]: ...
    def renew(self, claims: Claims) -> None: ...
    def release(self, claims: Claims) -> None: ...
    def amend(self, amendment: Amendment) -> None: ...
    def snapshot(self) -> bytes: ...
    def close(self) -> None: ...


def checked_id(value: object) -> int:
    return checks.whole(value, "a trial's id", -(2**63), 2**63 - 1)


def listed_trials(given: object) -> list[Any]:
    return _one_or_many(given, "the batch", limits.RESULT_BATCH)


def checked_designs(designs: object, what: str, most: int) -> list[dict[str, Any]]:
    if hasattr(designs, "columns"):  # a DataFrame, which would iterate over its headings
        raise InvalidInputError(f'{what} must be a list of designs; of a table, pass to_dict("records")')
    if isinstance(designs, Mapping | str | bytes) or not isinstance(designs, Iterable):
        raise InvalidInputError(f"{what} must be a list of designs, each a mapping, not {shown(designs)}")
    rows = enumerate(_one_or_many(designs, what, most), 1)
    return [checked_settings(params, f"design {number} of {what}") for number, params in rows]


def checked_settings(params: object, what: str) -> dict[str, Any]:
    if len(checks.mapping(params, what)) > limits.VARIABLES:
        raise InvalidInputError(f"{what} has too many variables; the limit is {limits.VARIABLES:,}")
    return checks.plain_mapping(params, what)


def _one_or_many(given: object, what: str, most: int) -> list[Any]:
    plain = checks.unwrapped(given)
    if isinstance(plain, str | bytes) or not isinstance(plain, Iterable):
        return [plain]
    if len(items := list(itertools.islice(plain, most + 1))) > most:
        raise InvalidInputError(f"{what} has too many items; the limit is {most:,}")
    return items


def check_batch(size: int) -> None:
    if size > limits.RESULT_BATCH:
        raise InvalidInputError(f"the batch has {size:,} trials; the limit is {limits.RESULT_BATCH:,}")


def checked_budget(value: object) -> int:
    return checks.whole(value, "budget", 1, limits.BUDGET)


def checked_problem(value: object) -> Problem:
    if not isinstance(value, Problem):
        raise InvalidInputError(f"problem must be a Problem, not {shown(value)}")
    return value


def checked_request_id(value: object) -> str | None:
    return None if value is None else checks.name(value, "request_id")
