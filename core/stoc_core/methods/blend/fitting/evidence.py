"""What speaks for a partition: the nats that it saves in describing links and attributes."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from stoc_core.leiden.objective import INNER, MEMBERS, NODES, VOLUME, Recipe
from stoc_core.leiden.partition import Partitioner
from stoc_core.methods.blend.attributes.selection import SelectedAttributes
from stoc_core.storage.arrays import Floats, Ints, sums_by

_MIXING_BOUNDS = 0.02, 0.98
_LABEL_SHARE = 0.75
"""Of the labels' cost. In full it would prefer one group for any graph with few links."""
_MOST_CREDIT = 2.7
"""Attributes are credited with up to this many times what they save on the links' partition."""
_REPEATED = 0.55, 0.65
"""A partition that explains this much of the projected values' variance repeats them."""
_SELF_EVIDENT = 0.3, 0.8
"""Values that save this share of the labels' cost speak for the partition by themselves."""
_DETAIL = 0.2
"""Words tell more than a topic if this share of the links' likeness is left once it is known."""
_OVERWHELMING = 5.0
"""Times the labels' cost. A topic that saves less yields to solid communities."""
LEAST_MODULARITY = 0.6
"""As a share of what the links alone reach. No credit buys more than the rest."""
_MOST_FOR_A_TOPIC = 0.22
"""The modularity that words may cost, if they tell nothing but a topic."""
_SOLID = 0.5, 1.5
"""The score of the links' communities, from mere fragments to solid ones."""
ISLANDS = 0.9
"""Only a graph of many small components has a higher modularity."""
_SAMPLED_LINKS = 2**17


class LinkFit(NamedTuple):
    """A model in which each link stays in its community, or else goes anywhere by degree."""

    saved: float
    """Against links that all go anywhere."""
    odds: float
    """Of a link staying."""
    modularity: float


class Evidence(NamedTuple):
    """Nats are for each member that has a link."""

    links: LinkFit
    labels: float
    """Nats spent on naming a member's community."""
    cut: float
    """Of the links inside the links' own communities, the share that this partition cuts."""
    score: float
    values: float = 0.0
    """Nats saved on its attributes."""
    credit: float = 0.0
    """The part of `values` for which it may overrule links."""
    spare: float = 0.0
    """The part for which it may give up detail, to merge by a theme."""


