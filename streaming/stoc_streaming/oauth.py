"""Tokens for OAUTHBEARER, from an identity provider or from a file that something else renews."""

import base64
import threading
import time
from http.client import HTTPException
from typing import Any
from urllib.parse import quote_plus, urlencode
from urllib.request import Request

from kafka.net.sasl.oauth import AbstractTokenProvider

from stoc_core.errors import InputError, ServerError, UnreachableError
from stoc_streaming.settings import ClientSettings
from stoc_streaming.tls import tls_context
from stoc_streaming.web import ask_for_json

_RENEWAL_SHARE = 0.75
"""Of a token's life. The rest is for trying again, should the provider be away."""
_UNTOLD_LIFE_SECONDS = 60.0


class TokenProvider(AbstractTokenProvider):  # type: ignore[misc]
    """A client asks it at each login, from a thread of its own."""

    def __init__(self, settings: ClientSettings) -> None:
        self._settings = settings
        self._renewing = threading.Lock()
        self._token, self._renewal, self._expiry = "", 0.0, 0.0

    def token(self) -> str:
        if self._settings.sasl_oauth_token_file:
            return self._read_file()
        with self._renewing:
            if (now := time.time()) >= self._renewal:
                try:
                    self._token, life = self._request()
                    self._renewal, self._expiry = now + _RENEWAL_SHARE * life, now + life
                except ServerError:
                    if now >= self._expiry:
                        raise
            return self._token

    def extensions(self) -> dict[str, str]:
        return dict(self._settings.sasl_oauth_extensions)

    def _read_file(self) -> str:
        path = self._settings.sasl_oauth_token_file
        assert path is not None
        try:
            words, fault = path.read_text("utf-8-sig", "replace").split(), "it holds no one token"
        except OSError as error:
            words, fault = [], str(error.strerror)
        if len(words) != 1:
            raise InputError(
                f"Cannot use sasl_oauth_token_file {path}: {fault}. "
                "Name a file that has the token and nothing else."
            )
        return words[0]

    def _request(self) -> tuple[str, float]:
        """The client credentials grant. Returns the token, and the seconds for which it lasts."""
        name = f"The token endpoint at {self._settings.sasl_oauth_token_url}"
        try:
            status, answer = self._exchange()
        except (OSError, HTTPException) as error:
            raise UnreachableError(
                f"{name} does not answer ({getattr(error, 'reason', error)}). "
                f"Check sasl_oauth_token_url under [{self._settings.table}]."
            ) from None
        token, life = answer.get("access_token"), str(answer.get("expires_in"))
        if status == 200 and token and isinstance(token, str):
            return token, float(life) if life.isdecimal() else _UNTOLD_LIFE_SECONDS
        code = f" ({str(answer['error'])[:60]!r})" if "error" in answer else ""
        raise ServerError(
            f"{name} answers with status {status}{code} and no token. Check that address, "
            f"sasl_username, sasl_password and sasl_oauth_scope under [{self._settings.table}]."
        )

    def _exchange(self) -> tuple[int, dict[str, Any]]:
        settings, form = self._settings, {"grant_type": "client_credentials"}
        url = str(settings.sasl_oauth_token_url)
        form |= {"scope": settings.sasl_oauth_scope} if settings.sasl_oauth_scope else {}
        request = Request(url, urlencode(form).encode(), {"Accept": "application/json"})
        login = settings.sasl_username, settings.sasl_password.get_secret_value()
        pair = base64.b64encode(":".join(map(quote_plus, login)).encode()).decode()
        request.add_unredirected_header("Authorization", f"Basic {pair}")
        tls = tls_context(settings, public=True) if url.startswith("https") else None
        return ask_for_json(request, tls)
