"""A Neo4j Community server that listens on loopback alone."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

from neo4j import Driver, GraphDatabase
from neo4j.exceptions import AuthError, DriverError, Neo4jError
from pydantic import SecretStr

from stoc.demo.servers.releases import LTS, is_calendar_version, neo4j_release
from stoc.demo.servers.server import LOOPBACK, LocalServer, free_port, write_properties
from stoc_core.errors import ServerError
from stoc_core.runtime.progress import Progress, silent
from stoc_cypher.settings import Neo4jSettings

_FACTORY_PASSWORD = "neo4j"
_OPENED_PACKAGES = ("java.nio", "java.io", "sun.nio.ch")


def private_settings(version: str) -> dict[str, str]:
    """By default Neo4j reports usage to its vendor, and announces itself on private networks."""
    names = ["dbms.usage_report.enabled"]
    if is_calendar_version(version):  # 5.26 refuses settings that it does not know
        names += ["server.fleet_discovery.enabled", "dbms.fleet_manager.enabled"]
    return dict.fromkeys(names, "false")


class LocalNeo4j(LocalServer):
    """`config` adds lines to `neo4j.conf`. Jars in `home/plugins` are loaded.

    `customize` gets the home before each start, when its `conf` and `lib` are in place. That is
    the moment to install a plugin.
    """

    _READY_TEXT = "Started."

    def __init__(
        self,
        home: Path,
        version: str = LTS,
        heap: str = "1g",
        password: str = "stoc-local",
        *,
        page_cache: str = "512m",
        config: Mapping[str, str] | None = None,
        customize: Callable[[Path], object] | None = None,
        progress: Progress = silent,
    ) -> None:
        super().__init__(home, neo4j_release(version), progress)
        address = f"{LOOPBACK}:{free_port()}"
        self.uri = f"bolt://{address}"
        self.user = "neo4j"
        self.password = password
        self._heap = heap
        self._customize = customize
        self._config = {
            "server.memory.pagecache.size": page_cache,
            "db.tx_log.preallocate": "false",  # spares half a gigabyte of disk
            "db.tx_log.rotation.retention_policy": "keep_none",
            **(config or {}),
            "server.bolt.enabled": "true",
            "server.bolt.listen_address": address,
            "server.bolt.advertised_address": address,
            "server.http.enabled": "false",
            "dbms.security.auth_enabled": "true",
            **private_settings(version),
        }

    @property
    def settings(self) -> Neo4jSettings:
        return Neo4jSettings(uri=self.uri, user=self.user, password=SecretStr(self.password))

    def _set_up(self, java: Path, jars: Path) -> list[str | Path]:
        write_properties(self.home / "conf" / "neo4j.conf", self._config)
        if self._customize:
            (self.home / "lib").unlink(missing_ok=True)
            (self.home / "lib").symlink_to(jars)
            self._customize(self.home)
        calendar = is_calendar_version(self.release.version)
        return [
            java,
            f"-Xmx{self._heap}",
            *(f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in _OPENED_PACKAGES),
            "-cp",
            f"{self.home / 'plugins' / '*'}{os.pathsep}{jars / '*'}",
            "org.neo4j.server." + ("Neo4jCommunity" if calendar else "CommunityEntryPoint"),
            f"--home-dir={self.home}",
            f"--config-dir={self.home / 'conf'}",
            "--console-mode",  # else it logs nothing to its output
        ]

    def _after_boot(self) -> None:
        try:
            if not self._has_password():
                with self._driver(_FACTORY_PASSWORD) as driver:
                    driver.execute_query(
                        "ALTER CURRENT USER SET PASSWORD FROM $old TO $new",
                        {"old": _FACTORY_PASSWORD, "new": self.password},
                        database_="system",
                    )
        except (DriverError, Neo4jError) as error:
            reason = error.message if isinstance(error, Neo4jError) else error
            raise ServerError(
                f"Could not set the password of the Neo4j in {self.home}: {reason} See {self.log}"
            ) from error

    def _has_password(self) -> bool:
        with self._driver(self.password) as driver:
            try:
                driver.verify_connectivity()
            except AuthError:
                return False
        return True

    def _driver(self, password: str) -> Driver:
        return GraphDatabase.driver(self.uri, auth=(self.user, password), telemetry_disabled=True)
