"""The app's addresses. Each parses its request, calls the desk, and answers with the state of the page."""

import asyncio
import secrets
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path

from pydantic import TypeAdapter, ValidationError
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from postsearch.core.errors import PostsearchError
from postsearch.core.paths import readable
from postsearch.workspace.app import view
from postsearch.workspace.app.desk import Choices, Desk
from postsearch.workspace.app.guard import REPORT_POLICY, Access, Guard, page_policy
from postsearch.workspace.folder import COMPARISONS, INDEX, RUNS_TABLE, Workspace

Action = Callable[[Request], Awaitable[None]]

_LONGEST_WAIT_SECONDS = 3  # and so a watcher's runs show up too
_LOOK_SECONDS = 0.05
_SHOWN = {".html": "text/html", ".svg": "image/svg+xml"}  # any other file is a download


def make_app(desk: Desk, access: Access, on_quit: Callable[[], None], is_quitting: Callable[[], bool]) -> ASGIApp:
    async def page(request: Request) -> Response:
        nonce = secrets.token_urlsafe(16)
        return HTMLResponse(view.page(desk, access, nonce), headers={"content-security-policy": page_policy(nonce)})

    async def state(request: Request) -> Response:
        """With `after`, it waits a while for the jobs to move on from that progress."""
        seen, deadline = request.query_params.get("after"), time.monotonic() + _LONGEST_WAIT_SECONDS
        while desk.queue.progress() == seen and time.monotonic() < deadline and not is_quitting():
            await asyncio.sleep(_LOOK_SECONDS)
        return JSONResponse(view.state(desk, access))

    async def upload(request: Request) -> Response:
        """The server reads no more than the stated length, so that is what the limit is checked against."""
        size = request.headers.get("content-length", "")
        name, modified, whole_size = (request.query_params.get(key, "") for key in ("name", "modified", "start_of"))
        if not size.isdecimal() or "transfer-encoding" in request.headers:
            return PlainTextResponse("An upload must state its length.", 411)
        seconds = float(modified) / 1000 if modified.isdecimal() else float("nan")
        with suppress(ClientDisconnect):
            if whole_size.isdecimal():
                await desk.tray.refuse_unsent(name, int(whole_size), int(size), request.stream())
            else:
                await desk.tray.receive(name, int(size), seconds, request.stream())
        return Response(status_code=204)

    async def remove(request: Request) -> None:
        name = request.query_params.get("name")
        for each in list(desk.tray.files) if name is None else [name]:
            desk.tray.remove(each)

    async def validate(request: Request) -> None:
        desk.validate(Choices.model_validate_json(await request.body()))

    async def demo(request: Request) -> None:
        desk.demo(Choices.model_validate_json(await request.body()))

    async def compare(request: Request) -> None:
        desk.compare(TypeAdapter(list[str]).validate_json(await request.body()))

    async def cancel(request: Request) -> None:
        desk.job(request.query_params.get("name", "")).cancel.set()

    async def reuse(request: Request) -> None:
        desk.reuse(desk.job(request.query_params.get("name", "")))

    async def forget(request: Request) -> None:
        desk.forget(request.query_params.get("name", ""))

    async def stop(request: Request) -> None:
        on_quit()

    def route(action: Action) -> Route:
        async def endpoint(request: Request) -> Response:
            await action(request)
            return await state(request)

        return Route(f"/api/{action.__name__}", endpoint, methods=["POST"])

    routes = [
        Route("/", page),
        Route("/files/{key}/{path:path}", lambda request: _file(desk.workspace, request.path_params["path"])),
        Route("/api/state", state),
        Route("/api/upload", upload, methods=["PUT"]),
        *map(route, (remove, validate, demo, compare, cancel, reuse, forget, stop)),
    ]
    handlers = dict.fromkeys((PostsearchError, ValidationError), _refusal)
    return Guard(Starlette(routes=routes, exception_handlers=handlers), access)


def _refusal(request: Request, error: Exception) -> Response:
    return PlainTextResponse(readable(str(error)), 400)


def _file(workspace: Workspace, name: str) -> Response:
    path = _served_path(workspace, name)
    if path is None:
        return PlainTextResponse("The workspace has no such file.", 404)
    if path.suffix in _SHOWN:
        return FileResponse(path, media_type=_SHOWN[path.suffix], headers={"content-security-policy": REPORT_POLICY})
    return FileResponse(path, media_type="application/octet-stream", filename="-".join(name.split("/")[-2:]))


def _served_path(workspace: Workspace, name: str) -> Path | None:
    """The index, or a file of a run or a comparison. Other files that lie in the workspace are not ours to serve."""
    parts = name.split("/")
    ours = {INDEX, RUNS_TABLE, COMPARISONS, *(record.name for record in workspace.records())}
    if parts[0] not in ours or any(part[:1] in ("", ".") or set(part) & set("\\:") for part in parts):
        return None
    with suppress(OSError, ValueError):
        path = workspace.path.joinpath(*parts).resolve()
        if path.is_relative_to(workspace.path / parts[0]) and path.is_file():  # a link may lead anywhere
            return path
    return None
