"""The connection to Neo4j. Every statement passes through here."""

import random
import ssl
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, Self, TypeVar

from neo4j import GraphDatabase, NotificationMinimumSeverity, Query, Record

from stoc_core.errors import InputError, ServerError
from stoc_cypher.failures import DRIVER_ERRORS, explain, is_conflict, is_disconnection, is_misrouted
from stoc_cypher.settings import Neo4jSettings

TAG = {"app": "stoc"}
"""The metadata on all our transactions, by which change capture can tell them from others."""

AT_ONCE = 3
"""Statements of one bulk read or write, so that the server works while the driver does."""
CONNECT_SECONDS = 5.0
RETRY_SECONDS = 30.0
"""How long to keep trying a statement that conflicts with other transactions."""

T = TypeVar("T")


class Database:
    """One database on a Neo4j server. Threads may share it."""

    def __init__(self, settings: Neo4jSettings, metadata: Mapping[str, str] = TAG) -> None:
        self.settings = settings
        self._metadata = dict(metadata)
        address = _address(settings)
        try:
            self._driver = GraphDatabase.driver(
                **address,
                auth=(settings.user, settings.password.get_secret_value()),
                connection_timeout=CONNECT_SECONDS,
                connection_acquisition_timeout=3 * CONNECT_SECONDS,
                notifications_min_severity=NotificationMinimumSeverity.OFF,
                telemetry_disabled=True,
            )
        except (*DRIVER_ERRORS, ValueError) as error:
            raise explain(error, settings) from None  # the cause may quote a password in the URI
        try:
            self.ping()
        except ValueError as error:  # how the driver reports a port that is not a number
            self.close()
            raise explain(error, settings) from None
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._driver.close()

    def ping(self) -> None:
        self.rows("CALL db.ping()")

    def store_id(self) -> str:
        """Differs between databases, also for one that was made anew under the same name."""
        return str(self.column("CALL db.info() YIELD id RETURN id")[0])

    def rows(self, statement: str, /, **parameters: Any) -> list[Record]:
        return self.run(statement, parameters, list)

    def column(self, statement: str, /, **parameters: Any) -> list[Any]:
        """The first value of each row."""
        return [row[0] for row in self.rows(statement, **parameters)]

    def run(
        self,
        statement: str,
        parameters: Mapping[str, Any],
        read: Callable[[Iterable[Record]], T],
        *,
        metadata: Mapping[str, str] | None = None,
        seconds: float | None = None,
    ) -> T:
        """Run and commit one statement, and hand its rows to `read` as they arrive.

        Both may be repeated, so they must be idempotent. In a cluster even a read goes to the
        leader, since a follower may lack the change that a message announced.
        """
        query = Query(statement, {**self._metadata, **(metadata or {})}, seconds)
        deadline: float | None = None
        pause, reconnected = 0.01, False
        while True:
            try:
                with self._driver.session(database=self.settings.database) as session:
                    result = session.run(query, dict(parameters))
                    answer = read(result)
                    result.consume()
                    return answer
            except DRIVER_ERRORS as error:
                if fault := _certificate_fault(error):
                    raise ServerError(
                        f"The certificate of Neo4j at {self.settings.uri} is not trusted: {fault}. "
                        "Name its authority in neo4j.ssl_cafile, and its host in neo4j.uri."
                    ) from error
                deadline = deadline or time.monotonic() + RETRY_SECONDS
                if is_disconnection(error) and not reconnected:
                    reconnected = True  # a pooled connection may date from before a restart
                elif (
                    not is_conflict(error)
                    or is_misrouted(error, self.settings)
                    or time.monotonic() > deadline
                ):
                    raise explain(error, self.settings) from error
            time.sleep(random.uniform(pause, 2 * pause))
            pause = min(2 * pause, 1.0)

    @contextmanager
    def keeping_open(
        self, metadata: Mapping[str, Any], seconds: float, statement: str, /, **parameters: Any
    ) -> Iterator[list[Record]]:
        """The rows of a statement, whose transaction lasts until the end, or for `seconds`."""
        session = self._driver.session(database=self.settings.database)
        try:
            try:
                transaction = session.begin_transaction({**self._metadata, **metadata}, seconds)
                rows = list(transaction.run(statement, parameters))
            except DRIVER_ERRORS as error:
                raise explain(error, self.settings) from error
            yield rows
        finally:
            with suppress(*DRIVER_ERRORS):
                session.close()


def _certificate_fault(error: BaseException | None) -> str | None:
    """The driver reports it as a server that is down, with the cause some levels below."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return error.verify_message.rstrip(".")
    if isinstance(error, BaseExceptionGroup):
        return next(filter(None, map(_certificate_fault, error.exceptions)), None)
    return _certificate_fault(error.__cause__) if error else None


def _address(settings: Neo4jSettings) -> dict[str, Any]:
    """The driver takes authorities only with a scheme that says nothing of TLS."""
    if not settings.ssl_cafile:
        return {"uri": settings.uri}
    try:
        context = ssl.create_default_context(cafile=settings.ssl_cafile)
    except OSError as error:
        raise InputError(
            f"Cannot use neo4j.ssl_cafile {settings.ssl_cafile}: {error.strerror}. "
            "Name a PEM file of certificates."
        ) from None
    return {"uri": settings.uri.replace("+s://", "://", 1), "ssl_context": context}
