import stoc
from tests.stoc.service.planted import PLANTED_OPTIONS


def outcome(graph, method="stoc"):
    """What two graphs have in common only if keys, edges and values were read alike."""
    result = stoc.cluster(graph, method, **PLANTED_OPTIONS)
    summary = result.summary()
    distances = {str(near.node): near.distance for near in result.similar(min(result.labels), 99)}
    return {
        "labels": {str(node): label for node, label in result.labels.items()},
        "distances": distances,
        **{name: summary[name] for name in ("tuned", "attributes", "relationshipCount")},
        "modularity": round(summary["modularity"], 9),
    }


def attributes(graph):
    """Each attribute's kind, and how many nodes have a usable value."""
    found = stoc.cluster(graph, "components").summary()["attributes"]
    return {name: (each["kind"], each["usable"]) for name, each in found.items()}


def edges(graph):
    links, types = graph.links.arrays, list(graph.types)
    return sorted(
        (*graph.keys.texts(links.ends[row]), types[links.types[row]], links.weights[row])
        for row in graph.links.rows()
    )
