"""A study on a server, with the same calls as one in this process."""

import contextlib
import secrets
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pfmoa_asktell.errors import AccessError, InvalidInputError, PfmoaError
from pfmoa_asktell.rpc import convert
from pfmoa_asktell.rpc import study_pb2 as pb
from pfmoa_asktell.rpc.connection import Connection
from pfmoa_asktell.rpc.contract import PROTOCOL
from pfmoa_asktell.rpc.problems import problem_message, problem_of
from pfmoa_asktell.study.calls import Amendment, Ask, Claims, Definition, Outcome, Receipt, Result, Selection
from pfmoa_asktell.targets import Address
from pfmoa_asktell.trial import Estimate, Status, Trial

_PAGE_SIZE = 10_000
_EXTENSIONS = "the rules, formulas or other newer parts of this problem"


class RemoteBackend:
    def __init__(self, connection: Connection, study: pb.Study, *, read_only: bool) -> None:
        self._connection, self._read_only = connection, read_only
        self._name, self._uid, self._protocol = study.name, study.uid, study.protocol
        self._problem = problem_of(study.problem, stored=True)  # for the order of names

    def definition(self) -> Definition:
        study = self._connection.call(
            "GetStudy", pb.GetStudyRequest(study=self._name, protocol=PROTOCOL)
        ).study
        problem, options = problem_of(study.problem, stored=True), convert.values_of(study.options)
        if study.uid == self._uid:
            self._problem = problem
        return Definition(problem, study.budget, study.seed, study.algorithm, options, study.uid)

    def status(self) -> Status:
        return convert.status_of(
            self._connection.call("GetStatus", pb.GetStatusRequest(study=self._name)).status
        )

    def trials(self, selection: Selection) -> list[Trial]:
        if selection.estimated:
            self._require("the estimated front")
        request = pb.ListTrialsRequest(
            study=self._name,
            state=selection.state and convert.TRIAL_STATES.numbers[selection.state],
            front=selection.front,
            ids=selection.ids,
            estimated=selection.estimated,
            protocol=PROTOCOL,
            page_size=_PAGE_SIZE,
            uid=self._uid,
        )
        pages = _pages(self._connection, "ListTrials", request)
        return [convert.trial_of(trial, self._problem) for page in pages for trial in page.trials]

    def ask(self, request: Ask) -> list[Trial]:
        message = pb.AskRequest(**self._asking(request), protocol=PROTOCOL)
        if request.has_conditions:
            self._require("fixed, shared and among")
            convert.put_values(message.fixed, request.fixed)
            message.shared.extend(request.shared)
            if request.among is not None:
                convert.put_designs(message.among, request.among)
        return [convert.trial_of(trial, self._problem) for trial in self._write("Ask", message).trials]

    def repeat(self, id: int, request: Ask) -> list[Trial]:
        self._require("repeat")
        reply = self._write("Repeat", pb.RepeatRequest(**self._asking(request), id=id))
        return [convert.trial_of(trial, self._problem) for trial in reply.trials]

    def predict(self, designs: Sequence[Mapping[str, Any]]) -> list[dict[str, Estimate]]:
        self._require("predict")
        request = pb.PredictRequest(study=self._name, uid=self._uid)
        convert.put_designs(request.designs, designs)
        predictions = self._connection.call("Predict", request).predictions
        return [convert.estimates_of(prediction.estimates, self._problem) for prediction in predictions]

    def submit(self, results: Sequence[Result], /, *, dry_run: bool = False) -> list[Receipt]:
        if self._protocol < PROTOCOL and any(result.sd or result.partial for result in results):
            self._require("sd and partial results")
        adding = bool(results) and results[0].id is None
        request = (pb.AddRequest if adding else pb.TellRequest)(
            study=self._name, uid=self._uid, dry_run=dry_run
        )
        # One plain result is safe to repeat as it is, and the server need not store a reply for it.
        if len(results) != 1 or adding or not _is_plain(results[0]):
            request.request_id = _request_id()
        for result in results:
            convert.add_result(request.results, result)
        call = self._connection.call if dry_run else self._write
        return [
            convert.receipt_of(receipt) for receipt in call("Add" if adding else "Tell", request).receipts
        ]

    def renew(self, claims: Claims) -> None:
        self._write("Renew", pb.RenewRequest(**self._claiming(claims)))

    def release(self, claims: Claims) -> None:
        self._write("Release", pb.ReleaseRequest(**self._claiming(claims), request_id=_request_id()))

    def amend(self, amendment: Amendment) -> None:
        paused, budget, problem, defaults = amendment
        request = pb.UpdateStudyRequest(study=self._name, protocol=PROTOCOL, budget=budget)
        if paused is not None:
            request.paused = paused
        if problem is not None:
            if problem.extended:
                self._require(_EXTENSIONS)
            request.problem.CopyFrom(problem_message(problem))
            convert.put_values(request.defaults, defaults or {})
        self._write("UpdateStudy", request)
        if problem is not None:
            self.definition()

    def snapshot(self) -> bytes:
        return b"".join(
            reply.piece for reply in self._connection.call("Backup", pb.BackupRequest(study=self._name))
        )

    def close(self) -> None:
        self._connection.close()

    def _asking(self, request: Ask) -> dict[str, Any]:
        """The fields that Ask and Repeat have in common."""
        fields = {name: getattr(request, name) for name in ("n", "worker", "lease")}
        return fields | {
            "study": self._name,
            "uid": self._uid,
            "request_id": request.request_id or _request_id(),
        }

    def _claiming(self, claims: Claims) -> dict[str, Any]:
        return {"study": self._name, "uid": self._uid, "ids": list(claims), "attempts": list(claims.values())}

    def _require(self, feature: str) -> None:
        """Protobuf drops unknown fields without a word, so an older server must not be sent any."""
        if self._protocol < PROTOCOL:  # it may have been upgraded since
            request = pb.GetStudyRequest(study=self._name, protocol=PROTOCOL)
            self._protocol = self._connection.call("GetStudy", request).study.protocol
        if self._protocol < PROTOCOL:
            raise _too_old(feature)

    def _write(self, method: str, request: Any) -> Any:
        if self._read_only:
            raise AccessError("the study is open for reading only")
        return self._connection.call(method, request)


