"""Community nodes as a user's queries see them, and as the service says that they should be."""

FIELDS = ("size", "name", "version", "contentVersion")


def add_cliques(neo4j, label="Person", size=4, **groups):
    """For each name a clique of nodes with the ids `NAME0`, `NAME1`... and these properties."""
    neo4j.run(
        f"UNWIND keys($groups) AS name UNWIND range(0, $size - 1) AS i CREATE (n:{label}) "
        "SET n = $groups[name], n.id = name + i WITH name, collect(n) AS nodes "
        "UNWIND nodes AS a UNWIND nodes AS b WITH a, b WHERE a.id < b.id CREATE (a)-[:KNOWS]->(b)",
        groups=groups,
        size=size,
    )


def link(neo4j, one, other):
    neo4j.run("MATCH (a {id: $a}), (b {id: $b}) CREATE (a)-[:KNOWS]->(b)", a=one, b=other)


def everything(neo4j):
    """Our nodes and all their relationships, in a form in which any rewrite shows."""
    rows = neo4j.run(
        "MATCH (c:_Stoc_Community_) RETURN elementId(c) AS element, properties(c) AS properties, "
        "[(c)-[r]-(n) | elementId(r) + elementId(n)] AS links"
    )
    return {row["element"]: (row["properties"], sorted(row["links"])) for row in rows}


def stored(neo4j):
    """By graph-builder's id: the fields, the parents, and the members at any depth."""
    rows = neo4j.run(
        "MATCH (c:__Community__:_Stoc_Community_) WHERE NOT coalesce(c.retired, false) "
        "RETURN c.id AS id, [name IN $fields | c[name]] AS fields, c.level AS level, "
        "[(c)-[:PARENT_COMMUNITY]->(p) | p.id] AS parents, "
        "COLLECT { MATCH (c)<-[:PARENT_COMMUNITY*0..]-()<-[:IN_COMMUNITY]-(e:!Note) "
        "RETURN e.id ORDER BY e.id } AS members",
        fields=FIELDS,
    )
    found = {row.pop("id"): row for row in rows}
    return found if len(found) == len(rows) else rows


def served(service, labeling="community"):
    finest, wanted = len(service.config.labelings[labeling].outputs(labeling)) - 1, {}
    for depth in range(finest + 1):
        ask, level = {"labeling": labeling, "level": depth}, finest - depth
        for each in service.get("communities", **ask)["communities"]:
            wanted[f"{level}-{each['communityId']}"] = {
                "fields": [each[name] for name in FIELDS],
                "level": level,
                "parents": [f"{level + 1}-{each['parentId']}"] if depth else [],
                "members": service.get(f"communities/{each['communityId']}", **ask)["members"],
            }
    return wanted


def assert_current(service, neo4j):
    service.wait()
    assert stored(neo4j) == served(service)


def node_of(neo4j, member):
    [row] = neo4j.run("MATCH ({id: $id})-[:IN_COMMUNITY]->(c) RETURN c", id=member)
    return row["c"]
