"""Whether linked members have more alike values than others do."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stoc_core.attributes.features import Features
from stoc_core.attributes.subspace import leading_directions
from stoc_core.methods.blend.attributes.samples import AttributeSample
from stoc_core.storage.arrays import Floats, Ints

SIGNIFICANT = 5.0
_FEW_LINKS = 2**11
_TOPICS, _TOPIC_SAMPLE = 8, 2**12


class Assortativity(NamedTuple):
    correlation: float
    """Of the values at the two ends of a link."""
    significance: float
    """In standard errors from none."""


def assortativity(
    features: Features, sample: AttributeSample, order: Ints, pairs: Ints
) -> Assortativity:
    """Over distinct pairs of nodes. `order` has the node at each of the sample's positions."""
    pairs = pairs[features.has(sample.name, pairs[:, 0]) & features.has(sample.name, pairs[:, 1])]
    if not len(pairs):
        return Assortativity(0.0, 0.0)
    nodes, places = np.unique(pairs, return_inverse=True)
    rows, places = sample.encoder.rows(features, nodes), places.reshape(-1, 2)
    found = _of_rows(rows, places)
    if found.significance > SIGNIFICANT or len(pairs) > _FEW_LINKS or not sample.has_many_values:
        return found
    # Two short texts seldom share a word. Topics, which all members help to find, show sooner.
    topics = _topics(sample.encoder.rows(features, order[sample.holders[:_TOPIC_SAMPLE]]))
    by_topic = _of_rows(sparse.csr_array(rows @ topics), places)
    return max(found, by_topic, key=lambda each: each.significance)


def _topics(rows: sparse.csr_array) -> Floats:
    """Their principal directions."""
    mean = rows.mean(axis=0)

    def covariance_times(basis: Floats) -> Floats:
        return np.asarray(rows.T @ (rows @ basis - mean @ basis))

    return leading_directions(covariance_times, rows.shape[1], _TOPICS)[1]


def _of_rows(rows: sparse.csr_array, pairs: NDArray[np.intp]) -> Assortativity:
    ones, others = (rows[side] for side in pairs.T)
    mean = (ones.sum(axis=0) + others.sum(axis=0)) / (2 * len(pairs))
    first, second = ones @ mean - mean @ mean, others @ mean
    products = (ones * others).sum(axis=1) - first - second
    spread = (ones.data @ ones.data + others.data @ others.data) / 2 - len(pairs) * mean @ mean
    total = max(float(products.sum()), 0.0)
    if spread < 1e-9 * len(pairs) or not total:
        return Assortativity(0.0, 0.0)
    # The error is pooled with that of strangers, or it would grow with the very agreement sought.
    strangers = np.roll(np.arange(len(pairs)), len(pairs) // 2)
    by_chance = (ones * others[strangers]).sum(axis=1) - first - second[strangers]
    error = np.sqrt((products @ products + by_chance @ by_chance) / 2)
    return Assortativity(total / float(spread), total / float(error))
