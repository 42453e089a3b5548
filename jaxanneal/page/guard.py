"""Admits only the user who started the server, from the page itself.

The token is the first part of every path. A cookie would not do, since browsers send it to every port of a host.
"""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from jaxanneal.files import MAX_FILE_BYTES

HOST = "127.0.0.1"
MAX_BODY_BYTES = MAX_FILE_BYTES * 4 // 3 + 10_000  # an upload comes in base 64
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
SAFE_HEADERS = {
    "Content-Security-Policy": POLICY,
    "Referrer-Policy": "same-origin",  # the address holds the token
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """Stands before the whole application."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app = app
        self._token = token
        # A browser leaves out the usual port.
        self._hosts = {name + ("" if port == 80 else f":{port}") for name in (HOST, "localhost")}

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        """Returns the status and the reason for which a request is refused, if it is."""
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        if host not in self._hosts:
            return 403, "This page answers only under its own address."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return 403, "This page answers no other site."
        if not secrets.compare_digest(scope["path"].lstrip("/").partition("/")[0].encode(), self._token.encode()):
            return 403, "Open the whole address that `jaxanneal serve` printed. It is new after every start."
        length = headers.get("content-length", "0")
        if "transfer-encoding" in headers or not length.isdecimal():
            return 411, "A request must state its length."
        if int(length) > MAX_BODY_BYTES:
            return 413, f"An upload may have at most {MAX_FILE_BYTES // 10**6} MB."
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(SAFE_HEADERS)
            await send(message)

        refusal = self._refusal(scope)
        answer = JSONResponse({"message": refusal[1]}, refusal[0]) if refusal else self._app
        await answer(scope, receive, send_safely)
