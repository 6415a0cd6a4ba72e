"""A sample of each attribute, on which to count what a partition saves in describing it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from stoc_core.attributes.encoders import ENCODERS, Encoder
from stoc_core.attributes.features import Features
from stoc_core.methods.blend.attributes.apart import partitions_of_columns, rolled, with_own_columns
from stoc_core.methods.blend.layout import Layout
from stoc_core.runtime.threads import in_parallel
from stoc_core.storage.arrays import Bools, Floats, Ints, Longs, indices_of, sums_by

_VALUES = 2**23
"""Learning reads about this many numbers and tokens, from as many members as that allows."""
_FEWEST_MEMBERS = 2**13
_CONCENTRATIONS = 3.0 ** np.arange(-1, 14)
_FEW_VALUES = 3
_PAIRS, _CORRELATED = 2**13, 0.1
_CHANCE = 1.0
"""Nats that a value which has nothing to do with the groups may save."""


class AttributeSample(NamedTuple):
    name: str
    encoder: Encoder
    holders: Ints
    """Sampled members that have the attribute, by position."""
    partitions: Ints
    """Of each holder."""
    counts: sparse.csr_array
    linked_counts: sparse.csr_array
    """The first rows, which are those of members with links."""
    stands_for: float
    """How many members with links each of them that has a link represents."""
    is_signs: bool
    """Whether the outcomes are pairs, of each of which a member has one."""
    has_many_values: bool
    """For each member, as prose and embeddings have."""

    def saved(self, groups: Ints) -> float:
        """`groups` covers the nodes with links, or all."""
        return self._saved(self.groups_of_holders(groups))

    def thinned(self, count: int) -> "AttributeSample":
        """Evenly thinned to about so many members."""
        some = slice(None, None, 1 + len(self.holders) // count)
        return self._replace(
            holders=self.holders[some], partitions=self.partitions[some], counts=self.counts[some]
        )

    def without(self, is_left_out: Bools) -> "AttributeSample":
        """Given by partition."""
        if len(kept := indices_of(~is_left_out[self.partitions])) == len(self.holders):
            return self
        return self._replace(
            holders=self.holders[kept],
            partitions=self.partitions[kept],
            counts=self.counts[kept],
            linked_counts=self.linked_counts[kept[kept < self.linked_counts.shape[0]]],
        )

    def groups_of_holders(self, groups: Ints) -> Ints:
        return groups[self.holders[: np.searchsorted(self.holders, len(groups))]]

    def beyond_chance(self, saved: float, groups: Ints) -> float:
        """Of what these groups have `saved`."""
        if saved and self.counts.nnz > len(self.holders):
            # Tokens that come together pass for evidence. The order is random, so this shuffles.
            held = self.groups_of_holders(groups)
            partitions = self.partitions[: len(held)]
            saved -= self._saved(held[rolled(partitions, np.bincount(partitions) // 2 + 1)])
        return saved if saved > _CHANCE * self.stands_for else 0.0

    def _saved(self, groups: Ints) -> float:
        measure = _saved_on_signs if self.is_signs else _saved_on_values
        counts = self.counts if len(groups) == len(self.holders) else self.linked_counts
        return self.stands_for * measure(counts, groups, self.partitions[: len(groups)])


def independent_shares(samples: Sequence[AttributeSample], linked: int) -> Floats:
    """For each attribute 1, or less if others repeat it, as a city, a region and a postcode do.

    Such attributes are alike on the same pairs of members.
    """
    if len(samples) < 2 or (count := min(linked, _PAIRS)) < 2:
        return np.ones(len(samples))
    likeness = np.zeros((len(samples), count), np.float32)
    for row, sample in zip(likeness, samples, strict=True):
        holders = sample.holders[: np.searchsorted(sample.holders, count)]
        if len(firsts := np.flatnonzero(np.diff(holders) == 1)):  # positions are in random order
            shared = (sample.counts[firsts] * sample.counts[firsts + 1]).sum(axis=1)
            row[holders[firsts]] = (shared - shared.mean()) / (
                shared.std() * len(firsts) ** 0.5 or 1
            )
    correlations = likeness @ likeness.T
    repeats = (correlations * (correlations > max(_CORRELATED, 3 / count**0.5))).sum(axis=1)
    return np.asarray(1 / np.maximum(repeats, 1), np.float64)


def sample_size(features: Features, members: Ints) -> int:
    values = features.dense.shape[1] + features.vectors.shape[1]
    values += int(features.sets.lengths.sum()) // max(len(members), 1)
    return members_to_sample(values)


def members_to_sample(values: int) -> int:
    """If each has so many numbers and tokens."""
    return max(_FEWEST_MEMBERS, _VALUES // max(values, 1))


def sample_attributes(features: Features, layout: Layout) -> dict[str, AttributeSample]:
    """One for each attribute that some member has."""
    order, linked, members = layout.order, layout.linked, indices_of(layout.is_member)
    size = sample_size(features, members)

    def call(name: str) -> AttributeSample | None:
        holders = members[indices_of(features.has(name, order[members]))]
        if not len(sample := holders[:size]):
            return None
        kind, partitions = features.attributes[name].kind, layout.partitions[sample]
        # The first positions lie in a few partitions, and points take their landmarks from those.
        shown = np.random.default_rng(0).permutation(sample) if partitions.any() else sample
        encoder = ENCODERS[kind](features, name, order[shown])
        counts = encoder.counts(features, order[sample])
        is_signs, has_many = kind == "vector", bool(counts.nnz > _FEW_VALUES * len(sample))
        if partitions.any() and not is_signs:
            counts = _repeated(with_own_columns(counts, partitions))
        stands_for = max(int(np.searchsorted(holders, linked)) / len(sample), 1.0)
        of_linked = counts
        if (end := int(np.searchsorted(sample, linked))) < len(sample):
            of_linked = counts[:end] if is_signs else _repeated(counts[:end])
        return AttributeSample(
            name, encoder, sample, partitions, counts, of_linked, stands_for, is_signs, has_many
        )

    called = zip(features.attributes, in_parallel(call, list(features.attributes)), strict=True)
    return {name: sample for name, sample in called if sample}


def _repeated(rows: sparse.csr_array) -> sparse.csr_array:
    """Without the values that only one of these members has, however many isolated ones do."""
    return rows[:, np.flatnonzero(np.bincount(rows.indices, minlength=rows.shape[1]) > 1)]


def _frequencies(counts: sparse.csr_array, partitions: Ints) -> tuple[Floats, Longs]:
    """The distinct shares that outcomes have in their partitions, and each column's among them."""
    holders = np.bincount(counts.indices, minlength=counts.shape[1])
    owners = partitions_of_columns(counts, partitions)
    return np.unique(holders / sums_by(owners, holders)[owners].clip(1), return_inverse=True)


