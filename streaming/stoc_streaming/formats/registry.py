"""Avro records, whose schemas a Confluent-compatible schema registry holds."""

import base64
import io
import json
import time
from http.client import HTTPException
from typing import Any, NamedTuple
from urllib.request import Request

from stoc_core.errors import InputError, ServerError, UnreachableError
from stoc_streaming.settings import KafkaSettings
from stoc_streaming.tls import tls_context
from stoc_streaming.web import ask_for_json

MARK = b"\0"
PREFIX_BYTES = 5
"""The mark, and the id of the schema."""
PROTOBUF = (
    "The message is Protobuf, which is not supported. Set the connector's value.converter to "
    "JsonConverter or AvroConverter."
)
INSTALL = "pip install fastavro"

_NO_SUCH_SCHEMA = 40403
_REFUSAL_SECONDS = 60.0
"""How long to believe that a schema is unusable. It may yet be imported."""


class SchemaNotFetched(Exception):  # noqa: N818 (a request, not a failure)
    """A record can be read once its schema has been fetched."""

    def __init__(self, schema_id: int) -> None:
        self.schema_id = schema_id


class _Refusal(NamedTuple):
    reason: str
    until: float


class SchemaRegistry:
    """One thread may fetch while another reads."""

    def __init__(self, url: str, settings: KafkaSettings) -> None:
        try:
            import fastavro
        except ImportError:
            raise InputError(
                f"schema_registry_url is for Avro, which is not installed. Run: {INSTALL}"
            ) from None
        self._avro = fastavro
        self._url = url
        self._name = f"The schema registry at {url}"
        self._settings = settings
        self._tls = tls_context(settings, public=True) if url.startswith("https") else None
        self._schemas: dict[int, Any] = {}
        self._refusals: dict[int, _Refusal] = {}

    def read(self, record: bytes) -> Any:
        """The value in a record with the registry's prefix. Never waits."""
        schema_id = int.from_bytes(record[len(MARK) : PREFIX_BYTES])
        if schema_id not in self._schemas:
            refusal = self._refusals.get(schema_id)
            if refusal and time.monotonic() < refusal.until:
                raise InputError(refusal.reason)
            raise SchemaNotFetched(schema_id)
        body = io.BytesIO(record[PREFIX_BYTES:])
        try:
            value = self._avro.schemaless_reader(body, self._schemas[schema_id], None)
            if not body.read(1):
                return value
        except Exception:  # fastavro raises whatever damaged bytes lead to
            pass
        raise InputError(
            f"The message does not fit the Avro schema {schema_id}. "
            "Check that schema_registry_url names the registry that its sender uses."
        )

    def fetch(self, schema_id: int) -> None:
        """Raises a ServerError unless the registry gives the schema, or says that it has none."""
        try:
            self._schemas[schema_id] = self._parse(schema_id, self._download(schema_id))
        except InputError as error:
            now = time.monotonic()
            recent = {key: old for key, old in self._refusals.items() if old.until > now}
            self._refusals = recent | {schema_id: _Refusal(str(error), now + _REFUSAL_SECONDS)}

    def _download(self, schema_id: int) -> dict[str, Any]:
        request = Request(f"{self._url}/schemas/ids/{schema_id}")
        if user := self._settings.schema_registry_username.get_secret_value():
            pair = f"{user}:{self._settings.schema_registry_password.get_secret_value()}"
            token = base64.b64encode(pair.encode()).decode()
            request.add_unredirected_header("Authorization", f"Basic {token}")
        try:
            status, answer = ask_for_json(request, self._tls)
        except (OSError, HTTPException) as error:
            raise UnreachableError(
                f"{self._name} does not answer ({getattr(error, 'reason', error)}). "
                "Start it, or check schema_registry_url under [kafka]."
            ) from None
        if status == 200 and isinstance(answer.get("schema"), str):
            return answer
        if answer.get("error_code") == _NO_SUCH_SCHEMA:
            raise InputError(
                f"{self._name} has no schema {schema_id}. "
                "Set schema_registry_url to the registry that the message's sender uses."
            )
        if status in (401, 403):
            raise ServerError(
                f"{self._name} denies access. "
                "Check schema_registry_username and schema_registry_password under [kafka]."
            )
        raise ServerError(
            f"{self._name} answers with status {status} and no schema. "
            "See its log, or check schema_registry_url under [kafka]."
        )

    def _parse(self, schema_id: int, answer: dict[str, Any]) -> Any:
        if answer.get("schemaType") == "PROTOBUF":
            raise InputError(PROTOBUF)
        try:
            return self._avro.parse_schema(json.loads(answer["schema"]))
        except Exception:  # as varied as when reading
            raise InputError(
                f"Schema {schema_id} is not an Avro schema that stands alone. "
                "Send Avro without schema references, or JSON."
            ) from None
