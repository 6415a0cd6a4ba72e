"""Which attributes have earned a say, and what they say of each node."""

import math
from collections.abc import Mapping
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stoc_core.attributes.features import Features
from stoc_core.attributes.subspace import discriminants
from stoc_core.methods.blend.adjacency import WeightedAdjacency
from stoc_core.methods.blend.attributes.assortativity import (
    SIGNIFICANT,
    Assortativity,
    assortativity,
    detail_within,
)
from stoc_core.methods.blend.attributes.projection import (
    Projection,
    WeightedEncoder,
    learn_projection,
)
from stoc_core.methods.blend.attributes.samples import (
    AttributeSample,
    independent_shares,
    sample_size,
)
from stoc_core.methods.blend.attributes.themes import themes_across
from stoc_core.methods.blend.attributes.walks import linked_pairs, pair_codes
from stoc_core.methods.blend.layout import Layout
from stoc_core.methods.blend.profiles import ByteProfiles, in_bytes
from stoc_core.methods.contract import LearnedWeight
from stoc_core.runtime.threads import in_parallel
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs, indices_of, unique

_FEWEST_WALKS, _MOST_WALKS, _WALKS_AN_OUTCOME = 2**14, 2**17, 100
_LEAST_EVIDENCE = 0.01
"""As a share of the nats that a partition saves on links."""
_SAMPLE = 2**15


class LinkStructure(NamedTuple):
    """A graph's links, and the groups that they give."""

    layout: Layout
    adjacency: WeightedAdjacency
    groups: Ints
    """Of the bundles with links."""
    saved: float
    """Nats, on the links."""


class SelectedAttributes(NamedTuple):
    """Its arrays are by position, but it takes groups by bundle."""

    features: Features
    layout: Layout
    projection: Projection
    own: ByteProfiles
    """Each member's projected values."""
    pairs: Ints
    """Linked members."""
    samples: list[AttributeSample]
    """Of the attributes that have a say."""
    independence: Floats
    """For each of those, the share of its evidence that the others do not repeat."""
    influences: dict[str, LearnedWeight]
    saved_by_links: float
    """What `saved` gives for the links' own groups."""
    made_up: Longs | None = None
    """The `pair_codes` of links that stand in for others. They keep a topic, but not its detail."""

    @property
    def has_many_values(self) -> bool:
        """For each member. They may then tell much more than `saved` shows on small groups."""
        return any(sample.has_many_values for sample in self.samples)

    def among(self, bundles: Ints, is_taken: Bools, by_links: Ints) -> "SelectedAttributes":
        """For judging only some partitions, which have these linked bundles and groups."""
        is_among = is_taken[self.layout.partitions]
        samples = [sample.without(~is_taken) for sample in self.samples]
        are_held = np.array([sample.linked_counts.nnz > 0 for sample in samples])
        theirs = self._replace(
            layout=self.layout.among(bundles),
            own=self.own * is_among[:, None],
            pairs=self.pairs[is_among[self.pairs[:, 0]]],
            samples=list(compress(samples, are_held)),
            independence=self.independence[are_held],
        )
        return theirs._replace(saved_by_links=theirs.saved(by_links))

    def distrusting(self, slots: Ints) -> "SelectedAttributes":
        """Given both ends of each link that is `made_up`."""
        order = self.layout.order
        rising = np.argsort(order).astype(np.int32)
        positions = rising[np.searchsorted(order[rising], slots)]
        return self._replace(made_up=pair_codes(positions, len(order)))

    def saved(self, groups: Ints) -> float:
        """Nats, on the attributes that have a say."""
        groups = self.layout.by_node(groups)
        saved = in_parallel(lambda sample: sample.saved(groups), self.samples)
        return math.fsum(self.independence * list(saved))

    def explained_by(self, groups: Ints) -> float:
        """The share of the projected values' variance that lies between the groups."""
        between, within = self._covariances(groups)
        return float(between.trace() / max(between.trace() + within.trace(), 1e-12))

    def refitted(self, groups: Ints) -> "SelectedAttributes":
        """With more weight on the directions that tell these groups apart, as in Fisher's LDA."""
        turn = discriminants(*self._covariances(groups))
        own = in_bytes(self.own @ turn.astype(np.float32))
        return self._replace(projection=self.projection.then(turn), own=own)

    def _covariances(self, groups: Ints) -> tuple[Floats, Floats]:
        """Between the groups and within them."""
        groups = self.layout.by_node(groups)
        sample = np.flatnonzero(self.own[: len(groups)][:_SAMPLE].any(axis=1))
        values = self.own[sample].astype(np.float64)
        values -= values.sum(axis=0) / max(len(sample), 1)
        _, places, sizes = np.unique(groups[sample], return_inverse=True, return_counts=True)
        shape = len(sizes), len(sample)
        means = sparse.csr_array((1 / sizes[places], (places, np.arange(len(sample)))), shape)
        means = (means @ values)[places]
        values -= means
        return means.T @ means, values.T @ values

    def detail_within(self, groups: Ints) -> float:
        """Of the attribute with the most values for each member."""
        sample = max(self.samples, key=lambda each: each.counts.nnz / max(len(each.holders), 1))
        pairs = self.pairs
        if self.made_up is not None:
            pairs = pairs[~np.isin(pair_codes(pairs, len(self.layout.order)), self.made_up)]
        return detail_within(self.features, sample, self.layout, pairs, self.layout.by_node(groups))

    def themes_across(self, groups: Ints) -> float:
        groups = self.layout.by_node(groups)
        return themes_across(self.own[: len(groups)], self.pairs, groups)


