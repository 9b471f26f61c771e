"""Who may talk to the page's server, and how much they may send."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_UPLOAD = 500_000_000  # bytes
_HEADERS = {
    # Plotly styles its charts inline.
    "content-security-policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "object-src 'none'; base-uri 'none'; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "cache-control": "no-cache",  # or an updated fertsim could be given its old scripts
}


class Guard:
    """Middleware that refuses requests from other sites, and uploads that are too large.

    Another site can make a browser call a local port, or point its own name at this machine.
    """

    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        self._hosts = {name if port == 80 else f"{name}:{port}" for name in ("127.0.0.1", "localhost")}

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        """Return the status and the reason for refusing a request, or None if it may pass."""
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        origin = headers.get("origin")
        if host not in self._hosts:
            return 403, f"This page is only served as http://{min(self._hosts)}/."
        reading = scope["method"] in ("GET", "HEAD")
        opening = reading and scope["path"] == "/"
        elsewhere = headers.get("sec-fetch-site") in ("cross-site", "same-site") and not opening
        if elsewhere or origin not in (None, f"http://{host}") or not (reading or origin):
            return 403, "Requests from other sites are refused."
        if "transfer-encoding" in headers:
            return 411, "An upload must state its length."
        if int(headers.get("content-length", 0)) > MAX_UPLOAD:
            return 413, f"The limit is {MAX_UPLOAD // 10**6} MB."
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if scope["type"] == "lifespan" or not (refusal := self._refusal(scope)):
            await self._app(scope, receive, with_policy)
        else:
            await PlainTextResponse(refusal[1], refusal[0])(scope, receive, send)
