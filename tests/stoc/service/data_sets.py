"""Real data sets as Python values, and their way into Neo4j."""

import csv
from datetime import date


def read_rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def typed(row):
    """A row's properties, with the types that a database would give them."""
    return {name: _value(name, cell) for name, cell in row.items() if cell and name != ":LABEL"}


def _value(name, cell):
    if name == "venues":
        return cell.split(";")
    for kind in (int, float, date.fromisoformat):
        try:
            return kind(cell)
        except ValueError:
            continue
    return cell


class Store:
    """Commits rows in bulk, and returns the messages that announce them. The key is `id`."""

    def __init__(self, neo4j, label):
        self._neo4j, self._label = neo4j, label
        neo4j.run(f"CREATE CONSTRAINT FOR (n:{label}) REQUIRE n.id IS UNIQUE")
        self._ends = f"MATCH (a:{label} {{id: row[0]}}), (b:{label} {{id: row[1]}})"

    def create_nodes(self, rows):
        maps = [typed(row) for row in rows]
        self._neo4j.run(f"UNWIND $maps AS map CREATE (n:{self._label}) SET n = map", maps=maps)
        return [
            {"op": "node", "id": each["id"], "labels": [self._label], "properties": each}
            for each in maps
        ]

    def delete_nodes(self, rows):
        ids = [int(row["id"]) for row in rows]
        self._neo4j.run(f"MATCH (n:{self._label}) WHERE n.id IN $ids DETACH DELETE n", ids=ids)
        return [{"op": "delete-node", "id": key} for key in ids]

    def create_edges(self, rows):
        self._neo4j.run(
            f"UNWIND $rows AS row {self._ends} CREATE (a)-[:$(row[2])]->(b)",
            rows=[_edge(row) for row in rows],
        )
        return [_message("edge", row) for row in rows]

    def delete_edges(self, rows):
        self._neo4j.run(
            f"UNWIND $rows AS row {self._ends} MATCH (a)-[r]->(b) WHERE type(r) = row[2] DELETE r",
            rows=[_edge(row) for row in rows],
        )
        return [_message("delete-edge", row) for row in rows]


def _edge(row):
    return [int(row["source"]), int(row["target"]), row.get("type", "WROTE_WITH")]


def _message(op, row):
    return {"op": op, **dict(zip(["source", "target", "type"], _edge(row), strict=True))}
