"""A stand-in for an identity provider, whose tokens are unsigned as Kafka's own for tests are."""

import base64
import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, unquote_plus

SECRET = "s3cret: +&"


def token_of(subject, seconds=3600):
    claims = {"sub": subject, "iat": int(time.time()) - 5, "exp": int(time.time()) + seconds}
    parts = (json.dumps(part).encode() for part in ({"alg": "none"}, claims))
    return "".join(f"{base64.urlsafe_b64encode(part).decode().rstrip('=')}." for part in parts)


class _TokenEndpoint(BaseHTTPRequestHandler):
    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        self.server.requests.append(form)
        login = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode()
        client, secret = map(unquote_plus, login.split(":"))
        status, answer = 200, {"access_token": token_of(client), "expires_in": 3600}
        if secret != SECRET or self.server.is_down:
            status, answer = 503 if self.server.is_down else 401, {"error": "invalid_client"}
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    def log_message(self, *_):
        pass


@contextmanager
def running_provider():
    with HTTPServer(("127.0.0.1", 0), _TokenEndpoint) as server:
        server.url = f"http://127.0.0.1:{server.server_port}/token"
        server.requests, server.is_down = [], False
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
