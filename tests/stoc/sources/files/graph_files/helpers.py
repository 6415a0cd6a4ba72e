from tests.stoc.sources.files.helpers import assert_properties, edges_of, nodes_of

__all__ = ["assert_properties", "edges_of", "keys_of", "nodes_of", "pairs_of", "warned"]


def keys_of(tables):
    return tables.nodes.keys.to_pylist()


def pairs_of(tables):
    return [(source, target, weight) for source, target, _, weight in edges_of(tables)]


def warned(tables, words):
    return any(words in warning for warning in tables.warnings)
