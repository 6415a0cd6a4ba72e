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
    # Two short texts seldom share a word, and topics show sooner. Isolated members may help to
    # find those, but must not hide what the linked ones show by themselves.
    everyone = sample.encoder.rows(features, order[sample.holders[:_TOPIC_SAMPLE]])
    by_topic = [
        _of_rows(sparse.csr_array(rows @ _topics(some)), places) for some in (rows, everyone)
    ]
    return max(found, *by_topic, key=lambda each: each.significance)


def detail_within(
    features: Features, sample: AttributeSample, order: Ints, pairs: Ints, groups: Ints
) -> float:
    """Of what linked members of one group have in common, the share that others of it lack.

    It errs on the low side. `pairs` and `groups` are by position in `order`.
    """
    pairs = pairs[groups[pairs[:, 0]] == groups[pairs[:, 1]]]
    pairs = np.unique(np.sort(pairs[:: 1 + len(pairs) // (4 * _FEW_LINKS)]), axis=0)
    pairs = pairs[features.has(sample.name, order[pairs].ravel()).reshape(-1, 2).all(axis=1)]
    if len(pairs) < 2:
        return 0.0
    pairs = np.random.default_rng(0).permutation(pairs)[: 2 * _FEW_LINKS]
    nodes, places = np.unique(pairs, return_inverse=True)
    rows, (ones, others) = sample.encoder.rows(features, order[nodes]), places.reshape(-1, 2).T
    by_group = np.argsort(groups[pairs[:, 0]], kind="stable")
    fellows = np.empty_like(others)
    fellows[by_group] = np.roll(others[by_group], 1)
    linked, in_group, anyone = (
        (rows[ones] * rows[partners]).sum(axis=1) * (ones != partners)
        for partners in (others, fellows, np.roll(others, 1))
    )
    detail, whole = linked - in_group, (linked - anyone).mean()
    return float((detail.mean() - detail.std() / len(detail) ** 0.5) / whole) if whole > 0 else 0.0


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
