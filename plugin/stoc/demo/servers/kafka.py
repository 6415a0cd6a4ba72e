"""A Kafka broker, its own controller, that listens on loopback alone."""

import secrets
from collections.abc import Mapping
from pathlib import Path

from stoc.demo.servers.child import Child
from stoc.demo.servers.releases import KAFKA
from stoc.demo.servers.server import LOOPBACK, LocalServer, free_port, write_properties
from stoc_core.runtime.progress import Progress, silent


class LocalKafka(LocalServer):
    _READY_TEXT = "Kafka Server started"

    def __init__(
        self,
        home: Path,
        *,
        config: Mapping[str, str] | None = None,
        progress: Progress = silent,
    ) -> None:
        super().__init__(home, KAFKA, progress)
        broker, controller = f"{LOOPBACK}:{free_port()}", f"{LOOPBACK}:{free_port()}"
        listeners = f"PLAINTEXT://{broker},CONTROLLER://{controller}"
        self.bootstrap_servers = [broker]
        self._config = {
            "process.roles": "broker,controller",
            "node.id": "1",
            "listeners": listeners,
            "advertised.listeners": listeners,
            "controller.listener.names": "CONTROLLER",
            "controller.quorum.voters": f"1@{controller}",
            "log.dirs": "data",  # relative, since this file format garbles some paths
            "offsets.topic.replication.factor": "1",
            "offsets.topic.num.partitions": "1",
            "transaction.state.log.replication.factor": "1",
            "transaction.state.log.min.isr": "1",
            "group.initial.rebalance.delay.ms": "0",
            "log.cleaner.dedupe.buffer.size": "2097152",  # else it takes 128 MB at each start
            "metadata.max.idle.interval.ms": "0",  # else it writes to disk twice a second
            **(config or {}),
        }

    def _set_up(self, java: Path, jars: Path) -> list[str | Path]:
        config = self.home / "server.properties"
        write_properties(config, self._config)
        run: list[str | Path] = [java, "-Xmx512m", "-cp", jars / "*"]
        if not (self.home / "data" / "meta.properties").exists():
            cluster_id = f"--cluster-id={secrets.token_urlsafe(16).replace('-', '_')}"
            command = [*run, "kafka.tools.StorageTool", "format", cluster_id, "-c", config]
            with Child(command, self.home, self.log) as formatter:
                formatter.finish(f"{self.release} could not format its storage")
        return [*run, "kafka.Kafka", config]
