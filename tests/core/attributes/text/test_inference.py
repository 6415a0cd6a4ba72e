"""Which columns are prose, whatever they are called and wherever they come from."""

import json
import tomllib
from datetime import datetime, timedelta
from random import Random

import networkx as nx
import pandas as pd
import pytest

import stoc
from stoc_core.attributes.inference import infer_attributes
from tests.changes import PutNode
from tests.core.attributes.text.library import SUBJECTS, blurb, books, title
from tests.model import Model
from tests.stoc.service.command import call

GIVEN = ["Ada", "Bo", "Carmen", "Dmitri", "Élise", "Farid", "Greta", "Hiro", "Ines", "Jonas"]
FAMILY = ["Adler", "Brandt", "Costa", "Dubois", "Eriksen", "García", "Haddad", "Ito", "Jansen"]
FAMILY += ["Kowal", "Lund", "Moreau", "Novak", "Okafor", "Petrov", "Rossi", "Silva", "Tanaka"]
WORDS = " ".join(SUBJECTS["english"]).split()
ROLES = ["Senior Sales Representative", "Vice President of Sales", "New York", "head of the shop"]
TAGS = [" ".join(WORDS[start : start + 3]) for start in range(12)]


def name(random):
    return " ".join([*random.sample(GIVEN, 2), random.choice(FAMILY)])


def some(random, items, count, between=""):
    return between.join(random.choices(items, k=count))


COLUMNS = {
    "text": {
        "titles": lambda r: title(r, r.randrange(3)),
        "titles of nouns": lambda r: some(r, WORDS, r.randint(3, 8), " ").title(),
        "titles of three nouns": lambda r: some(r, WORDS, 3, " ").title(),
        "capitals": lambda r: title(r, 0).upper(),
        "films": lambda r: f"{title(r, 1)} ({r.randint(1950, 2020)})",
        "sentences": lambda r: blurb(r, r.randrange(3)),
        "with numbers": lambda r: f"{blurb(r, 0)} Weighs {r.randrange(99)} kg, 2 in a box.",
        "tickets": lambda r: f"Ticket {r.randrange(999)}: {some(r, WORDS, 3, ' ')} on floor 2",
        "half placeholders": lambda r: r.choice(["None yet", blurb(r, 0)]),
        "half missing": lambda r: r.choice([None, blurb(r, 0)]),
        "repeated abstracts": lambda r: " ".join([blurb(Random(r.randrange(25)), 0)] * 3).replace(
            ";", ","
        ),
        "lists of sentences": lambda r: [f"{title(r, 0)}." for _ in range(3)],
        **{
            language: lambda r, language=language: title(r, r.randrange(3), language)
            for language in ("chinese", "japanese", "thai", "hindi")
        },
    },
    "categorical": {"roles": lambda r: r.choice(ROLES)},
    "set": {
        "tags": lambda r: r.sample(TAGS, r.randint(1, 4)),
        "mostly one tag": lambda r: r.sample(TAGS, r.choice([1, 1, 1, 2])),
        "authors": lambda r: [name(r) for _ in range(3)],
    },
    None: {
        "names": name,
        "long names": lambda r: f"Dr. {name(r)} van der {r.choice(FAMILY)} Jr.",
        "names in capitals": lambda r: name(r).upper(),
        "names with commas": lambda r: ", ".join(name(r) for _ in range(3)),
        "chinese names": lambda r: some(r, "王李张伟芳娜敏静丽强磊军洋勇艳杰", 3),
        "thai names": lambda r: f"{some(r, 'กขคงจชดตนบปมยรลวส', 8)} {some(r, 'กขคงจชดต', 9)}",
        "firms": lambda r: f"{some(r, FAMILY, 2, ' & ')} {some(r, WORDS, 2, ' ').title()} Ltd.",
        "partnerships": lambda r: f"{some(r, FAMILY, 2, ', ')} and {r.choice(FAMILY)}",
        "chinese firms": lambda r: f"北京{some(r, '华夏东方天地金海龙新', 4)}科技有限公司",
        "e-mail": lambda r: f"{name(r).lower().replace(' ', '.')}@example.org",
        "mailboxes": lambda r: f"{name(r)} <{r.randrange(10**6)}@example.org>",
        "urls": lambda r: f"https://example.org/{title(r, 0, 'chinese')}/{r.choice(WORDS)}",
        "addresses": lambda r: f"{r.randrange(999)} {r.choice(FAMILY)} Park Road, New Town",
        "french addresses": lambda r: f"{r.randrange(999)} rue de la {r.choice(WORDS)}",
        "japanese addresses": lambda r: f"東京都港区芝公園{r.randrange(99)}丁目{r.randrange(99)}番",
        "phones": lambda r: f"+44 20 {r.randrange(9999)} {r.randrange(9999)}",
        "codes": lambda r: " ".join(f"AB{r.randrange(99)}" for _ in range(4)),
        "hashes": lambda r: f"{r.getrandbits(128):x}",
        "dates": lambda r: f"{datetime(2000, 1, 1) + timedelta(r.randrange(9999)):%A the %d %B %Y}",
        "json": lambda r: json.dumps({word: r.choice(WORDS) for word in WORDS[:4]}),
    },
}


