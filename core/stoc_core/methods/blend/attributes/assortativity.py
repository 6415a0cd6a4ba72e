"""Whether linked members have more alike values than others of their partition do."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stoc_core.attributes.features import Features
from stoc_core.attributes.subspace import leading_directions
from stoc_core.methods.blend.attributes.apart import partitions_of_columns, rolled, with_own_columns
from stoc_core.methods.blend.attributes.products import pair_products
from stoc_core.methods.blend.attributes.samples import AttributeSample
from stoc_core.methods.blend.attributes.walks import pair_codes
from stoc_core.methods.blend.layout import Layout
from stoc_core.storage.arrays import Floats, Ints, indices_of, sums_by, unique

SIGNIFICANT = 5.0
_FEW_LINKS = 2**11
_TOPICS, _TOPIC_SAMPLE = 8, 2**12
_FEWEST_TO_DISAGREE = 30
"""Links of one partition."""
_MOST_PARTITIONS = 16


class Assortativity(NamedTuple):
    correlation: float
    """Of the values at the two ends of a link."""
    significance: float
    """In standard errors from none: in all partitions together, or in the clearest."""
    absent_in: Ints = np.empty(0, np.int32)
    """The partitions that clearly lack what others show."""


def assortativity(
    features: Features, sample: AttributeSample, layout: Layout, pairs: Ints
) -> Assortativity:
    """Over distinct pairs of positions."""
    order = layout.order
    pairs = pairs[features.has(sample.name, order[pairs].ravel()).reshape(-1, 2).all(axis=1)]
    if not len(pairs):
        return Assortativity(0.0, 0.0)
    nodes, places = np.unique(pairs, return_inverse=True)
    rows, places = sample.encoder.rows(features, order[nodes]), places.reshape(-1, 2)
    partitions = layout.partitions[nodes]
    found = _of_rows(rows, partitions, places)
    if found.significance > SIGNIFICANT or len(pairs) > _FEW_LINKS or not sample.has_many_values:
        return found
    # Two short texts seldom share a word, and topics show sooner. Isolated members may help to
    # find those, but must not hide what the linked ones show by themselves.
    everyone = sample.encoder.rows(features, order[sample.holders[:_TOPIC_SAMPLE]])
    by_topic = [
        _of_rows(sparse.csr_array(rows @ _topics(some)), partitions, places)
        for some in (rows, everyone)
    ]
    return max(found, *by_topic, key=lambda each: each.significance)


def detail_within(
    features: Features, sample: AttributeSample, layout: Layout, pairs: Ints, groups: Ints
) -> float:
    """Of what linked members of one group have in common, the share that others of it lack.

    It errs on the low side. `pairs` and `groups` are by position.
    """
    order, is_taken = layout.order, groups[pairs[:, 0]] == groups[pairs[:, 1]]
    if layout.partition_count > _MOST_PARTITIONS:
        # Spread over many partitions, the pairs would leave no group with two of them.
        starts = layout.partitions[pairs[:, 0]]
        few = starts[np.sort(np.unique(starts, return_index=True)[1])[:_MOST_PARTITIONS]]
        is_taken &= np.isin(starts, few)
    pairs = pairs.compress(is_taken, axis=0)
    codes = unique(pair_codes(pairs[:: 1 + len(pairs) // (4 * _FEW_LINKS)], len(order)))
    pairs = np.stack(np.divmod(codes, len(order)), axis=1)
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
        pair_products(rows, ones, partners) * (ones != partners)
        for partners in (others, fellows, others[rolled(layout.partitions[pairs[:, 0]], 1)])
    )
    detail, whole = linked - in_group, (linked - anyone).mean()
    return float((detail.mean() - detail.std() / len(detail) ** 0.5) / whole) if whole > 0 else 0.0


def _topics(rows: sparse.csr_array) -> Floats:
    """Their principal directions."""
    mean = rows.mean(axis=0)

    def covariance_times(basis: Floats) -> Floats:
        return np.asarray(rows.T @ (rows @ basis - mean @ basis))

    return leading_directions(covariance_times, rows.shape[1], _TOPICS)[1]


def _of_rows(rows: sparse.csr_array, partitions: Ints, pairs: NDArray[np.intp]) -> Assortativity:
    """`partitions` has that of each row. Values are measured from their partition's mean."""
    rows, of_pair = with_own_columns(rows, partitions), partitions[pairs[:, 0]]
    of_column, counts = partitions_of_columns(rows, partitions), np.bincount(of_pair)
    (ones, others), everyone = pairs.T, np.arange(rows.shape[0])
    mean = np.bincount(pairs.ravel(), minlength=len(everyone)) @ rows / (2 * counts[of_column])
    squares = sums_by(of_column, mean * mean, len(counts))
    with_mean, with_itself = rows @ mean, pair_products(rows, everyone, everyone)
    first, second = with_mean[ones] - squares[of_pair], with_mean[others]
    products = pair_products(rows, ones, others) - first - second
    lengths = (with_itself[ones] + with_itself[others]) / 2
    totals, spreads = sums_by(of_pair, products), sums_by(of_pair, lengths) - counts * squares
    if not (varies := spreads > 1e-9 * counts).any() or totals[varies].max() <= 0:
        return Assortativity(0.0, 0.0)
    # The error is pooled with that of strangers, or it would grow with the very agreement sought.
    strangers = rolled(of_pair, counts // 2)
    by_chance = pair_products(rows, ones, others[strangers]) - first - second[strangers]
    errors = np.sqrt(sums_by(of_pair, products**2 + by_chance**2) / 2)
    judged = indices_of(varies & (errors > 0))
    found = _pooled(totals[judged], spreads[judged], errors[judged])
    absent_in = judged[found.absent_in]
    return found._replace(absent_in=absent_in[counts[absent_in] >= _FEWEST_TO_DISAGREE])


def _pooled(totals: Floats, spreads: Floats, errors: Floats) -> Assortativity:
    """From each partition's sum of products, the most that this could be, and its error."""
    total, each = max(float(totals.sum()), 0.0), totals / errors
    correlation = total / float(spreads.sum())
    clearest = np.sqrt(max(each.max() ** 2 - 2 * np.log(len(each)), 0))  # as the best of so many
    shown = max(correlation, ((totals - 4 * errors) / spreads).max())
    is_absent = (each < 3) & ((totals + 2 * errors).clip(0) < shown / 2 * spreads)
    significance = max(total / np.linalg.norm(errors), clearest)
    return Assortativity(correlation, float(significance), indices_of(is_absent))
