"""The routes by which a lab hands out experiments and enters results. Each POST needs a full token."""

import json
from collections.abc import Awaitable, Callable
from typing import Any

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from pfmoa_asktell import limits
from pfmoa_asktell._util import checks
from pfmoa_asktell.errors import InvalidInputError, NotFoundError, shown
from pfmoa_asktell.study.engine import Engine
from pfmoa_asktell.study.handle import StudyHandle, trial_by_id
from pfmoa_asktell.tables.designs import shortage
from pfmoa_asktell.tables.pairs import typed_number, typed_settings
from pfmoa_server.dashboard.child import Child
from pfmoa_server.dashboard.entries import Entry, typed_entry
from pfmoa_server.dashboard.forms import Fields, form_data
from pfmoa_server.dashboard.responses import download
from pfmoa_server.http.api import json_response
from pfmoa_server.http.bodies import answered
from pfmoa_server.http.transcode import parse_json
from pfmoa_server.studies import Studies

_STUDY = "/dashboard/studies/{name}"
_FORM_BYTES, _FORM_ITEMS = 1024 * 1024, 100_000


class Lab:
    def __init__(self, studies: Studies) -> None:
        self._studies = studies
        self._sheets = Child()  # its own, so that nobody waits behind a large study's plots

    def routes(self) -> list[Route]:
        upload_bytes = limits.UPLOAD_BYTES * 4 // 3 + _FORM_BYTES  # base64
        return [
            Route(f"{_STUDY}/out", self._out),
            Route(f"{_STUDY}/trials/{{id:int}}", self._trial),
            Route(f"{_STUDY}/plan.{{ending}}", self._plan),
            Route(f"{_STUDY}/ask", _posted(self._ask, _FORM_BYTES), methods=["POST"]),
            Route(f"{_STUDY}/typed", _posted(self._typed, _FORM_BYTES), methods=["POST"]),
            Route(f"{_STUDY}/sheet", _posted(self._sheet, upload_bytes), methods=["POST"]),
        ]

    def _out(self, request: Request) -> Response:
        """The trials that are out; if there are too many, those that went out last."""
        with self._studies.reading(request.path_params["name"]) as engine:
            study = StudyHandle(engine)
            out = sorted((t for t in study.trials("pending") if t.asked_at), key=lambda t: t.asked_at or 0)
            listed = sorted(out[-limits.DASHBOARD_PLAN :], key=lambda trial: trial.id)
            return json_response(form_data(study.problem, listed) | {"count": len(out)})

    def _trial(self, request: Request) -> Response:
        with self._studies.reading(request.path_params["name"]) as engine:
            study = StudyHandle(engine)
            return json_response(form_data(study.problem, [trial_by_id(study, request.path_params["id"])]))

    async def _plan(self, request: Request) -> Response:
        name, file = request.path_params["name"], f"plan.{request.path_params['ending']}"
        ids = request.query_params.get("ids", "").split(",")
        if file not in ("plan.csv", "plan.xlsx"):
            raise NotFoundError(f"a study has no file {shown(file)}")
        if len(ids) > limits.DASHBOARD_PLAN or not all(id.isdecimal() and len(id) < 19 for id in ids):
            raise InvalidInputError(
                f"ids must be 1 to {limits.DASHBOARD_PLAN} trial ids, separated by commas"
            )
        return await download(
            request, self._sheets.submit(file, self._studies.path(name), *map(int, ids)), file
        )

    def _ask(self, name: str, form: Fields) -> dict[str, Any]:
        n = checks.whole(typed_number(form.text("n"), "the number"), "the number", 1, limits.DASHBOARD_PLAN)
        with self._studies.writing(name) as engine:
            study = _same_study(engine, form)
            trials = study.ask(
                n,
                worker=form.text("worker").strip() or None,
                request_id=form.text("request_id") or None,
                fixed=typed_settings(form.pairs("fixed"), study.problem) or None,
                shared=form.plain.get("shared") or None,
            )
            return {"ids": [trial.id for trial in trials], "shortage": shortage(n, trials, study.status())}

    def _typed(self, name: str, form: Fields) -> dict[str, Any]:
        with self._studies.reading(name) as engine:
            entry = typed_entry(_same_study(engine, form), form)
        return self._shown_or_stored(name, form, entry)

    def _sheet(self, name: str, form: Fields) -> dict[str, Any]:
        with self._studies.reading(name) as engine:
            _same_study(engine, form)
        (read,) = self._sheets.submit("sheet", self._studies.path(name), form.plain).result()
        return self._shown_or_stored(name, form, Entry(*json.loads(read)))

    def _shown_or_stored(self, name: str, form: Fields, entry: Entry) -> dict[str, Any]:
        """A form stores its entry by sending the digest of the preview that the person saw."""
        digest = entry.digest
        if stored := form.text("digest") == digest:
            with self._studies.writing(name) as engine:
                _same_study(engine, form)
                entry.store(engine)
        return entry.preview | {"digest": digest, "stamps": entry.stamps[:1], "stored": stored}


def _same_study(engine: Engine, form: Fields) -> StudyHandle:
    if form.text("uid") != engine.settings.uid:
        raise NotFoundError("this study was deleted, and another has taken its name; reload the page")
    return StudyHandle(engine)


def _posted(
    answer: Callable[[str, Fields], dict[str, Any]], most_bytes: int
) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        def with_body(body: bytearray) -> Response:
            return json_response(answer(request.path_params["name"], Fields(parse_json(body))))

        return await answered(request, with_body, most_bytes, _count_items)

    return endpoint


def _count_items(body: bytearray) -> int:
    """At least as many as its JSON holds. A file in base64 has none of these signs."""
    if (items := sum(map(body.count, b",[{"))) > _FORM_ITEMS:
        raise InvalidInputError(f"the form is past the limit of {_FORM_ITEMS:,} items")
    return items
