import json
import re
import signal
import socket
import subprocess
import sys
from functools import partial

import httpx
import pytest

from tests.stoc.service.command import STOC, call
from tests.stoc.service.data_sets import read_rows
from tests.stoc.service.harness import groups_of, neo4j_table, stored_labels, write_config
from tests.stoc.service.planted import (
    PLANTED_OPTIONS,
    load_planted,
    planted_groups,
    write_csv,
    write_planted,
)

SETTINGS = [f"--set={name}={value}" for name, value in PLANTED_OPTIONS.items()]


@pytest.fixture
def stoc(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return partial(call, capsys)


@pytest.fixture
def files(tmp_path):
    return write_planted(tmp_path, 3)


@pytest.fixture
def cluster(stoc, files):
    return partial(stoc, "cluster", "--nodes", files["nodes"], "--edges", files["edges"])


def column(path, name):
    return {row["id"]: row[name] or None for row in read_rows(path)}


def assert_refused(outcome, status, words):
    assert (outcome.status, outcome.out) == (status, "")
    message = outcome.err[outcome.err.index("Error: ") :]
    assert words in message
    assert len(message.splitlines()) <= 2


def test_writes_labels_and_a_summary(cluster, tmp_path):
    outcome = cluster(*SETTINGS, "--method", "stoc", "--out", "labels.csv")
    assert outcome.status == 0
    assert "24 nodes, 86 edges" in outcome.out
    assert "tags: set" in outcome.out
    out = tmp_path / "labels.csv"
    assert out.read_text().startswith("id,community,seed\n")
    labels = column(out, "community")
    assert groups_of(labels) == planted_groups(3)
    assert all(labels[seed] == labels[key] for key, seed in column(out, "seed").items())


def test_scores_against_known_groups(cluster, tmp_path):
    rows = [[node, f"group {node // 8}"] for node in range(4, 30)]
    truth = write_csv(tmp_path / "truth.csv", [["id", "label"], *rows])
    summary = json.loads(cluster(*SETTINGS, "--truth", truth, "--json").out)
    assert summary["truth"] == pytest.approx({"nodeCount": 20, "ami": 1, "ari": 1, "nmi": 1})
    assert (summary["communityCount"], summary["tuned"]["sketchSize"]) == (3, 32)
    assert summary["modularity"] == pytest.approx(84 / 86 - (2 * 57**2 + 58**2) / 172**2)
    assert "AMI 1.000" in cluster(*SETTINGS, "--truth", truth).out


@pytest.mark.parametrize("method", ["blend", "stoc"])
def test_the_tuned_values_repeat_a_run(cluster, tmp_path, method):
    cluster = partial(cluster, "--method", method)
    tuned = json.loads(cluster("--set", "alpha_s=0.2", "--json", "--out", "first.csv").out)["tuned"]
    settings = [f"--set={name}={json.dumps(value)}" for name, value in tuned.items()]
    assert cluster(*settings, "--out", "again.csv").status == 0
    assert read_rows(tmp_path / "again.csv") == read_rows(tmp_path / "first.csv")


def test_applies_changes_after_the_run(cluster, tmp_path):
    changes = tmp_path / "changes.jsonl"
    changes.write_text('{"op": "delete-node", "id": 3}\n\n{"op": "node", "id": "alone"}\n')
    cluster = partial(cluster, "--method", "stoc")  # under blend, a lone node may join a group
    cluster(*SETTINGS, "--out", "before.csv")
    cluster(*SETTINGS, "--set", "min_size=2", "--changes", changes, "--out", "after.csv")
    expected = column(tmp_path / "before.csv", "community") | {"alone": None}
    del expected["3"]
    assert column(tmp_path / "after.csv", "community") == expected


def test_an_empty_graph_is_a_valid_one(stoc, tmp_path):
    edges = write_csv(tmp_path / "edges.csv", [["source", "target"]])
    assert "0 nodes" in stoc("cluster", "--edges", edges, "--out", "labels.csv").out
    assert (tmp_path / "labels.csv").read_text() == "id,community\n"
    outcome = stoc("cluster", "--edges", edges, "--json")
    assert json.loads(outcome.out, parse_constant=pytest.fail)["communityCount"] == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "alpha=0.3"], "Did you mean 'alpha_"),
        (["--set", "tau"], "has no value"),
        (["--set", "tau=2"], "tau"),
        (["--set", 'attributes={"citty": "categorical"}'], "Did you mean 'city'?"),
        (["--method", "stock"], "Did you mean 'stoc'?"),
        (["--write"], "--write needs Neo4j"),
        (["--out", "absent/labels.csv"], "does not exist"),
        (["--changes", "absent.jsonl"], "absent.jsonl"),
        (["--changes", "edges.csv"], "edges.csv, line 1"),
        (["--truth", "absent.csv"], "absent.csv"),
        (["--config", "stoc.toml"], "Leave out --nodes"),
        (["--nodez"], "--nodes"),
    ],
)
def test_bad_input_ends_with_status_2(cluster, arguments, words):
    assert_refused(cluster(*arguments), 2, words)


