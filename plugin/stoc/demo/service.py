"""`stoc serve` as a child process, and the questions that the demo asks it over HTTP."""

import json
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from datetime import date
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from stoc import answers
from stoc.config import DEFAULT_LABELING
from stoc.demo.narration import say
from stoc.demo.servers.child import Child
from stoc.demo.servers.server import LOOPBACK, free_port
from stoc_core.errors import ServerError, UnreachableError

ConfigTables = Mapping[str, Mapping[str, str | int | Sequence[str]]]

CIRCLE = "circle"
METHODS = {DEFAULT_LABELING: "blend", CIRCLE: "stoc"}
"""The demo's labelings. Questions that name none are about the first."""

_POLL_SECONDS = 0.1
_ANSWER_SECONDS = 330
"""Longer than the service waits for a change, so that its own explanation arrives."""


class DemoService:
    """Its processes end with `cleanup`."""

    def __init__(self, folder: Path, cleanup: ExitStack) -> None:
        self._folder, self._cleanup = folder, cleanup
        self.config = folder / "stoc.toml"
        self._port = free_port()
        self.address = f"http://{LOOPBACK}:{self._port}"
        self._warm_up: Child | None = None
        self._told_of_compiling = False

    def warm_up(self) -> None:
        """Begin to compile, for a caller that has other things to wait for."""
        self._warm_up = self._spawn("warm-up", "stoc.demo.warm_up")

    def start(self, source: ConfigTables) -> None:
        """Returns once the graph has its first labels."""
        if warm_up := self._warm_up:
            self._wait(warm_up, lambda: False)
            warm_up.finish("The kernels did not compile")
        own: ConfigTables = {
            "http": {"host": LOOPBACK, "port": self._port},
            **{f"labelings.{name}": {"method": method} for name, method in METHODS.items()},
        }
        self.config.write_text(_as_toml({**source, **own}), encoding="utf-8")
        self._process = self._spawn("service", "stoc", "serve", "--config", str(self.config))
        self._wait(self._process, self._is_ready)
        self.check_running()

    def check_running(self) -> None:
        if not self._process.running:
            raise self._process.error("The service stopped")

    def status(self) -> answers.Status:
        return answers.Status.model_validate(self._get("/v1/status"))

    def communities(self, limit: int, labeling: str = DEFAULT_LABELING) -> answers.Communities:
        answer = self._get("/v1/communities", limit=limit, labeling=labeling)
        return answers.Communities.model_validate(answer)

    def describe(self, community: answers.Community) -> answers.Description:
        answer = self._get(f"/v1/communities/{community.community_id}")
        return answers.Description.model_validate(answer)

    def community(self, key: str, labeling: str = DEFAULT_LABELING) -> answers.Membership:
        answer = self._get("/v1/community", node=key, labeling=labeling)
        return answers.Membership.model_validate(answer)

    def explain(self, key: str) -> answers.Explanation:
        return answers.Explanation.model_validate(self._get("/v1/explain", node=key))

    def similar(self, key: str, top: int) -> answers.Similar:
        return answers.Similar.model_validate(self._get("/v1/similar", node=key, topK=top))

    def post_changes(self, messages: Sequence[Mapping[str, Any]]) -> None:
        self._request("POST", "/v1/changes", json.dumps(messages, default=_iso_text))

    def _spawn(self, name: str, module: str, *arguments: str) -> Child:
        command = [sys.executable, "-m", module, *arguments]
        # These are meant for the user's own servers, and would fill gaps in the configuration.
        unset = dict.fromkeys(["STOC_TOKEN", "NEO4J_DATABASE"], "")
        child = Child(command, self._folder, self._folder / f"{name}.log", unset)
        return self._cleanup.enter_context(child)

    def _wait(self, child: Child, is_done: Callable[[], bool]) -> None:
        while child.running and not is_done():
            if not self._told_of_compiling and b"Compiling" in child.log.read_bytes():
                self._told_of_compiling = True
                say("Compiling for this machine. That takes a minute or two, once.")
            time.sleep(_POLL_SECONDS)

    def _is_ready(self) -> bool:
        try:
            self._get("/readyz")
        except ServerError:
            return False
        return True

    def _get(self, path: str, **query: str | int) -> Any:
        return self._request("GET", f"{path}?{urlencode(query)}")

    def _request(self, method: str, target: str, body: str | None = None) -> Any:
        # Unlike urllib, this never goes through a proxy that the environment names.
        connection = HTTPConnection(LOOPBACK, self._port, timeout=_ANSWER_SECONDS)
        try:
            connection.request(method, target, body, {"Content-Type": "application/json"})
            response = connection.getresponse()
            text = response.read().decode()
        except (OSError, HTTPException) as error:
            self.check_running()
            raise UnreachableError(f"The service did not answer {target}: {error}") from None
        finally:
            connection.close()
        if response.status != 200:
            raise ServerError(f"The service answered {target} with {response.status}: {text}")
        return json.loads(text)


def _as_toml(tables: ConfigTables) -> str:
    """JSON spells text, numbers and lists as TOML does."""
    lines = []
    for table, settings in tables.items():
        lines.append(f"[{table}]")
        lines += [f"{name} = {json.dumps(v, ensure_ascii=False)}" for name, v in settings.items()]
        lines.append("")
    return "\n".join(lines)


def _iso_text(moment: date) -> str:
    return moment.isoformat()
