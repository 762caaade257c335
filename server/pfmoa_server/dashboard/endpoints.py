"""The dashboard's page, its files, and what it reads of each study. Pausing goes through the JSON API."""

import asyncio
import dataclasses
import functools
import gzip
import hashlib
import json
import time
from collections.abc import Callable
from importlib import resources
from urllib.parse import quote

from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import BaseRoute, Route

from pfmoa_asktell.errors import NotFoundError, shown
from pfmoa_asktell.report.page import plotly_script, shared_script, shared_style
from pfmoa_server.dashboard.cache import ViewCache
from pfmoa_server.dashboard.child import Child
from pfmoa_server.http.api import json_response
from pfmoa_server.studies import Studies

# plotly styles its elements inline, and compiles its WebGL drawing at run time.
_POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; "
    "img-src data: blob:; base-uri 'none'; form-action 'none'"
)
_SCRIPTS = ("live", "studies", "workers", "study", "start")
_FILES: dict[str, tuple[str, Callable[[], str]]] = {
    "app.js": ("text/javascript", lambda: shared_script() + "".join(_asset(f"{s}.js") for s in _SCRIPTS)),
    "app.css": ("text/css", lambda: shared_style() + _asset("dashboard.css")),
    "plotly.js": ("text/javascript", plotly_script),
}
_DOWNLOADS = {"trials.csv": "text/csv", "report.html": "text/html"}


def routes(studies: Studies) -> list[BaseRoute]:
    child = Child()
    cache = ViewCache(child)

    def state(request: Request) -> Response:
        """Answers at once, with whichever view is ready. The page fetches that when its tag changes."""
        name = request.path_params["name"]
        with studies.reading(name) as engine:
            status, definition = engine.status(), engine.definition()
        version = (definition.uid, status.revision)
        built, error = cache.latest(studies.path(name), version)
        now = time.time()
        answer = {
            "status": dataclasses.asdict(status),
            "may_write": request.state.may_write and not studies.read_only,
            "error": error,
        }
        if built is not None:
            as_of = now if built.version == version else built.began_at
            answer |= {"tag": built.tag, "workers": json.loads(built.workers), "as_of": as_of}
        return json_response(answer)

    def view(request: Request) -> Response:
        name = request.path_params["name"]
        if (built := cache.known(studies.path(name))) is None:
            raise NotFoundError(f"no view of {name!r} is ready; ask for its state first")
        return _packed(request, built.view, "application/json", {})

    async def download(request: Request) -> Response:
        name, file = request.path_params["name"], request.path_params["file"]
        if file not in _DOWNLOADS:
            raise NotFoundError(f"a study has no file {shown(file)}")
        (content,) = await asyncio.wrap_future(child.submit(file, studies.path(name), name))
        saved_as = quote(f"{name}-{file}", safe="")
        disposition = {"content-disposition": f"attachment; filename*=UTF-8''{saved_as}"}
        return await asyncio.to_thread(_packed, request, content, _DOWNLOADS[file], disposition)

    return [
        Route("/", _page),
        Route("/dashboard/{file}", _file),
        Route("/dashboard/studies/{name}/state", state),
        Route("/dashboard/studies/{name}/view", view),
        Route("/dashboard/studies/{name}/{file}", download),
    ]


def _page(request: Request) -> Response:
    return HTMLResponse(_asset("dashboard.html"), headers={"content-security-policy": _POLICY})


def _file(request: Request) -> Response:
    if (name := request.path_params["file"]) not in _FILES:
        raise NotFoundError(f"the dashboard has no file {shown(name)}")
    content, tag = _prepared(name)
    headers = {"etag": tag, "cache-control": "private, no-cache"}
    if request.headers.get("if-none-match") == tag:
        return Response(status_code=304, headers=headers)
    return _packed(request, content, _FILES[name][0], headers)


@functools.cache
def _prepared(name: str) -> tuple[bytes, str]:
    content = _FILES[name][1]().encode()
    return gzip.compress(content, 4), f'"{hashlib.sha256(content).hexdigest()[:24]}"'


def _packed(request: Request, content: bytes, media_type: str, headers: dict[str, str]) -> Response:
    """Sends gzipped content as it is, or unpacked to a client that cannot take it."""
    headers = headers | {"vary": "accept-encoding"}
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(content, headers=headers | {"content-encoding": "gzip"}, media_type=media_type)
    return Response(gzip.decompress(content), headers=headers, media_type=media_type)


def _asset(name: str) -> str:
    return resources.files("pfmoa_server.dashboard").joinpath("assets", name).read_text(encoding="utf-8")
