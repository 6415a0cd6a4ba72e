"""Asking the services beside the brokers: a schema registry, or an identity provider."""

import json
import ssl
from typing import Any
from urllib.error import HTTPError
from urllib.request import Request, urlopen

_TIMEOUT = 5.0


def ask_for_json(request: Request, tls: ssl.SSLContext | None) -> tuple[int, dict[str, Any]]:
    """The status, and the object in the body if there is one."""
    try:
        response = urlopen(request, timeout=_TIMEOUT, context=tls)
    except HTTPError as error:
        response = error
    with response:
        try:
            answer = json.load(response)
        except ValueError:
            answer = None
        return response.status, answer if isinstance(answer, dict) else {}
