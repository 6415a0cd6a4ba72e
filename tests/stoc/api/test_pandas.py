import sys
import uuid
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from neo4j.spatial import WGS84Point

import stoc
from tests.stoc.api.helpers import attributes, edges, outcome
from tests.stoc.service.planted import PLANTED_OPTIONS

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def nodes(files):
    return pd.read_csv(files["nodes"])


@pytest.fixture
def links(files):
    return pd.read_csv(files["edges"])


SHAPES = {
    "as read": lambda nodes: nodes,
    "shuffled": lambda nodes: nodes.sample(frac=1, random_state=1),
    "index": lambda nodes: nodes.set_index("id"),
    "index of another name": lambda nodes: nodes.set_index("id").rename_axis("person"),
    "row numbers": lambda nodes: nodes.drop(columns="id"),
    "row numbers beside names": lambda nodes: nodes.assign(name="n" + nodes.pop("id").astype(str)),
    "floats": lambda nodes: nodes.astype({"id": float}),
    "objects": lambda nodes: nodes.astype(object),
    "nullable": lambda nodes: nodes.convert_dtypes(),
    "arrow": lambda nodes: nodes.convert_dtypes(dtype_backend="pyarrow"),
    "categories": lambda nodes: nodes.astype({"id": "category", "city": "category"}),
    "lists": lambda nodes: nodes.assign(tags=nodes.tags.str.split(";")),
    "sets": lambda nodes: nodes.assign(tags=nodes.tags.str.split(";").map(set)),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_frames_give_what_files_give(graph, nodes, links, shape):
    read = stoc.from_pandas(SHAPES[shape](nodes), links.sample(frac=1, random_state=2))
    assert outcome(read) == outcome(graph)
    assert set(stoc.cluster(read, "stoc").labels) == set(range(24))


def test_a_real_graph_gives_what_its_files_give(shared_data):
    paths = [shared_data / "lazega" / name for name in ("nodes.csv", "edges.csv")]
    graph = stoc.from_pandas(*map(pd.read_csv, paths))
    assert outcome(graph, "blend") == outcome(stoc.read_files(*paths), "blend")


def test_columns_of_every_type():
    days = pd.to_datetime(["2024-01-01", "2024-02-01", "2024-02-01", None])
    columns = {
        "float": ([1.5, 2, 2, np.nan], "numeric"),
        "nullable": (pd.array([1, 2, 2, pd.NA]), "numeric"),
        "sparse": (pd.arrays.SparseArray([1, 2, 2, np.nan]), "numeric"),
        "mixed": ([Decimal("1.5"), "2", np.float32(2), pd.NA], "numeric"),
        "moment": (days.tz_localize("Europe/Rome"), "numeric"),
        "day": ([date(2024, 1, 1), datetime(2024, 1, 1, 12), "2024-01-02", pd.NaT], "numeric"),
        "month": (days.to_period("M"), "numeric"),
        "span": (days - days[0], "numeric"),
        "grade": (pd.Categorical([1, 2, 2, None], ordered=True), "numeric"),
        "postcode": (pd.Categorical([10115, 80331, 80331, None]), "categorical"),
        "band": (pd.cut([1, 15, 15, np.nan], [0, 10, 20]), "categorical"),
        "flag": ([True, False, False, None], "categorical"),
        "word": (["a", "b", "b", np.nan], "categorical"),
        "tags": ([["a", 1], ("b", "c"), "a", np.nan], "set"),
        "embedding": ([*np.float32([[0.5, 1], [1, 0.5], [0.1, 0]]), np.nan], "vector"),
        "place": ([*(WGS84Point((3, each)) for each in (1, 2, 3)), None], "point"),
        "broken": (pd.Series(["a\ud800", "b", "b", None], dtype=object), "categorical"),
        "home": ([*({"latitude": each, "longitude": 3} for each in (1, 2, 3)), None], "point"),
    }
    frame = pd.DataFrame({name: values for name, (values, _) in columns.items()})
    graph = stoc.from_pandas(frame)
    assert attributes(graph) == {name: (kind, 3) for name, (_, kind) in columns.items()}
    tuned = stoc.cluster(graph, "components").tuned["attributes"]
    assert tuned["span"]["range"] == [0, 31 * 86400]
    assert tuned["day"]["range"] == [days[0].timestamp(), days[0].timestamp() + 86400]
    declared = stoc.from_pandas(frame, attributes={"postcode": "numeric"})
    assert attributes(declared) == {"postcode": ("numeric", 3)}


def test_columns_of_other_names():
    people = pd.DataFrame({"login": ["ada", "bo", "x"], "kind": ["Person", "Person", "Phone"]})
    calls = pd.DataFrame({0: ["ada", "bo"], 1: "x", "how": ["OWNS", None], "n": [2, np.nan]})
    graph = stoc.from_pandas(
        *(people, calls),
        key="login",
        labels="kind",
        source=0,
        target=1,
        edge_type="how",
        weight="n",
        members=["Person"],
    )
    assert edges(graph) == [("ada", "x", "OWNS", 2), ("bo", "x", "", 1)]
    assert stoc.cluster(graph, "components").labels == {"ada": 0, "bo": 0}


def test_edges_alone_and_counted_by_groupby():
    calls = pd.DataFrame({"source": [1, 1, 2], "target": [2, 2, 3]})
    graph = stoc.from_pandas(edges=calls.value_counts().to_frame("weight"))
    assert edges(graph) == [("1", "2", "", 2), ("2", "3", "", 1)]


@pytest.mark.parametrize(
    "ids",
    [
        [2**63 - 1, 2**63 - 2, -1],
        ["007", "7", "NA"],
        [1, "two", 3.5],
        [uuid.UUID(int=each) for each in range(3)],
        [("a", 1), ("a", 2), ("b", 1)],
        list(pd.date_range("2024", periods=3)),
    ],
    ids=lambda ids: type(ids[-1]).__name__,
)
def test_ids_come_back_as_they_were(ids):
    links = pd.DataFrame({"source": ids[:1], "target": ids[1:2]})
    for nodes in pd.DataFrame({"id": ids}), pd.DataFrame({"name": list("abc")}, pd.Index(ids)):
        result = stoc.cluster(stoc.from_pandas(nodes, links), "components")
        assert result.labels == dict(zip(ids, [0, 0, 1], strict=True))
        assert result.to_pandas().community.to_dict() == result.labels


def test_a_result_joins_the_frame_it_came_from(nodes, links):
    nodes = nodes.sample(frac=1, random_state=1)
    result = stoc.cluster(stoc.from_pandas(nodes, links), "stoc", **PLANTED_OPTIONS)
    frame = result.to_pandas()
    assert frame.index.tolist() == nodes.id.tolist()
    joined = nodes.join(frame, on="id")
    assert joined.community.tolist() == nodes.id.map(result.labels).tolist()
    assert (joined.seed // 8 == joined.id // 8).all()
    communities = result.communities_to_pandas()
    assert communities["size"].to_dict() == result.communities()
    assert communities["name"][0] == result.describe(0)["name"]


def test_levels_and_nothing_as_frames(graph):
    result = stoc.cluster(graph, levels=1)
    assert result.to_pandas().community_1.to_dict() == result.labels_at(1)
    empty = stoc.cluster(stoc.from_pandas(pd.DataFrame(), pd.DataFrame(columns=["u", "v"])))
    assert empty.to_pandas().shape == (0, 1)
    assert (len(empty.communities_to_pandas()), empty.to_sets()) == (0, [])


PAIR = pd.DataFrame({"source": [1], "target": [2]})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "nothing to read"),
        ({"nodes": PAIR}, "Pass it as edges="),
        ({"edges": PAIR.assign(cost=1), "weight": "costs"}, "Did you mean 'cost'"),
        ({"nodes": [1]}, "nodes is a list"),
        ({"nodes": pd.DataFrame({"id": [1, 2, 1]})}, "nodes, rows 0 and 2: the id '1' is not uni"),
        ({"nodes": pd.DataFrame({"id": ["a", None]})}, "'id' names no node in row 1"),
        ({"nodes": pd.DataFrame({"id": [2.0**60]})}, "may have lost digits"),
        ({"nodes": pd.DataFrame({"id": [[1]]})}, "holds lists"),
        ({"nodes": pd.DataFrame({"login": [1]}), "key": "logn"}, "Did you mean 'login'"),
        ({"nodes": pd.DataFrame({"user": [1, 2, 3]}), "edges": PAIR}, "Pass key='user'"),
        ({"edges": PAIR.assign(target=np.nan)}, "'target' names no node in row 0"),
        ({"edges": PAIR.set_axis(["a", "b"], axis=1)}, "Name one with source="),
        ({"edges": PAIR, "wieght": "n"}, "Did you mean 'weight'"),
    ],
)
def test_faults_are_named(arguments, words):
    with pytest.raises(stoc.InputError, match=words):
        stoc.from_pandas(**arguments)


def test_what_is_skipped_is_said_at_the_call():
    with pytest.warns(UserWarning, match="weight is not a finite number") as caught:
        assert stoc.from_pandas(edges=PAIR.assign(weight=-1)).edge_count == 0
    assert caught[0].filename == __file__


def test_a_missing_library_is_named(graph, monkeypatch):
    result = stoc.cluster(graph)
    monkeypatch.setitem(sys.modules, "pandas", None)
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(ImportError, match=r"to_pandas needs pandas.*pip install pandas"):
        result.to_pandas()
    with pytest.raises(stoc.StocError, match="pip install networkx"):
        stoc.from_networkx(None)
