"""How commands call the running service."""

from contextlib import closing
from http.client import HTTPConnection

from stoc.config import HttpSettings


def ask(http: HttpSettings, method: str, route: str, seconds: float) -> tuple[int, bytes]:
    """The status and the body of the answer."""
    headers = {"Authorization": f"Bearer {http.token.get_secret_value()}"} if http.token else {}
    # Unlike urllib, this takes the token through no proxy and after no redirect.
    with closing(HTTPConnection(http.local_host, http.port, timeout=seconds)) as connection:
        connection.request(method, route, headers=headers)
        response = connection.getresponse()
        return response.status, response.read()
