"""A study on a server, with the same calls as one in this process."""

import contextlib
import secrets
from collections.abc import Iterator, Sequence
from typing import Any

from pfmoa_asktell.errors import AccessError, InvalidInputError
from pfmoa_asktell.rpc import convert
from pfmoa_asktell.rpc import study_pb2 as pb
from pfmoa_asktell.rpc.connection import Connection
from pfmoa_asktell.study.calls import Amendment, Ask, Definition, Outcome, Receipt, Result, Selection
from pfmoa_asktell.targets import Address
from pfmoa_asktell.trial import Status, Trial

_PAGE_SIZE = 10_000


class RemoteBackend:
    def __init__(self, connection: Connection, study: pb.Study, *, read_only: bool) -> None:
        self._connection, self._read_only = connection, read_only
        self._name, self._uid = study.name, study.uid
        self._problem = convert.problem_of(study.problem)  # for the order of names

    def definition(self) -> Definition:
        study = self._connection.call("GetStudy", pb.GetStudyRequest(study=self._name)).study
        problem, options = convert.problem_of(study.problem), convert.values_of(study.options)
        if study.uid == self._uid:
            self._problem = problem
        return Definition(problem, study.budget, study.seed, study.algorithm, options, study.uid)

    def status(self) -> Status:
        return convert.status_of(
            self._connection.call("GetStatus", pb.GetStatusRequest(study=self._name)).status
        )

    def trials(self, selection: Selection) -> list[Trial]:
        request = pb.ListTrialsRequest(
            study=self._name,
            state=selection.state and convert.TRIAL_STATES.numbers[selection.state],
            front=selection.front,
            ids=selection.ids,
            page_size=_PAGE_SIZE,
            uid=self._uid,
        )
        pages = _pages(self._connection, "ListTrials", request)
        return [convert.trial_of(trial, self._problem) for page in pages for trial in page.trials]

    def ask(self, request: Ask) -> list[Trial]:
        message = pb.AskRequest(
            study=self._name,
            uid=self._uid,
            n=request.n,
            worker=request.worker,
            lease=request.lease,
            request_id=request.request_id or _request_id(),
        )
        return [convert.trial_of(trial, self._problem) for trial in self._write("Ask", message).trials]

    def submit(self, results: Sequence[Result], /, *, dry_run: bool = False) -> list[Receipt]:
        adding = bool(results) and results[0].id is None
        request = (pb.AddRequest if adding else pb.TellRequest)(
            study=self._name, uid=self._uid, dry_run=dry_run
        )
        # One plain result is safe to repeat as it is, and the server need not store a reply for it.
        if adding or len(results) != 1 or results[0].correct or results[0].outcome != Outcome.COMPLETE:
            request.request_id = _request_id()
        for result in results:
            convert.add_result(request.results, result)
        call = self._connection.call if dry_run else self._write
        return [
            convert.receipt_of(receipt) for receipt in call("Add" if adding else "Tell", request).receipts
        ]

    def renew(self, ids: Sequence[int]) -> None:
        self._write("Renew", pb.RenewRequest(study=self._name, ids=ids))

    def release(self, ids: Sequence[int]) -> None:
        self._write("Release", pb.ReleaseRequest(study=self._name, ids=ids, request_id=_request_id()))

    def amend(self, amendment: Amendment) -> None:
        fields = amendment._asdict()
        fields["problem"] = amendment.problem and convert.problem_message(amendment.problem)
        self._write("UpdateStudy", pb.UpdateStudyRequest(study=self._name, **fields))
        if amendment.problem:
            self.definition()

    def snapshot(self) -> bytes:
        return b"".join(
            reply.piece for reply in self._connection.call("Backup", pb.BackupRequest(study=self._name))
        )

    def close(self) -> None:
        self._connection.close()

    def _write(self, method: str, request: Any) -> Any:
        if self._read_only:
            raise AccessError("the study is open for reading only")
        return self._connection.call(method, request)


def create_remote(definition: Definition, address: Address, *, exist_ok: bool) -> RemoteBackend:
    request = pb.CreateStudyRequest(
        study=address.name,
        problem=convert.problem_message(definition.problem),
        budget=definition.budget,
        seed=definition.seed,
        algorithm=definition.algorithm,
        exist_ok=exist_ok,
        request_id=definition.uid,
    )
    convert.put_values(request.options, definition.options)
    return _attached(address, "CreateStudy", request, read_only=False)


def open_remote(address: Address, *, read_only: bool) -> RemoteBackend:
    return _attached(address, "GetStudy", pb.GetStudyRequest(study=address.name), read_only=read_only)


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


def _request_id() -> str:
    return secrets.token_hex(16)