def _saved_on_values(counts: sparse.csr_array, groups: Ints, partitions: Ints) -> float:
    """Each group's outcomes under a Dirichlet-multinomial, against those of its partition.

    The model pays for what it learns about each group, so chance saves nothing.
    """
    if not counts.nnz:
        return 0.0
    shares, share_of = _frequencies(counts, partitions)
    width = len(shares)
    members = sparse.csc_array((np.ones(len(groups)), groups, np.arange(len(groups) + 1)))
    cells = members.tocsr() @ counts
    # Alike cells and groups are scored once.
    codes = cells.data.astype(np.int64) * width + share_of[cells.indices]
    kinds, cell_repeats = np.unique(codes, return_counts=True)
    held, share = kinds // width, shares[kinds % width]
    sizes, size_repeats = np.unique(cells.sum(axis=1), return_counts=True)
    best = max(
        (gammaln(held + prior * share) - gammaln(prior * share)) @ cell_repeats
        - (gammaln(sizes + prior) - gammaln(prior)) @ size_repeats
        for prior in _CONCENTRATIONS
    )
    return max(float(best - (held * np.log(share)) @ cell_repeats), 0.0)


def _saved_on_signs(counts: sparse.csr_array, groups: Ints, partitions: Ints) -> float:
    """Each component by itself, so that the many which are noise do not drown the few others."""
    signs = counts.indices.reshape(len(groups), -1) % 2 if counts.nnz else np.empty((0, 0))
    offsets, ones = np.arange(len(groups) + 1), np.ones(len(groups))
    components = (sparse.csr_array((ones, 2 * partitions + each, offsets)) for each in signs.T)
    return sum(
        max(_saved_on_values(each, groups, partitions) - _CHANCE, 0.0) for each in components
    )
