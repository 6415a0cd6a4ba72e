"""Who may ask, and how much. A request is refused here before its body is read."""

import secrets
from collections.abc import Callable
from contextlib import suppress
from urllib.parse import urlsplit

from pydantic import SecretStr
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from stoc.config import is_loopback
from stoc.operation import limits

ASSETS, DASHBOARD = "/assets", "/dashboard"
_PUBLIC = frozenset({"/", "/healthz", "/readyz", "/docs", "/openapi.json"})
"""These and the static files show no data. Every other route needs the token, also a future one."""


def refusal(error: HTTPException) -> JSONResponse:
    return JSONResponse({"error": error.detail}, error.status_code, error.headers)


class Guard:
    def __init__(self, app: ASGIApp, token: Callable[[], SecretStr | None]) -> None:
        """The token is asked for each time, since a reload may change it."""
        self._app, self._token = app, token
        self._body_bytes = 0
        """Received for the requests under way."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            self._admit(scope["path"], Headers(scope=scope))
        except HTTPException as error:
            return await refusal(error)(scope, receive, send)
        received = 0

        async def receive_within_limits() -> Message:  # a body need not declare its length
            nonlocal received
            message = await receive()
            if size := len(message.get("body", b"")):
                received += size
                self._body_bytes += size
                self._check_size(received, self._body_bytes)
            return message

        try:
            await self._app(scope, receive_within_limits, send)
        finally:
            self._body_bytes -= received

    def _admit(self, path: str, headers: Headers) -> None:
        host, secret = headers.get("host", ""), self._token()
        token = secret.get_secret_value().encode() if secret else None
        # A page can make its own name lead to this machine, and is then of the same origin.
        if not token and not _names_loopback(host):
            raise HTTPException(
                403,
                "Without a token, the service answers only as localhost or 127.0.0.1. "
                "Use that address, or set token under [http].",
            )
        if path in _PUBLIC or path.startswith((f"{ASSETS}/", f"{DASHBOARD}/")):
            return
        # A browser lets any page post to a loopback port, but names the page's origin.
        if (origin := headers.get("origin")) and origin.partition("://")[2] != host:
            raise HTTPException(403, "Requests from the pages of another origin are refused.")
        if token and not secrets.compare_digest(_bearer(headers), token):
            raise HTTPException(
                401,
                "The token is missing or wrong. Send the header 'Authorization: Bearer TOKEN'.",
                {"WWW-Authenticate": "Bearer"},
            )
        if declared := int(headers.get("content-length", 0)):
            self._check_size(declared, self._body_bytes + declared)

    @staticmethod
    def _check_size(own: int, of_all: int) -> None:
        if own > limits.LARGEST_BODY:
            largest = f"{limits.LARGEST_BODY / limits.MIB:g} MiB"
            raise HTTPException(413, f"The body is over {largest}. Send it in several requests.")
        if of_all > limits.MOST_BODY_BYTES:
            raise HTTPException(503, "Too many large requests are under way. Try again later.")


def _names_loopback(host: str) -> bool:
    with suppress(ValueError):
        return "@" not in host and is_loopback(urlsplit(f"//{host}").hostname or "")
    return False


def _bearer(headers: Headers) -> bytes:
    scheme, _, token = headers.get("authorization", "").partition(" ")
    return token.strip().encode() if scheme.lower() == "bearer" else b""
