"""How alike two nodes are by their values, before it is known which attributes matter."""

import numpy as np

from stoc.spark.graph import Layout, Rows
from stoc_core.attributes.encoders import ENCODERS
from stoc_core.leiden.objective import FULL_PROFILE
from stoc_core.methods.blend.attributes.projection import (
    Projection,
    WeightedEncoder,
    learn_projection,
)
from stoc_core.methods.blend.profiles import ByteProfiles
from stoc_core.runtime.blas import serial_blas
from stoc_core.runtime.jit import kernel, wide
from stoc_core.storage.arrays import NONE, Floats, Ints, Longs, unique

_NODES, _PAIRS = 2**13, 2**14
_CANDIDATES = 64
_FOR_THE_LINK = 8


@serial_blas()
def first_projection(layout: Layout, rows: Rows, links: Ints) -> Projection:
    """Of all attributes, on the directions in which the ends of these true `links` agree."""
    links = links[:: 1 + len(links) // _PAIRS]
    taught = unique(np.arange(min(len(rows.numbers), _NODES), dtype=np.int32), links.ravel())
    features, encoders = layout.features_of(rows.take(taught)), {}
    nodes, pairs = np.arange(len(taught), dtype=np.int32), np.searchsorted(taught, links)
    for name, attribute in layout.attributes.items():
        if len(holders := nodes[features.has(name, nodes)]):
            encoder = ENCODERS[attribute.kind](features, name, holders)
            encoders[name] = WeightedEncoder(encoder, attribute.weight, np.zeros(1, np.bool_))
    partitions = np.zeros_like(nodes)
    return learn_projection(
        features, encoders, nodes, partitions, pairs.astype(np.int32), len(pairs)
    )[0]


@kernel
def most_alike(
    profiles: ByteProfiles, near: Ints, far: Ints, offered: Ints, runs: Longs, lots: Floats
) -> Ints:
    """For each edge a stand-in for its far end, from its run of the `offered` nodes, or NONE.

    Of a few drawn by lot it takes the one that is most like the far end, and as like the near end
    as that is. Without the second, links would seem to follow values less than they do.
    """
    chosen = np.full(len(near), NONE, np.int32)
    for edge in range(len(near)):
        first, count = runs[edge, 0], runs[edge, 1] - runs[edge, 0]
        tries, least = min(count, _CANDIDATES), np.inf
        source, target = profiles[near[edge]], profiles[far[edge]]
        for each in range(tries):
            node = offered[first + (int(lots[edge] * count) + each * count // tries) % count]
            distance = towards_source = 0
            for axis in range(len(target)):
                step = wide(profiles[node, axis]) - wide(target[axis])
                distance += step * step
                towards_source += step * wide(source[axis])
            cost = distance + _FOR_THE_LINK * (towards_source / FULL_PROFILE) ** 2
            if cost < least and node != near[edge]:
                chosen[edge], least = node, cost
    return chosen