def select_attributes(
    features: Features,
    samples: Mapping[str, AttributeSample],
    structure: LinkStructure,
    attribute_weight: float | None,
) -> SelectedAttributes:
    layout, groups = structure.layout, structure.layout.by_node(structure.groups)
    order, partitions, members = layout.order, layout.partitions, indices_of(layout.is_member)
    sample = min(sample_size(features, members), _MOST_WALKS) // 2
    walks = _MOST_WALKS
    if len(members) > 2 * sample:
        outcomes = sum(each.counts.shape[1] for each in samples.values())
        walks = sample = min(sample, max(_FEWEST_WALKS, _WALKS_AN_OUTCOME * outcomes))
    pairs = linked_pairs(structure.adjacency, layout.is_member, walks if samples else 0)
    distinct = unique(pair_codes(pairs, len(order)))
    distinct = distinct[:: 1 + len(distinct) // sample]
    links = np.stack(np.divmod(distinct, max(len(order), 1)), axis=1).astype(np.int32)

    def examine(name: str) -> tuple[Assortativity, float, float]:
        along_links = assortativity(features, samples[name], layout, links)
        nats = samples[name].saved(groups)
        return along_links, nats, samples[name].beyond_chance(nats, groups)

    across, in_all, saved = {}, {}, {}
    for name, found in zip(samples, in_parallel(examine, list(samples)), strict=True):
        across[name], in_all[name], saved[name] = found

    trust = {} if attribute_weight == 0 else _trust(saved, across, structure.saved)
    if attribute_weight and not trust:  # the user insists
        trust = dict.fromkeys(samples, 1.0)
    muted = _muted({name: across[name] for name in trust}, layout, bool(attribute_weight))
    encoders = {
        name: WeightedEncoder(
            samples[name].encoder, factor * features.attributes[name].weight, muted[name]
        )
        for name, factor in trust.items()
    }
    is_taught = np.zeros(len(order), np.bool_)
    is_taught[pairs] = is_taught[members[:sample]] = True
    taught, places = indices_of(is_taught), np.cumsum(is_taught, dtype=np.int32)[pairs] - 1
    projection, shares = learn_projection(
        features, encoders, order[taught], partitions[taught], places, len(links)
    )
    if layout.partition_count > 1:
        projection.centre(features, order, partitions)

    own = _projected(projection, features, layout)
    influences = {name: LearnedWeight(across[name][0], shares.get(name, 0.0)) for name in samples}
    chosen = [samples[name].without(muted[name]) for name in shares]
    independence = independent_shares(chosen, layout.linked)
    nats = [in_all[one.name] if one is samples[one.name] else one.saved(groups) for one in chosen]
    by_links = math.fsum(independence * nats)
    return SelectedAttributes(
        features, layout, projection, own, pairs, chosen, independence, influences, by_links
    )


def _projected(projection: Projection, features: Features, layout: Layout) -> ByteProfiles:
    """By position. Values are read in the order in which they are stored. Carriers have none."""
    places = np.full(layout.order.max(initial=0) + 1, NONE, np.int32)
    places[layout.order] = np.arange(len(layout.order), dtype=np.int32)
    nodes = indices_of(places != NONE)
    by_slot = projection(features, nodes, layout.partitions.take(places.take(nodes)))
    places[nodes] = np.arange(len(nodes), dtype=np.int32)
    return by_slot.take(places.take(layout.order), axis=0)


def _muted(across: Mapping[str, Assortativity], layout: Layout, insists: bool) -> dict[str, Bools]:
    """By partition. What agrees with the links in some may be noise in others."""
    muted = np.zeros((len(across), layout.partition_count), np.bool_)
    for row, found in zip(muted, across.values(), strict=True):
        row[found.absent_in] = True
    if insists:
        muted[:, muted.all(axis=0)] = False
    return dict(zip(across, muted, strict=True))


def _trust(
    saved: Mapping[str, float], across: Mapping[str, Assortativity], saved_on_links: float
) -> dict[str, float]:
    """A factor for each attribute that agrees with the partition, or with the links themselves."""
    significant = {
        name: each.significance for name, each in across.items() if each.significance > SIGNIFICANT
    }
    trust = {name: each / max(significant.values()) for name, each in significant.items()}
    if sum(saved.values()) > _LEAST_EVIDENCE * max(saved_on_links, 0):
        for name in filter(saved.get, saved):
            trust[name] = max(trust.get(name, 0), (saved[name] / max(saved.values())) ** 0.5)
    return dict(sorted(trust.items()))