class Judge:
    """Compares partitions of the linked nodes with `by_links`, which the links alone gave.

    A GROUP BY saves all the nats of its column, and tells nothing new. So attributes are credited
    only as far as the links vouch for them, unless they lead and speak for themselves.
    """

    def __init__(self, linked: Partitioner, selected: SelectedAttributes, by_links: Ints) -> None:
        self._linked, self._selected, self._by_links = linked, selected, by_links
        network = linked.plain_network
        self._members = max(float(network.rows[:, MEMBERS].sum()), 1.0)
        entries = np.arange(0, len(network.weights), 1 + len(network.weights) // _SAMPLED_LINKS)
        sources = np.searchsorted(network.offsets, entries, side="right") - 1
        inside = by_links[sources] == by_links[network.neighbours[entries]]
        self._inner_ends = sources[inside], network.neighbours[entries[inside]]
        units = linked.scopes.units[network.parents[sources[inside]]]
        self._inner_weights = network.weights[entries[inside]] / units
        self._vouched = selected.saved_by_links / self._members
        self._may_lead, self._discount = False, 1.0
        self.baseline = self._of_links(by_links)._replace(values=self._vouched)

    def __call__(self, recipe: Recipe, groups: Ints, *, is_highest: bool) -> Evidence:
        """The highest weight is judged first, since it shows what the attributes amount to."""
        found, values = self._of_links(groups), self._values(groups)
        if is_highest:
            self._size_up(groups, found, values)
        credit = vouched_for = min(values, _MOST_CREDIT * self._vouched)
        is_trusted = recipe.is_led_by_attributes and self._may_lead
        if is_trusted:
            trust = ramp(values / max(found.labels, 1e-9), *_SELF_EVIDENT)
            trust *= 1 - ramp(self._selected.explained_by(groups), *_REPEATED)
            credit += trust * (values - credit)
        gain = credit - self._vouched
        if recipe.group_cost and gain > 0 and self._selected.has_many_values:
            gain = max(gain - self._gain_by_merging(groups), 0)
        discount = 1.0 if is_trusted else self._discount
        return found._replace(
            score=found.score + discount * gain,
            values=values,
            credit=discount * credit,
            spare=self._discount * vouched_for,
        )

    def _size_up(self, groups: Ints, found: Evidence, values: float) -> None:
        """Words that tell one topic and nothing else are one column, and count as one.

        Beside solid communities they count half, unless they overwhelm the links.
        """
        whole, kept = self.baseline.links.modularity, found.links.modularity
        self._may_lead = kept >= LEAST_MODULARITY * whole
        if not self._selected.has_many_values or whole > ISLANDS:
            return
        if self._selected.detail_within(groups) > _DETAIL:
            return
        is_solid, is_overwhelming = (
            self.baseline.score > _SOLID[0],
            values > _OVERWHELMING * found.labels,
        )
        self._may_lead &= whole - kept <= _MOST_FOR_A_TOPIC and (is_overwhelming or not is_solid)
        self._discount = min(found.labels / max(values, 1e-9), 1) / (1 if self._may_lead else 2)

    def _gain_by_merging(self, groups: Ints) -> float:
        """Larger groups learn a vocabulary more cheaply, which is no reason to merge solid ones."""
        if not (solidity := ramp(self.baseline.score, *_SOLID)):
            return 0.0
        overlaps = sparse.csr_array((np.ones(len(groups)), (self._by_links, groups)))
        merged = np.asarray(overlaps.argmax(axis=1), np.int32)[self._by_links]
        return solidity * max(self._values(merged) - self._vouched, 0)

    def _values(self, groups: Ints) -> float:
        return self._selected.saved(groups) / self._members

    def _of_links(self, groups: Ints) -> Evidence:
        network = self._linked.plain_network
        totals, partitions = network.totals(groups), network.parents_of(groups)
        links = _fit(totals, partitions, self._linked.scopes.units)
        labels = naming_cost(totals[:, MEMBERS], partitions) / self._members
        is_cut = groups[self._inner_ends[0]] != groups[self._inner_ends[1]]
        cut = float(self._inner_weights[is_cut].sum() / max(self._inner_weights.sum(), 1e-9))
        on_links = links.saved - _LABEL_SHARE * naming_cost(totals[:, NODES], partitions)
        return Evidence(links, labels, cut, on_links / self._members)


def ramp(value: float, none: float, whole: float) -> float:
    """From 0 to 1, so that no choice turns on which side of a threshold a figure falls."""
    return float(np.clip((value - none) / (whole - none), 0, 1))


def naming_cost(sizes: Floats, partitions: Ints) -> float:
    """Nats, for saying which group of its partition each node is in. Both are by group."""
    return -float(xlogy(sizes, sizes / sums_by(partitions, sizes).clip(1)[partitions]).sum())


def fit_links(partitioner: Partitioner, groups: Ints) -> LinkFit:
    network = partitioner.plain_network
    return _fit(network.totals(groups), network.parents_of(groups), partitioner.scopes.units)


def _fit(totals: Floats, partitions: Ints, units: Floats) -> LinkFit:
    """No link leaves its partition, so each group is measured against that."""
    totals, partitions = totals[totals[:, VOLUME] > 0], partitions[totals[:, VOLUME] > 0]
    if len(totals) < 2:
        return LinkFit(0.0, 1.0, 0.0)
    volumes, inner = totals[:, [VOLUME, INNER]].T / units[partitions]
    volume, shares = volumes.sum(), volumes / sums_by(partitions, volumes)[partitions]
    outer, chance = (volumes / 2 - inner).sum(), shares @ volumes / volume
    mixing = float(np.clip(2 * outer / volume / max(1 - chance, 1e-9), *_MIXING_BOUNDS))
    saved = inner @ np.log((1 - mixing) / shares + mixing) + outer * np.log(mixing)
    modularity = 2 * inner.sum() / volume - chance
    return LinkFit(float(saved), (1 - mixing) / mixing, float(modularity))
