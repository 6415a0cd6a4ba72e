"""The levels of `blend` on a real Neo4j: under random writes, a re-read and a restart."""

from itertools import combinations, product
from random import Random

import pytest

from tests.stoc.service.application import Application
from tests.stoc.service.harness import assert_close, eventually, running_service

PROPERTIES = ["community", "community_1", "community_2"]
STREETS = ["".join(digits) for digits in product("01234", "01", "012")]
"""Each names its region, its town and itself. A person's key starts with the street."""
HOUSES = "abcdefgh"
CHANCES = [0.001, 0.13, 0.4, 1]
"""Of a link between two people, by the number of digits that their keys start with alike."""


def are_linked(one, other, random):
    alike = max(depth for depth in range(4) if one[:depth] == other[:depth])
    return random.random() < CHANCES[alike]


def properties_of(key):
    return {"region": f"r{key[:1]}", "town": f"t{key[:2]}", "street": f"s{key[:3]}"}


def load(neo4j, people, random):
    neo4j.run(
        "UNWIND $rows AS row CREATE (n:Person) SET n = row WITH collect(n) AS nodes "
        "UNWIND $edges AS edge WITH nodes[edge[0]] AS a, nodes[edge[1]] AS b "
        "CREATE (a)-[:KNOWS]->(b)",
        rows=[{"id": key, **properties_of(key)} for key in people],
        edges=[
            [a, b]
            for a, b in combinations(range(len(people)), 2)
            if are_linked(people[a], people[b], random)
        ],
    )


def write_at_random(application, people, random):
    key = random.choice(STREETS) + random.choice(HOUSES + "ijkl")
    if key not in people:
        application.create(key, **properties_of(key))
        for other in people:
            if are_linked(key, other, random):
                application.link(key, other)
        people.append(key)
        return
    match random.choice(["link", "unlink", "set", "delete"]):
        case "link":
            application.link(key, random.choice(people))
        case "unlink":
            application.unlink(key)
        case "set":
            application.replace_properties(key, **properties_of(key))
        case "delete":
            application.delete(key)
            people.remove(key)


def stored_levels(service, neo4j):
    return [service.stored_labels(neo4j, name) for name in PROPERTIES]


def versions(service, level, **since):
    listed = service.get("communities", level=level, **since)["communities"]
    return {each["communityId"]: each["version"] for each in listed}


def changed_ids(before, after):
    """The communities that gained or lost a member."""
    return {label for _, label in before.items() ^ after.items()}


@pytest.mark.thorough
def test_levels_last_through_writes_a_new_read_and_a_restart(neo4j, stream, servers):
    random, people = Random(1), [street + house for street in STREETS for house in HOUSES]
    load(neo4j, people, random)
    application = Application(neo4j)
    config = servers | {"graph": {"key": "id"}, "labelings": {"community": {"levels": 2}}}

    with running_service(config) as service:
        for _ in range(3):
            before, since = stored_levels(service, neo4j), service.get("communities")["version"]
            for _ in range(25):
                write_at_random(application, people, random)
                if random.random() < 0.3:
                    stream.send(application.take_outbox())
            stream.send(application.take_outbox())
            service.assert_current(neo4j)
            for level, labels in enumerate(stored_levels(service, neo4j)):
                assert_close(labels, {key: key[: level + 1] for key in people})
                answer = service.get("communities", level=level, since=since)
                listed = {each["communityId"] for each in answer["communities"]}
                assert answer["complete"]
                assert changed_ids(before[level], labels) <= listed | {*answer["retired"]}

        before, since = stored_levels(service, neo4j), service.get("communities")["version"]
        known = [versions(service, level) for level in range(3)]
        gone = people.pop()
        application.delete(gone)  # its message is never sent
        stream.delete()
        eventually(lambda: service.status()["rereads"])
        service.assert_current(neo4j)
        touched = [labels.pop(gone) for labels in before]
        assert stored_levels(service, neo4j) == before
        for level in range(3):
            changed = versions(service, level, since=since)
            assert list(changed) == [touched[level]]
            assert versions(service, level) == known[level] | changed

    with running_service(config) as service:
        assert service.assert_current(neo4j)["nodePropertiesWritten"] == 0
        assert stored_levels(service, neo4j) == before
