"""How commands call the running service."""

import json
from collections.abc import Mapping
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException
from typing import TypeVar
from urllib.parse import urlencode

from stoc.answers import Answer
from stoc.config import HttpSettings
from stoc_core.errors import InputError, ServerError, UnreachableError

ANSWER_SECONDS = 15.0
NO_ANSWER = (OSError, HTTPException, UnicodeError)

Expected = TypeVar("Expected", bound=Answer)


def ask(http: HttpSettings, method: str, route: str, seconds: float) -> tuple[int, bytes]:
    """The status and the body of the answer."""
    headers = {"Authorization": f"Bearer {http.token.get_secret_value()}"} if http.token else {}
    # Unlike urllib, this takes the token through no proxy and after no redirect.
    with closing(HTTPConnection(http.local_host, http.port, timeout=seconds)) as connection:
        connection.request(method, route, headers=headers)
        response = connection.getresponse()
        return response.status, response.read()


def get(http: HttpSettings, route: str, expected: type[Expected]) -> Expected | None:
    """None if the service does not answer so, for whatever reason."""
    with suppress(*NO_ANSWER, ValueError):
        if http.port:
            return expected.model_validate_json(ask(http, "GET", route, ANSWER_SECONDS)[1])
    return None


def post(
    http: HttpSettings, route: str, query: Mapping[str, float], expected: type[Expected]
) -> Expected:
    """`query` has a `timeout`. A refusal is raised as the service worded it."""
    if not http.port:
        raise InputError("With port 0 under [http] the service's address is not known. Name it.")
    where = f"{http.local_host}, port {http.port}"
    try:
        seconds = query["timeout"] + ANSWER_SECONDS
        code, body = ask(http, "POST", f"{route}?{urlencode(query)}", seconds)
    except NO_ANSWER as error:
        raise UnreachableError(
            f"No answer from the service on {where}: {error}. Check that `stoc serve` runs, and "
            "host and port under [http]."
        ) from None
    if code == 401:
        raise ServerError(
            f"The service on {where} refuses the token. Give it the one that it runs with, in "
            "STOC_TOKEN or under [http]. To have it take a new one from its file, send it SIGHUP."
        )
    try:
        if code == 200:
            return expected.model_validate_json(body)
        refusal = json.loads(body)["error"]
    except (ValueError, KeyError, TypeError):
        refusal = f"What answers on {where} is not the service. Check port under [http]."
    raise (InputError if code == 400 else ServerError)(refusal)
