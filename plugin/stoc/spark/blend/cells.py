"""A rough sorting of nodes by their values alone, before it is known which of those matter."""

from typing import NamedTuple

import numpy as np

from stoc.spark.blend.profiles import projected
from stoc.spark.graph import Layout, Rows
from stoc_core.attributes.encoders import ENCODERS
from stoc_core.methods.blend.attributes.projection import WeightedEncoder, learn_projection
from stoc_core.methods.blend.profiles import ByteProfiles, in_bytes
from stoc_core.storage.arrays import Floats, Ints, Longs, Tree

_MOST_CELLS, _NODES_A_CELL = 64, 128
_ROUNDS = 8
_SAMPLE = 2**13


class Cells(NamedTuple):
    """The clusters of k-means, on the principal components of all attributes."""

    projection: Tree
    centres: Floats

    @staticmethod
    def fit(layout: Layout, rows: Rows) -> "Cells | None":
        """On nodes in random order. None if their values do not vary."""
        nodes = np.arange(min(len(rows.numbers), _SAMPLE), dtype=np.int32)
        features, encoders = layout.features_of(rows.take(nodes)), {}
        for name, attribute in layout.attributes.items():
            if len(holders := nodes[features.has(name, nodes)]):
                encoder = ENCODERS[attribute.kind](features, name, holders)
                encoders[name] = WeightedEncoder(encoder, attribute.weight, np.zeros(1, np.bool_))
        partitions, no_pairs = np.zeros_like(nodes), np.empty((0, 2), np.int32)
        projection = learn_projection(features, encoders, nodes, partitions, no_pairs, 0)[0]
        if not projection.dimensions:
            return None
        profiles = in_bytes(projection(features, nodes, partitions))
        count = min(len(nodes) // _NODES_A_CELL + 2, _MOST_CELLS)
        centres = directions(profiles[profiles.any(axis=1)][:count].astype(np.float64))
        for _ in range(_ROUNDS):
            sums = np.zeros_like(centres)
            np.add.at(sums, nearest(centres, profiles), profiles.astype(np.float64))
            centres = directions(sums)
        return Cells(projection.save(), centres)

    def of(self, layout: Layout, rows: Rows) -> Longs:
        nodes = np.arange(len(rows.numbers), dtype=np.int32)
        profiles = projected(layout, self.projection, rows, nodes)
        return nearest(self.centres, profiles).astype(np.int64)


def directions(sums: Floats) -> Floats:
    """In whole numbers, so that the nearest does not depend on how a product is summed."""
    return np.asarray(np.rint(2**20 * sums / np.linalg.norm(sums, axis=1, keepdims=True).clip(1)))


def nearest(centres: Floats, profiles: ByteProfiles) -> Ints:
    return np.asarray((profiles @ centres.T).argmax(axis=1), np.int32)
