"""A sample of each attribute, on which to count what a partition saves in describing it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stoc_core.attributes.encoders import ENCODERS, Encoder
from stoc_core.attributes.features import Features
from stoc_core.methods.blend.attributes.apart import rolled, with_own_columns
from stoc_core.methods.blend.attributes.products import pair_products
from stoc_core.methods.blend.attributes.savings import CHANCE, saved_on_signs, saved_on_values
from stoc_core.methods.blend.layout import Layout
from stoc_core.runtime.threads import in_parallel
from stoc_core.storage.arrays import Bools, Floats, Ints, indices_of

_VALUES = 2**22
"""Learning reads about this many numbers and tokens, from as many members as that allows."""
_FEWEST_MEMBERS, _BRIEF = 2**13, 2**15
_FEW_VALUES = 3
_PAIRS, _CORRELATED = 2**13, 0.1


class AttributeSample(NamedTuple):
    name: str
    encoder: Encoder
    holders: Ints
    """Sampled members that have the attribute, by position."""
    partitions: Ints
    """Of each holder."""
    counts: sparse.csc_array
    """A row for each holder, and a column for each outcome."""
    linked_counts: sparse.csc_array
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
        return groups.take(self.holders[: _count_below(self.holders, len(groups))])

    def beyond_chance(self, saved: float, groups: Ints) -> float:
        """Of what these groups have `saved`."""
        if saved and self.counts.nnz > len(self.holders):
            # Tokens that come together pass for evidence. The order is random, so this shuffles.
            held = self.groups_of_holders(groups)
            partitions = self.partitions[: len(held)]
            saved -= self._saved(held[rolled(partitions, np.bincount(partitions) // 2 + 1)])
        return saved if saved > CHANCE * self.stands_for else 0.0

    def _saved(self, groups: Ints) -> float:
        measure = saved_on_signs if self.is_signs else saved_on_values
        counts = self.counts if len(groups) == len(self.holders) else self.linked_counts
        groups = groups.astype(np.int32, copy=False)
        return self.stands_for * measure(counts, groups, self.partitions[: len(groups)])


def independent_shares(samples: Sequence[AttributeSample], linked: int) -> Floats:
    """For each attribute 1, or less if others repeat it, as a city, a region and a postcode do.

    Such attributes are alike on the same pairs of members.
    """
    if len(samples) < 2 or (count := min(linked, _PAIRS)) < 2:
        return np.ones(len(samples))
    likeness = np.zeros((len(samples), count), np.float32)
    for row, sample in zip(likeness, samples, strict=True):
        holders = sample.holders[: _count_below(sample.holders, count)]
        if len(firsts := np.flatnonzero(np.diff(holders) == 1)):  # positions are in random order
            shared = pair_products(sample.counts[: len(holders)].tocsr(), firsts, firsts + 1)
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


def sample_attributes(
    features: Features, layout: Layout, is_brief: bool = False
) -> dict[str, AttributeSample]:
    """One for each attribute that some member has. A brief one will do to describe it."""
    order, linked, members = layout.order, layout.linked, indices_of(layout.is_member)
    size, slots = sample_size(features, members), order[members]
    size = min(size, _BRIEF) if is_brief else size

    def first_of(holders: Ints) -> tuple[Ints, Ints, Ints]:
        sample = holders[:size].copy()
        return sample, order.take(sample), layout.partitions.take(sample)

    of_all = first_of(members)  # shared by the attributes that every member has

    def call(name: str) -> AttributeSample | None:
        if not (has := features.has(name, slots)).any():
            return None
        holders, kind = members if has.all() else members[has], features.attributes[name].kind
        sample, nodes, partitions = of_all if holders is members else first_of(holders)
        # The first positions lie in a few partitions, and points take their landmarks from those.
        shown = np.random.default_rng(0).permutation(nodes) if partitions.any() else nodes
        encoder = ENCODERS[kind](features, name, shown)
        rows = encoder.counts(features, nodes)
        is_signs, has_many = kind == "vector", bool(rows.nnz > _FEW_VALUES * len(sample))
        if partitions.any() and not is_signs:
            counts = _repeated(with_own_columns(rows, partitions).tocsc())
        else:
            counts = rows.tocsc()
        stands_for = max(_count_below(holders, linked) / len(sample), 1.0)
        of_linked = counts
        if (end := _count_below(sample, linked)) < len(sample):
            of_linked = counts[:end] if is_signs else _repeated(counts[:end])
        return AttributeSample(
            name, encoder, sample, partitions, counts, of_linked, stands_for, is_signs, has_many
        )

    called = zip(features.attributes, in_parallel(call, list(features.attributes)), strict=True)
    return {name: sample for name, sample in called if sample}


def _repeated(counts: sparse.csc_array) -> sparse.csc_array:
    """Without the values that only one of these members has, however many isolated ones do."""
    is_repeated = np.diff(counts.indptr) > 1
    return counts if is_repeated.all() else counts[:, np.flatnonzero(is_repeated)]


def _count_below(rising: Ints, limit: int) -> int:
    return int(rising.searchsorted(np.int32(limit)))  # a Python integer would widen the array