def create_remote(definition: Definition, address: Address, *, exist_ok: bool) -> RemoteBackend:
    request = pb.CreateStudyRequest(
        study=address.name,
        problem=problem_message(definition.problem),
        budget=definition.budget,
        seed=definition.seed,
        algorithm=definition.algorithm,
        exist_ok=exist_ok,
        request_id=definition.uid,
        protocol=PROTOCOL,
    )
    convert.put_values(request.options, definition.options)
    if definition.problem.extended:  # before the study is made without them
        with contextlib.closing(Connection(address)) as connection:
            if connection.call("ListStudies", pb.ListStudiesRequest(page_size=1)).protocol < PROTOCOL:
                raise _too_old(_EXTENSIONS)
    return _attached(address, "CreateStudy", request, read_only=False)


def open_remote(address: Address, *, read_only: bool) -> RemoteBackend:
    return _attached(
        address, "GetStudy", pb.GetStudyRequest(study=address.name, protocol=PROTOCOL), read_only=read_only
    )


def list_studies(address: Address) -> dict[str, Status | str]:
    """Each study's status, or why its file cannot be read."""
    with contextlib.closing(Connection(address)) as connection:
        pages = _pages(connection, "ListStudies", pb.ListStudiesRequest())
        return {s.name: s.error or convert.status_of(s.status) for page in pages for s in page.studies}


def delete_study(address: Address, confirm: str) -> None:
    with contextlib.closing(Connection(address)) as connection:
        connection.call("DeleteStudy", pb.DeleteStudyRequest(study=address.name, confirm=confirm))


def _attached(address: Address, method: str, request: Any, *, read_only: bool) -> RemoteBackend:
    if not address.name:
        raise InvalidInputError(f"{address} names no study; write {address}/NAME")
    connection = Connection(address)
    try:
        return RemoteBackend(connection, connection.call(method, request).study, read_only=read_only)
    except BaseException:
        connection.close()
        raise


def _pages(connection: Connection, method: str, request: Any) -> Iterator[Any]:
    while True:
        yield (page := connection.call(method, request))
        if not page.next_page_token:
            return
        request.page_token = page.next_page_token


def _is_plain(result: Result) -> bool:
    return result.outcome == Outcome.COMPLETE and not (result.correct or result.partial)


def _too_old(feature: str) -> PfmoaError:
    return PfmoaError(f"the server is of an earlier release, and would ignore {feature}; upgrade it")


def _request_id() -> str:
    return secrets.token_hex(16)
