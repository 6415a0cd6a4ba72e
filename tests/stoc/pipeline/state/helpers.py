"""What a client can see of a service, and what a crash leaves of it."""

import shutil
from itertools import count

from stoc_core.storage.arrays import NONE
from tests.stoc.service.harness import eventually

_images = count()


def shown(service):
    """By output property: the labels, each community's version, and the events."""
    seen = {}
    for name, options in service.config.labelings.items():
        for level, output in enumerate(options.outputs(name)):
            listed = service.get("communities", labeling=name, level=level)
            seen[output] = {
                "labels": labels_of(service, output),
                "version": listed["version"],
                "versions": {str(c["communityId"]): c["version"] for c in listed["communities"]},
                "events": service.get("history", labeling=name, level=level)["events"],
            }
    return seen


def labels_of(service, output="community"):
    """Straight from the engine, which spares a request for each community."""
    engine = service.engine
    with engine.lock.reading():
        nodes = engine.graph.members()
        keys, labels = engine.graph.keys.texts(nodes), engine.outputs[output].labels(nodes).tolist()
    return {key: label for key, label in zip(keys, labels, strict=True) if label != NONE}


def facts_of(graph):
    """Nodes and edges as plain values that know no slots."""
    nodes, links, rows = graph.nodes(), graph.links.arrays, graph.links.rows()
    keys, types = dict(zip(nodes.tolist(), graph.keys.texts(nodes), strict=True)), [*graph.types]
    edges = zip(*(c[rows].tolist() for c in (links.ends, links.types, links.weights)), strict=True)
    return {
        "nodes": {
            key: {"labels": [*graph.labels_of(node)], "properties": _properties_of(graph, node)}
            for node, key in keys.items()
        },
        "edges": sorted([keys[a], keys[b], types[kind], weight] for (a, b), kind, weight in edges),
    }


def _properties_of(graph, node):
    return {
        name: [value.form.name, [*map(float, value.numbers)], value.text.decode()]
        for name, value in graph.properties.of_node(node).items()
    }


def after_crash(service, config):
    """The configuration with a copy of the state folder, as kill -9 would leave it just now."""
    folder = service.config.state_dir
    eventually(lambda: not (folder / "checkpoint.draft").exists())
    image = folder.with_name(f"{folder.name}-{next(_images)}")
    return config | {"state_dir": shutil.copytree(folder, image)}


def checkpoints(config):
    return sorted(config["state_dir"].glob("checkpoint-*"))


def flip_byte(path, at=None):
    data = bytearray(path.read_bytes())
    data[len(data) // 2 if at is None else at] ^= 0x10
    path.write_bytes(data)


def warnings_of(service):
    return " ".join(service.status()["warnings"])
