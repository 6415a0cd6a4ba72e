"""Two tenants that each have an Ada."""

import json
import tomllib

import pytest

from stoc_core.errors import InputError
from tests.stoc.service.command import call
from tests.stoc.sources.files.helpers import pairs_of

KEY = ["team", "login"]
NODES = "team,login,age\nacme,Ada,30\nacme,AC/DC,31\n7,Ada,60\n7,Bo,61\n"
WITH_IDS = "id,team,login,age\n1,acme,Ada,30\n2,acme,AC/DC,31\n3,7,Ada,60\n4,7,Bo,61\n"
KEYS = ["acme/Ada", r"acme/AC\/DC", "7/Ada", "7/Bo"]
PAIRS = [tuple(KEYS[:2]), tuple(KEYS[2:])]
SHARED = "team,source,target\nacme,Ada,AC/DC\n7,Ada,Bo\n"
WHOLE = "source,target\nacme/Ada,acme/AC\\/DC\n7/Ada,7/Bo\n"
APART = "acme,Ada,acme,AC/DC\n7,Ada,7,Bo\n"


@pytest.mark.parametrize("nodes", [NODES, WITH_IDS, None], ids=["nodes", "with ids", "none"])
@pytest.mark.parametrize(
    "edges",
    [
        SHARED,
        WHOLE,
        f"source_team,source,target_team,target\n{APART}",
        f"Source Team,Source Login,Target Team,Target Login\n{APART}",
        "team,source_login,target_login\nacme,Ada,AC/DC\n7,Ada,Bo\n",
    ],
)
def test_edges_name_their_ends_in_any_way(read, nodes, edges):
    tables = read(nodes, edges, key=KEY)
    assert sorted(tables.nodes.keys.to_pylist()) == sorted(KEYS)
    assert (pairs_of(tables), tables.warnings) == (PAIRS, [])


@pytest.mark.parametrize(
    ("nodes", "edges"),
    [
        (WITH_IDS, "source,target\n1,2\n3,4\n"),
        (WITH_IDS.replace("id,", ":ID,"), ":START_ID,:END_ID\n1,2\n3,4\n"),
        ("id,age\n" + "".join(f"{key},1\n" for key in KEYS), WHOLE),
        (NODES.replace("team,login", "Team,Login"), SHARED),
    ],
)
def test_other_node_files(read, nodes, edges):
    tables = read(nodes, edges, key=KEY)
    assert (tables.nodes.keys.to_pylist(), pairs_of(tables), tables.warnings) == (KEYS, PAIRS, [])
    assert set(tables.nodes.properties) <= {"age", *KEY}


def test_ids_win_over_a_column_of_tenants_that_they_do_not_need(read):
    assert pairs_of(read(WITH_IDS, "team,source,target\nacme,1,2\n7,3,4\n", key=KEY)) == PAIRS


def test_named_columns_and_a_weight(read):
    edges = "payer,payee,team,sum\nAda,Bo,7,2.5\n"
    tables = read(NODES, edges, {"source": "payer", "target": 2, "weight": "sum"}, key=KEY)
    assert (pairs_of(tables), tables.edges.weights.tolist()) == (PAIRS[1:], [2.5])


def test_the_last_part_is_enough_while_it_is_unique(read):
    tables = read(NODES.replace("7,Ada", "7,Cy"), "source,target\nAda,Bo\n", key=KEY)
    assert pairs_of(tables) == [("acme/Ada", "7/Bo")]


def test_a_key_for_each_label(read):
    nodes = "id,:LABEL,team,login,no\n1,Person,acme,Ada,\n2,Firm,acme,,5\n"
    tables = read(nodes, "source,target\n1,2\n", key={"Person": KEY, "Firm": "no"})
    assert pairs_of(tables) == [("Person:acme/Ada", "Firm:5")]


@pytest.mark.parametrize(
    ("nodes", "edges", "complaint"),
    [
        (NODES, "source,target\nAda,Bo\n", "only a part of the key. Add a column for 'team'"),
        (None, "source,target\nAda,Bo\n", "only a part of the key"),
        (NODES + "7,Bo,5\n", SHARED, "lines 5 and 6: the id '7/Bo' is not unique"),
        (NODES + ",Cy,5\n", SHARED, "line 6: the team is empty"),
        (NODES, SHARED + ",Ada,Bo\n", "line 4: the team is empty"),
        (NODES.replace("team", "club"), SHARED, "no column 'team', which is a part of the key"),
    ],
)
def test_faults_are_named(read, nodes, edges, complaint):
    with pytest.raises(InputError, match=complaint):
        read(nodes, edges, key=KEY)


def test_the_flag_is_repeated_for_cluster_and_init(capsys, save, tmp_path):
    files = "--nodes", save("n.csv", NODES), "--edges", save("e.csv", SHARED)
    flags = *files, "--key", "team", "--key", "login"
    truth = save("truth.csv", "team,login,kind\nacme,Ada,x\nacme,AC/DC,x\n7,Ada,y\n7,Bo,y\n")
    config = tmp_path / "stoc.toml"
    assert call(capsys, "init", *flags, "--config", config).status == 0
    assert tomllib.loads(config.read_text())["graph"]["key"] == KEY
    for source in (flags, ("--config", config)):
        options = "--method", "components", "--truth", truth, "--out", tmp_path / "out.csv"
        outcome = call(capsys, "cluster", *source, *options, "--json")
        assert (outcome.status, outcome.err) == (0, "")
        assert json.loads(outcome.out)["truth"]["ari"] == 1
        written = (tmp_path / "out.csv").read_text().replace('"', "").splitlines()
        assert [line.split(",")[0] for line in written[1:]] == sorted(KEYS)
