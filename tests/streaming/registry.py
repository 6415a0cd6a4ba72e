"""A schema registry on loopback, and Avro records for it."""

import base64
import io
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count

import fastavro

_PRIMITIVES = {type(None): "null", bool: "boolean", int: "long", float: "double", str: "string"}


class Registry:
    def __init__(self):
        self.schemas = {}
        self.asked = []
        self.login = None
        self.failure = None
        """A status to answer with, or "hang up"."""
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.registry = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def register(self, schema, kind=None):
        """The prefix for records of this schema."""
        entry = {"schema": schema} | ({"schemaType": kind} if kind else {})
        known = next((number for number, old in self.schemas.items() if old == entry), None)
        number = known or len(self.schemas) + 1
        self.schemas[number] = entry
        return b"\0" + number.to_bytes(4)

    def avro(self, text):
        """A JSON message as Avro. Like the connector, this makes a schema for each."""
        message, body = json.loads(text), io.BytesIO()
        schema = _schema_of(message, count())
        fastavro.schemaless_writer(body, schema, message)
        return self.register(json.dumps(schema)) + body.getvalue()


def _schema_of(value, numbers):
    if isinstance(value, list):
        return {"type": "array", "items": _schema_of(value[0], numbers) if value else "string"}
    if not isinstance(value, dict):
        return _PRIMITIVES[type(value)]
    fields = [
        {"name": name, "type": "null" if part is None else ["null", _schema_of(part, numbers)]}
        for name, part in value.items()
    ]
    return {"type": "record", "name": f"ConnectDefault{next(numbers)}", "fields": fields}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        registry = self.server.registry
        registry.asked.append(self.path)
        number = self.path.removeprefix("/schemas/ids/")
        token = self.headers.get("Authorization", "").removeprefix("Basic ")
        if registry.failure == "hang up":
            return
        if registry.failure:
            self._answer(registry.failure, {"error_code": registry.failure})
        elif registry.login and base64.b64decode(token).decode() != registry.login:
            self._answer(401, {"error_code": 401})
        elif entry := registry.schemas.get(int(number)):
            self._answer(200, entry)
        else:
            self._answer(404, {"error_code": 40403})

    def _answer(self, status, body):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        """Keeps the tests' output clean."""
