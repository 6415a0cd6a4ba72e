"""In every format, a key of two properties acts as one property that holds its text."""

from random import Random

import pytest

import stoc
from stoc.ingest.offline import batch_of
from stoc_core.graph.selection import Selection
from tests.model import Model
from tests.stoc.ingest.test_formats import History, Paper, contents
from tests.stoc.ingest.test_offline import decoded
from tests.stoc.ingest.via.towns import values_in
from tests.streaming.formats import Edge, Node, created, updated

TEAMS = {"a/b": r"a\/b", "007": "007", 7.0: "7"}


class Tenants(History):
    def _free_key(self):
        taken = {node.properties["whole"] for node in self.nodes.values()}
        keys = (
            {"team": team, "id": number, "whole": f"{text}/{number}"}
            for team, text in TEAMS.items()
            for number in range(len(taken) // 3 + 2)
        )
        return self._random.choice([key for key in keys if key["whole"] not in taken])


@pytest.mark.parametrize(
    "name",
    ["plain", "plugin", "extended-full-change-envelope", "compact-diff-entity-json", "streams"],
)
@pytest.mark.parametrize("by_label", [False, True])
def test_under_changes(name, by_label):
    history = Tenants(Random(name), Paper(), renames=name != "plain")
    history.extend(120)
    changes = decoded(history.steps, name, key="whole")

    def followed(key):
        # Without Neo4j, a patch of labels cannot tell the properties of another kind of key.
        key = {"Guest": key if "diff" in name else "whole", "Person": key} if by_label else key
        graph = Model(selection=Selection(key=key, attributes={"tags": "set"})).graph()
        for start in range(0, len(changes), 30):
            graph.settle(graph.apply(batch_of(changes[start : start + 30], graph)))
        nodes, edges = contents(graph)
        return {key: (labels, held.get("tags")) for key, (labels, held) in nodes.items()}, edges

    nodes, edges = followed(["team", "id"])
    assert min(len(nodes), len(edges)) > 5
    assert (nodes, edges) == followed("whole")


def test_a_via_attribute_follows_a_change_of_one_part(tmp_path):
    (tmp_path / "nodes.csv").write_text("team,id\n")
    attributes = {"city": {"via": "LIVES_IN"}}
    graph = stoc.read_files(tmp_path / "nodes.csv", key=["team", "id"], attributes=attributes)
    ada = Node(0, ("Person",), {"team": "007", "id": "ada"})
    city = Node(1, ("City",), {"team": "007", "id": "Oslo"})
    steps = [created(ada), created(city), created(Edge(0, ada, "LIVES_IN", city, {}))]
    steps.append(updated(city, city.having(id="Rome")))
    graph.settle(graph.apply(batch_of(decoded(steps, "compact-diff-entity-json"), graph)))
    assert values_in(graph, ["city"])["007/ada"] == {"city": {"007/Rome"}}
