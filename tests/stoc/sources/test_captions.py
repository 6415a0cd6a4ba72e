"""Captions and codes are kept beside declared attributes, from files and through restarts."""

import json
import tomllib
import warnings

import pandas as pd
import pytest
from msgspec import UNSET

import stoc
from stoc.pipeline.state import fingerprint
from stoc.sources.files import nodes as node_files
from stoc.sources.files.source import FileSource
from stoc_core.runtime.progress import silent
from tests.changes import PutNode, table_of
from tests.stoc.service.command import call
from tests.stoc.service.harness import neo4j_table, running_service
from tests.stoc.service.planted import write_csv

FIRMS = ["Acme Tools", "Bråten AS", "Corvin & Sons", "Dulia GmbH", "Emrik Foods", "Fenna Ltd."]
GOODS = ["Chai", "Ikura", "Konbu", "Tofu", "Pavlova", "Geitost"]
NODES = pd.DataFrame(
    [
        {"id": f"c{at}", ":LABEL": "Kunde", "firma": firm, "kürzel": firm[:3].upper() + "X"}
        | {"land": ["NO", "SE"][at // 3], "passwort": GOODS[at], "notiz": f"{firm} zahlt. " * 30}
        for at, firm in enumerate(FIRMS)
    ]
    + [{"id": f"p{at}", ":LABEL": "Product", "productName": name} for at, name in enumerate(GOODS)]
)
EDGES = [[f"c{at}", f"p{at // 3 * 3 + step}"] for at in range(6) for step in range(3)]
CAPTIONS = dict(zip(NODES["id"], FIRMS + GOODS, strict=True))
GRAPH = {"members": ["Kunde"], "attributes": {"land": "categorical"}}


@pytest.fixture
def files(tmp_path):
    NODES.to_csv(tmp_path / "nodes.csv", index=False)
    edges = write_csv(tmp_path / "edges.csv", [["source", "target"], *EDGES])
    return {"nodes": tmp_path / "nodes.csv", "edges": edges}


def captions_of(graph):
    return dict(zip(graph.keys.texts(graph.nodes()), graph.captions(graph.nodes()), strict=True))


def put(key, **properties):
    return {"op": "node", "id": key, "properties": properties}


@pytest.mark.parametrize("source", ["csv", "parquet", "graphml", "pandas"])
def test_readers_keep_names_and_codes_but_neither_secrets_nor_prose(files, tmp_path, source):
    if source == "parquet":
        files["nodes"] = tmp_path / "nodes.parquet"
        NODES[::-1].to_parquet(files["nodes"], index=False)
    if source == "graphml":
        stoc.cluster(stoc.read_files(**files), "components").to_file(tmp_path / "all.graphml")
        files = {"graph": tmp_path / "all.graphml"}
    if source == "pandas":
        graph = stoc.from_pandas(NODES, pd.DataFrame(EDGES, columns=["source", "target"]), **GRAPH)
    else:
        graph = stoc.read_files(**files, **GRAPH)
    assert captions_of(graph) == CAPTIONS
    assert graph.properties.names == ["firma", "kürzel", "land", "productName"]


def test_settings_narrow_what_is_kept(files):
    def kept(**settings):
        return stoc.read_files(**files, **GRAPH, **settings).properties.names

    assert kept(caption="") == ["land"]
    assert kept(search_properties=[]) == ["firma", "land", "productName"]
    assert kept(caption="firma", exclude_properties=["firma", "productName"]) == ["kürzel", "land"]
    with pytest.warns(UserWarning, match="'productNme', which no node has. Did you mean 'productN"):
        kept(caption={"Product": "productNme"})


def test_a_column_that_is_only_shown_cannot_stop_a_load(tmp_path):
    rows = [
        ["id", "age", "name", "name", "title"],
        ["a", 1, "x", "y", "N/A"],
        ["b", 2, "", "", "B"],
    ]
    with warnings.catch_warnings(action="error"):
        graph = stoc.read_files(write_csv(tmp_path / "n.csv", rows), attributes={"age": "numeric"})
    assert captions_of(graph) == {"a": "a", "b": "B"}


def test_a_caption_changes_neither_attributes_nor_communities(files):
    def run(**settings):
        live = stoc.Live(stoc.read_files(**files, members=["Kunde"], **settings))
        return live.labels, live.tuned

    assert run(caption="land") == run(caption="") == run()
    live = stoc.Live(stoc.read_files(**files, **GRAPH))
    version = live.version
    assert (
        live.apply([put(f"c{at}", firma=GOODS[at], land=NODES["land"][at]) for at in range(6)])
        == {}
    )
    assert (live.version, live.captions(["c0"])) == (version, {"c0": "Chai"})


def test_init_writes_them_and_the_flag_goes_over_it(files, tmp_path, capsys):
    config, out = tmp_path / "stoc.toml", tmp_path / "out.graphml"
    call(capsys, "init", "--nodes", files["nodes"], "--edges", files["edges"], "--config", config)
    graph = tomllib.loads(config.read_text())["graph"]
    assert graph["caption"] == {"Kunde": "firma", "Product": "productName"}
    assert graph["search_properties"] == ["kürzel"]
    outcome = call(
        capsys, "cluster", "--config", config, "--caption", "nme", "--out", out, "--json"
    )
    assert "'nme', which no node has" in json.dumps(json.loads(outcome.out))


def test_they_last_through_restarts_and_a_new_setting_costs_no_rebuild(
    files, tmp_path, monkeypatch
):
    tables = {"files": files, "graph": GRAPH, "state_dir": tmp_path / "state"}
    with running_service(tables) as service:
        service.post("changes", [put("c0", firma="Zeta", land="NO")])
    with monkeypatch.context() as patch:
        patch.delattr(FileSource, "read")
        with running_service(tables) as service:
            service.post("changes", [put("c1", firma="Ypsilon", land="NO")])
            assert captions_of(service.engine.graph) == CAPTIONS | {"c0": "Zeta", "c1": "Ypsilon"}
    with running_service(tables | {"graph": GRAPH | {"caption": "passwort"}}) as service:
        assert service.status()["resumed"]
        assert service.get("node", node="c2")["caption"] == GOODS[2]


def test_a_checkpoint_from_before_captions_gets_them_and_is_resumed(files, tmp_path, monkeypatch):
    tables = {"files": files, "graph": GRAPH, "state_dir": tmp_path / "state"}
    with monkeypatch.context() as patch:
        record = fingerprint.Fingerprint
        patch.setattr(node_files, "read_shown", lambda *_: {})
        patch.setattr(fingerprint, "Fingerprint", lambda **all: record(**all | {"shown": UNSET}))
        with running_service(tables) as service:
            service.post("changes", [{"op": "delete-node", "id": "c5"}])
            assert service.engine.graph.properties.names == ["land"]
            labels = service.served_labels()
    with running_service(tables) as service:
        assert (service.status()["resumed"], service.served_labels()) == (True, labels)
        assert captions_of(service.engine.graph) | {"c5": FIRMS[5]} == CAPTIONS
        service.post("changes", [put("c0", firma="Zeta", land="NO")])
        assert service.get("search", text="zeta")["matchCount"] == 1


def test_neo4j_gives_them_to_a_read_a_refresh_and_a_lookup(neo4j, neo4j_server):
    for row in NODES.to_dict("records"):
        held = {name: value for name, value in row.items() if isinstance(value, str)}
        neo4j.run(f"CREATE (n:{held.pop(':LABEL')}) SET n = $held", held=held)
    tables = {"neo4j": neo4j_table(neo4j_server), "graph": GRAPH | {"key": "id"}}
    with running_service(tables) as service:
        graph, source = service.engine.graph, service.pipeline.source
        assert captions_of(graph) == CAPTIONS
        assert graph.properties.names == ["firma", "kürzel", "land", "productName"]
        shown = source.read_shown(service.config.graph, silent)
        held = [name for name, values in shown.properties.items() if values.has_texts]
        assert sorted(held) == ["firma", "kürzel", "productName"]

        neo4j.run(
            "MATCH (n {id: 'c0'}) SET n.firma = 'Zeta' CREATE (:Shop {id: 's', name: 'Kiosk'})"
        )
        unordered = table_of([PutNode("c0", None, {}), PutNode("s", None, {})])
        assert sorted(source.resolve(unordered, graph, False).properties) == [
            "firma",
            "kürzel",
            "land",
            "name",
        ]
        assert service.wait()["changesApplied"] == 2
        assert captions_of(service.engine.graph) == CAPTIONS | {"c0": "Zeta", "s": "Kiosk"}
        assert service.post("verify", grace=0)["differences"] == []
