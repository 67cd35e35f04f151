"""Who may talk to the app.

The page holds the token, and sends it with each request. There is no cookie, which a browser would also hand to any
other server on this computer. Reports are read under a second key that can change nothing, and run in a sandbox.
"""

import secrets
from dataclasses import dataclass, field

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
_INERT = "sandbox; default-src 'none'; frame-ancestors 'none'"
# Without allow-same-origin, a report is a stranger to the app, whatever its text makes it do.
REPORT_POLICY = (
    "sandbox allow-scripts allow-downloads allow-modals; default-src 'none'; style-src 'unsafe-inline'; "
    "script-src 'unsafe-inline'; img-src data: blob:; form-action 'none'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "cache-control": "no-store",
    "content-security-policy": _INERT,
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "no-referrer",
    "x-content-type-options": "nosniff",
}


def _secret() -> str:
    return secrets.token_urlsafe(24)


@dataclass
class Access:
    port: int
    token: str = field(default_factory=_secret)
    read_key: str = field(default_factory=_secret)
    # Other users can see a browser's command line, so it is started with a ticket that works once.
    ticket: str | None = field(default_factory=_secret)

    @property
    def address(self) -> str:
        return f"http://{HOST}:{self.port}/?token={self.token}"

    @property
    def ticket_address(self) -> str:
        return f"http://{HOST}:{self.port}/?ticket={self.ticket}"

    @property
    def files(self) -> str:
        return f"/files/{self.read_key}/"


def page_policy(nonce: str) -> str:
    return (
        f"default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; connect-src 'self'; "
        "img-src 'self' data:; form-action 'none'; base-uri 'none'; frame-ancestors 'none'"
    )


class Guard:
    """Stands before every route."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        if scope["type"] == "http":
            await (self._turn_away(Request(scope)) or self._app)(scope, receive, send_with_headers)

    def _turn_away(self, request: Request) -> Response | None:
        access, host, path = self._access, request.headers.get("host", ""), request.scope["path"]
        # A browser leaves out port 80.
        if (host if ":" in host else f"{host}:80") not in (f"{HOST}:{access.port}", f"localhost:{access.port}"):
            return _refusal("postsearch answers only at its own address on this computer.")
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return _refusal("postsearch answers only its own page.")
        if path.startswith("/files/"):
            allowed = _same(path.split("/")[2], access.read_key)
        elif path != "/":
            allowed = _same(request.headers.get("authorization", ""), f"Bearer {access.token}")
        elif access.ticket and _same(request.query_params.get("ticket", ""), access.ticket):
            access.ticket = None
            return RedirectResponse(f"/?token={access.token}", 303)
        else:
            allowed = _same(request.query_params.get("token", ""), access.token)
        if allowed:
            return None
        return _refusal("This address is incomplete or out of date. Open the one in the window of `postsearch app`.")


def _same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode("utf-8", "replace"), secret.encode())


def _refusal(text: str) -> Response:
    return PlainTextResponse(text, 403)