def test_warns_of_an_attribute_that_no_node_has(cluster):
    outcome = cluster("--set", 'attributes={"city": "auto", "height": "numeric"}')
    assert outcome.status == 0
    assert "Warning: No node has the property 'height'" in outcome.err


def test_writes_each_labeling_to_neo4j(stoc, neo4j, neo4j_server, tmp_path):
    load_planted(neo4j, 3)
    labelings = {"community": {}, "all": {"method": "components"}}
    tables = {"neo4j": neo4j_table(neo4j_server), "graph": {"key": "id"}, "labelings": labelings}
    run = partial(stoc, "cluster", "--config", write_config(tmp_path / "stoc.toml", tables))

    assert run("--out", "labels.csv").status == 0
    assert stored_labels(neo4j, "id") == {}
    assert "48 properties" in run("--write").out
    for name in labelings:
        stored = {key: str(label) for key, label in stored_labels(neo4j, "id", name).items()}
        assert stored == column(tmp_path / "labels.csv", name)
    assert groups_of(stored_labels(neo4j, "id")) == planted_groups(3)
    assert json.loads(run("--write", "--json").out)["nodePropertiesWritten"] == 0


@pytest.fixture
def deaf_port():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield bound.getsockname()[1]


@pytest.fixture
def own_signals():
    """`stoc serve` installs a handler, which must not outlast it in this process."""
    before = signal.getsignal(signal.SIGTERM)
    yield
    signal.signal(signal.SIGTERM, before)


@pytest.mark.usefixtures("own_signals")
@pytest.mark.parametrize("command", ["cluster", "serve"])
def test_faults_of_neo4j_are_named(stoc, neo4j, neo4j_server, deaf_port, tmp_path, command):
    def run(graph, **connection):
        tables = {"neo4j": neo4j_table(neo4j_server) | connection, "http": {"port": 0}}
        path = write_config(tmp_path / "stoc.toml", tables | {"graph": graph})
        return stoc(command, "--config", path)

    load_planted(neo4j, 1)
    uri = f"bolt://127.0.0.1:{deaf_port}"
    assert_refused(run({}, uri=uri), 1, f"Cannot reach Neo4j at {uri}")
    assert_refused(run({}, password="not it"), 1, "refused the password of user 'neo4j'")
    assert_refused(run({"node_labels": ["Persn"]}), 2, "label 'Persn'. Did you mean 'Person'?")


@pytest.mark.slow
@pytest.mark.usefixtures("own_signals")
def test_an_unreachable_broker_is_named(stoc, files, deaf_port, tmp_path):
    address = f"127.0.0.1:{deaf_port}"
    tables = {"files": files, "kafka": {"bootstrap_servers": [address]}, "http": {"port": 0}}
    outcome = stoc("serve", "--config", write_config(tmp_path / "stoc.toml", tables))
    assert_refused(outcome, 1, f"Kafka at {address} does not answer")


@pytest.mark.slow
def test_serves_until_terminated(files, tmp_path):
    config = write_config(tmp_path / "stoc.toml", {"files": files, "http": {"port": 0}})
    command = [*STOC, "serve", "--config", config]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            ready = next(line for line in process.stderr if "Ready" in line)
            address = re.search(r"http://[\d.:]+", ready)[0]
            with httpx.Client(base_url=address, trust_env=False) as http:
                assert http.get("/v1/community?node=3").json()["node"] == "3"
                unknown = http.get("/v1/community?node=zed").json()
                assert "No node has the key 'zed'" in unknown["error"]
                process.terminate()
                rest = process.stderr.read()
            assert process.wait() == 0
            assert re.fullmatch(r".* INFO Stopped\n", rest)
        finally:
            process.kill()


def test_help_loads_no_kernel_and_no_client():
    command = [sys.executable, "-X", "importtime", "-m", "stoc", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "cluster" in done.stdout
    assert "typer" in imported
    assert not imported & {"numba", "neo4j", "kafka", "fastapi"}


def test_only_members_are_listed_and_scored(stoc, tmp_path):
    labels = {"a": "Person", "b": "Person", "c": "Person", "phone": "Phone"}
    write_csv(tmp_path / "nodes.csv", [["id", ":LABEL"], *labels.items()])
    write_csv(tmp_path / "edges.csv", [["source", "target"], ["a", "phone"], ["b", "phone"]])
    write_csv(tmp_path / "truth.csv", [["id", "label"], *zip(labels, "xxyy", strict=True)])
    tables = {
        "files": {"nodes": "nodes.csv", "edges": "edges.csv"},
        "graph": {"members": ["Person"]},
        "labelings": {"ring": {"method": "components"}},
    }
    config = write_config(tmp_path / "stoc.toml", tables)
    outcome = stoc("cluster", "--config", config, "--out", "out.csv", "--truth", "truth.csv")
    assert (tmp_path / "out.csv").read_text() == "id,ring\na,0\nb,0\nc,1\n"
    assert "AMI 1.000, ARI 1.000, NMI 1.000, on 3 nodes" in outcome.out
    assert re.search(r"Members +3, with 1 carrier", outcome.out)
