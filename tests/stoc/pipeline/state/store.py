"""Adds the state folders of a new format to `stored`: python -m tests.stoc.pipeline.state.store

Those that are there are never made again. They stand for what users have on their disks.
"""

import json
import shutil
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from stoc.pipeline.state import checkpointer
from stoc.pipeline.state.checkpointer import Checkpointer
from stoc.sinks import write_back
from stoc.sinks.write_back import WriteBack
from stoc_streaming.checkpoint.archive import FORMAT
from tests.servers import Neo4jClient, running_kafka, running_neo4j
from tests.stoc.pipeline.state.helpers import after_crash, checkpoints, facts_of, shown
from tests.stoc.pipeline.state.shop import (
    GRAPH,
    LABELINGS,
    departures,
    knows,
    newcomers,
    person,
    write_shop,
)
from tests.stoc.service.application import Application, Topic
from tests.stoc.service.harness import eventually, neo4j_table, running_service, write_config
from tests.stoc.service.planted import PLANTED_LABELING, load_planted

STORED = Path(__file__).with_name("stored")
ON_NEO4J = {
    "graph": {"node_labels": ["Person"], "key": "id"},
    "labelings": {"community": PLANTED_LABELING},
}
TOPIC = "stoc.stored"


def seen_of(service):
    tuned = {name: each["tuned"] for name, each in service.status()["labelings"].items()}
    return {"shown": shown(service), "graph": facts_of(service.engine.graph), "tuned": tuned}


def store_on_files(folder, scratch):
    """A checkpoint, and journals with posts, a tuning and departures."""
    files = write_shop(folder)
    tables = {"graph": GRAPH, "labelings": LABELINGS}
    names = {role: path.name for role, path in files.items()}
    write_config(folder / "stoc.toml", {"files": names} | tables)
    config = {"state_dir": scratch / "files", "files": files} | tables
    odd = {"when": "2020-02-29", "place": {"latitude": 1.5, "longitude": 2}, "code": "007"}
    with running_service(config) as service:
        service.post("changes", [*newcomers(4), *newcomers(5)])
        service.post("changes", departures(5))
        service.post("changes", [knows(0, 32)])
        service.post("changes", person(1) | {"properties": person(1)["properties"] | odd})
    with patch.object(Checkpointer, "start_if_due"), running_service(config) as service:
        service.post("changes", newcomers(6))
        service.post("retune")
        service.post("changes", departures(2))
        seen, config = seen_of(service), after_crash(service, config)
    _keep(config, seen, folder)


def store_on_neo4j(folder, scratch):
    """With offsets, a deleted edge, and a node that has left but still holds its label."""
    with (
        running_neo4j(scratch / "neo4j") as server,
        running_kafka(scratch / "kafka") as broker,
        closing(Neo4jClient(server.settings)) as neo4j,
        closing(Topic(broker, TOPIC)) as stream,
    ):
        load_planted(neo4j, 3)
        neo4j.run("MATCH (n) SET n.community = 40 + n.id / 8")
        servers = {"neo4j": neo4j_table(server), "kafka": stream.table}
        config = {"state_dir": scratch / "servers"} | servers | ON_NEO4J
        with (
            patch.object(WriteBack, "step"),
            patch.object(write_back, "_LAST_WRITES_SECONDS", 0),
            running_service(config) as service,
        ):
            application = Application(neo4j)
            application.relabel(3, "Guest")
            application.unlink(9)
            stream.send(application.take_outbox())
            eventually(lambda: service.status()["changesApplied"] == 2)
            seen = seen_of(service)
        [database] = neo4j.run("CALL db.info() YIELD id RETURN id")
    _keep(config, seen | {"store_id": database["id"]}, folder)


def _keep(config, seen, folder):
    for older in checkpoints(config)[:-1]:
        older.unlink()
    shutil.copytree(config["state_dir"], folder / "state")
    (folder / "seen.json").write_text(json.dumps(seen) + "\n")


def main():
    with TemporaryDirectory() as scratch, patch.object(checkpointer, "build_tag", lambda: "stored"):
        for source, store in (("files", store_on_files), ("neo4j", store_on_neo4j)):
            if not (folder := STORED / str(FORMAT) / source).exists():
                folder.mkdir(parents=True)
                store(folder, Path(scratch))


if __name__ == "__main__":
    main()