@pytest.mark.parametrize(
    ("kind", "column"), [(kind, column) for kind in COLUMNS for column in COLUMNS[kind]]
)
def test_the_values_tell_the_kind(kind, column, tmp_path):
    random = Random(1)
    values = [COLUMNS[kind][column](random) for _ in range(150)]
    named = "name" if kind == "text" else "description"
    graph = Model(PutNode(str(key), (), {named: each}) for key, each in enumerate(values)).graph()
    cells = [";".join(each) if isinstance(each, list) else each for each in values]
    pd.DataFrame({named: cells}).to_csv(tmp_path / "nodes.csv", index_label="id")

    inferred = infer_attributes(graph, None)
    assert {each.kind for each in inferred.attributes.values()} == {kind} - {None}
    assert infer_attributes(stoc.read_files(tmp_path / "nodes.csv"), None) == inferred


@pytest.mark.parametrize("piece", ["x", "more of it; "])
def test_a_huge_value_does_not_decide_for_its_column(piece, tmp_path):
    titles = [each["about"] for each in books(30).properties.values()]
    cells = [piece * (2**21 // len(piece)), *titles]
    pd.DataFrame({"about": cells}).to_csv(tmp_path / "nodes.csv", index_label="id")
    graph = stoc.read_files(tmp_path / "nodes.csv")
    assert infer_attributes(graph, None).attributes["about"].kind == "text"


@pytest.fixture
def frames():
    model = books(write=blurb)
    nodes = pd.DataFrame({"id": key, **each} for key, each in model.properties.items())
    edges = pd.DataFrame({"source": edge.source, "target": edge.target} for edge in model.edges)
    return nodes, edges


@pytest.mark.slow
@pytest.mark.parametrize("selection", [{}, {"attributes": {"about": "text"}}], ids=str)
def test_every_source_gives_the_same_result(frames, selection, tmp_path):
    nodes, edges = frames
    expected = stoc.cluster(books(write=blurb).graph())
    assert expected.tuned["attributes"]["about"]["kind"] == "text"

    nodes = nodes.sample(frac=1, random_state=0)
    edges.to_csv(tmp_path / "edges.csv", index=False)
    nodes.to_csv(tmp_path / "nodes.csv", index=False)
    nodes.to_parquet(tmp_path / "nodes.parquet", index=False)
    nodes.to_json(tmp_path / "nodes.jsonl", orient="records", lines=True)
    network = nx.from_pandas_edgelist(edges, create_using=nx.MultiDiGraph)
    network.add_nodes_from((key, {"about": text}) for key, text in nodes.to_numpy())
    for graph in [
        *(stoc.read_files(f, tmp_path / "edges.csv", **selection) for f in tmp_path.glob("nodes*")),
        stoc.from_pandas(nodes, edges, **selection),
        stoc.from_networkx(network, **selection),
    ]:
        result = stoc.cluster(graph)
        assert (result.tuned, result.labels) == (expected.tuned, expected.labels)


def test_init_declares_prose(frames, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for frame, file in zip(frames, ["nodes.csv", "edges.csv"], strict=True):
        frame.to_csv(file, index=False)
    assert call(capsys, "init", "--nodes", "nodes.csv", "--edges", "edges.csv").status == 0
    assert tomllib.loads((tmp_path / "stoc.toml").read_text())["graph"] == {
        "attributes": {"about": "text"}
    }
    assert "about: text" in call(capsys, "cluster", "--config", "stoc.toml").out
