"""The queries of docs/tools.md and of the NeoDash board, on a graph with known answers."""

import json
import re
import tomllib
from itertools import combinations, product

from tests import ROOT
from tests.plugin.rig import on_one_release
from tests.stoc.service.harness import eventually

DOCS = ROOT / "docs"
PAGE = (DOCS / "tools.md").read_text()
BOARD = json.loads((DOCS / "boards" / "neodash.json").read_text())
CARDS = {card["title"]: card for page in BOARD["pages"] for card in page["reports"]}

TOWNS = {"Oslo": 8, "Rome": 7, "Lima": 5}
"""In each, all know each other but the first and the second. The last of Lima has three abroad."""
ABROAD = [("Lima4", "Oslo7"), ("Lima4", "Oslo6"), ("Lima4", "Rome6")]


def load_towns(database):
    people = {f"{city}{n}": city for city, size in TOWNS.items() for n in range(size)}
    inside = [
        (a, b)
        for a, b in combinations(people, 2)
        if people[a] == people[b] and (a[-1], b[-1]) != ("0", "1")
    ]
    database.run(
        "UNWIND keys($people) AS name CREATE (:Person {name: name, city: $people[name]})",
        people=people,
    )
    database.run(
        "UNWIND $links AS link MATCH (a:Person {name: link[0]}), (b:Person {name: link[1]}) "
        "CREATE (a)-[:KNOWS]->(b)",
        links=inside + ABROAD,
    )


class Queries:
    """Gives rows as tuples, with names for nodes, and keeps track of what is yet to be run."""

    def __init__(self, database, queries):
        self._database, self._queries, self.unrun = database, queries, set(queries)

    def __call__(self, title, **parameters):
        self.unrun.discard(title)
        rows = self._database.run(self._queries[title], **parameters)
        return [tuple(map(_short, row.values())) for row in rows]


def _short(value):
    """The driver gives a node as a dict, and a relationship as a tuple around its type."""
    return value["name"] if type(value) is dict else value[1] if type(value) is tuple else value


@on_one_release
def test_the_cookbook_and_the_board(plugin_server, database):
    load_towns(database)
    [tables] = re.findall(r"(?s)```toml\n(.*?)```", PAGE)
    cookbook = dict(re.findall(r"(?s)\n\*\*(.*?)\.?\*\*.*?```cypher\n(.*?)```", PAGE))
    assert len(cookbook) == PAGE.count("```cypher")
    with plugin_server.service(graph={"key": "name"}, **tomllib.loads(tables)) as service:
        eventually(lambda: not service.status()["pendingWrites"])
        check_cookbook(Queries(database, cookbook), database)
        check_board(Queries(database, {title: CARDS[title]["query"] for title in CARDS}), database)

        options = {"writeProperty": "town", "writeSize": True, "writeStrength": True}
        database.run("CALL stoc.cluster.write($options)", options=options)
        [row] = database.run("MATCH (n {name: 'Lima4'}) RETURN n.town_size, n.town_strength")
        assert [*row.values()] == [12, round(11 / 13, 2)]  # Lima has joined Rome


def check_cookbook(ask, database):
    assert ask("Recommendations", name="Oslo0") == [("Oslo1", 6)]
    assert ask("Recommendations", name="Oslo7") == []  # the other Limans are of another community
    assert ask("Outliers") == [("Lima4", "Lima", 0.57)]
    [(name, firmness, second, score)] = ask("Second choices")
    assert (name, second, firmness > score) == ("Lima4", 0, True)
    assert ask("Bridges") == [("Lima4", 2, 3), ("Oslo6", 1, 1), ("Oslo7", 1, 1), ("Rome6", 1, 1)]

    scene = ask("A search phrase", name="Lima0")
    assert {node for node, _, _ in scene} == {f"Lima{n}" for n in range(5)}
    assert sum(link == "KNOWS" for _, link, _ in scene) == 9
    rows = database.run("MATCH (n {city: 'Lima'}) RETURN elementId(n) AS id LIMIT 2")
    scene = ask("A scene action", nodes=[row["id"] for row in rows])
    assert sorted((node, other) for node, _, other in scene) == sorted(ABROAD)

    assert ask("Sizes") == [*TOWNS.items()]
    assert ask("Links between communities") == [("Oslo", "Lima", 2), ("Rome", "Lima", 1)]
    assert not ask.unrun


def check_board(ask, database):
    assert (ask("Communities"), ask("Members")) == ([(3,)], [(20,)])
    assert ask("The largest") == [("0: Oslo", 8), ("1: Rome", 7), ("2: Lima", 5)]
    chart = CARDS["The largest"]
    columns = [chart["selection"][role] for role in ("index", "value")]
    assert [*database.run(chart["query"])[0]] == columns
    assert ask("All communities")[1:] == [(1, "Rome", 7, 0.98), (2, "Lima", 5, 0.91)]
    bridges = ask("Bridges: members linked to the most other communities")
    assert bridges == [
        ("Lima4", 2, 2, 3),
        ("Oslo6", 0, 1, 1),
        ("Oslo7", 0, 1, 1),
        ("Rome6", 1, 1, 1),
    ]

    assert ask("Its size", **BOARD["settings"]["parameters"]) == [(8,)]
    [(value, display)] = ask("Choose by id or name", input="lim")
    chosen = {CARDS["Choose by id or name"]["settings"]["parameterName"]: value}
    assert (display, ask("Its size", **chosen)) == ("2: Lima", [(5,)])
    assert ask("Its members, the least tied first", **chosen)[:2] == [("Lima4", 0.57), ("Lima0", 1)]
    assert len(ask("Up to 100 members, and their neighbours", **chosen)) == 2 * 9 + len(ABROAD)

    assert ask("Status") == [(True, "none", 0, 0, 20, 27 + 20 + 9 + len(ABROAD))]
    assert ask("What sets each community apart")[2] == (2, "Lima", "city", "Lima", 100, 25)
    assert ask("Latest splits and merges") == []
    database.run(
        "MATCH (a {city: 'Lima'}), (b {city: 'Rome'}) MERGE (a)-[:KNOWS]->(b) SET a.city = 'Rome'"
    )
    database.run("CALL stoc.await()")
    database.run("CALL stoc.retune()")
    assert [row[1:] for row in ask("Latest splits and merges")] == [("merge", 2, 5, 1)]
    assert not ask.unrun


def test_the_cards_are_whole_and_do_not_overlap():
    assert len({card["id"] for card in CARDS.values()}) == len(CARDS)
    for page in BOARD["pages"]:
        cells = [
            cell
            for card in page["reports"]
            for cell in product(
                range(card["x"], card["x"] + card["width"]),
                range(card["y"], card["y"] + card["height"]),
            )
        ]
        assert sorted(cells) == [*product(range(24), range(10))], page["title"]
