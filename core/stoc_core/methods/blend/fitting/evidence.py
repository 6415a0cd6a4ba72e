"""What speaks for a partition: the nats that it saves in describing links and attributes."""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from stoc_core.leiden.objective import INNER, MEMBERS, NODES, VOLUME
from stoc_core.leiden.partition import Partitioner
from stoc_core.methods.blend.attributes.selection import SelectedAttributes
from stoc_core.storage.arrays import Floats, Ints

_MIXING_BOUNDS = 0.02, 0.98
_LABEL_SHARE = 0.75
"""Of the labels' cost. In full it would prefer one group for any graph with few links."""
_MOST_CREDIT = 2.7
"""Attributes are credited with up to this many times what they save on the links' partition."""
_REPEATED = 0.65, 0.55
"""A partition that explains this much of the projected values' variance repeats them."""
_SELF_EVIDENT = 0.3, 0.8
"""Values that save this share of the labels' cost speak for the partition by themselves."""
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
    values: float
    """Nats saved on its attributes."""
    credit: float
    """The part of `values` that counts."""
    cut: float
    """Of the links inside the links' own communities, the share that this partition cuts."""
    score: float


class Judge:
    """Compares partitions of the linked nodes with `by_links`, which the links alone gave.

    A GROUP BY saves all the nats of its column, and tells nothing new. So attributes are credited
    as far as the links vouch for them, and in full only if many values agree and none decides.
    """

    def __init__(self, linked: Partitioner, selected: SelectedAttributes, by_links: Ints) -> None:
        self._linked, self._selected = linked, selected
        network = linked.plain_network
        self._members = max(float(network.rows[:, MEMBERS].sum()), 1.0)
        entries = np.arange(0, len(network.weights), 1 + len(network.weights) // _SAMPLED_LINKS)
        sources = np.searchsorted(network.offsets, entries, side="right") - 1
        inside = by_links[sources] == by_links[network.neighbours[entries]]
        self._inner_ends = sources[inside], network.neighbours[entries[inside]]
        self._inner_weights = network.weights[entries[inside]]
        self._vouched = selected.saved(by_links) / self._members
        self.baseline = self._weigh(by_links, self._vouched)

    def __call__(self, groups: Ints) -> Evidence:
        return self._weigh(groups, self._selected.saved(groups) / self._members)

    def _weigh(self, groups: Ints, values: float) -> Evidence:
        totals = self._linked.plain_network.totals(groups)
        links = _fit(totals, self._linked.unit)
        labels = naming_cost(totals[:, MEMBERS]) / self._members
        credit = min(values, _MOST_CREDIT * self._vouched)
        if credit < values:
            trust = ramp(values / max(labels, 1e-9), *_SELF_EVIDENT)
            trust *= ramp(self._selected.explained_by(groups), *_REPEATED)
            credit += trust * (values - credit)
        is_cut = groups[self._inner_ends[0]] != groups[self._inner_ends[1]]
        cut = float(self._inner_weights[is_cut].sum() / max(self._inner_weights.sum(), 1))
        on_links = links.saved - _LABEL_SHARE * naming_cost(totals[:, NODES])
        return Evidence(links, labels, values, credit, cut, on_links / self._members + credit)


def ramp(value: float, none: float, whole: float) -> float:
    """From 0 to 1, so that no choice turns on which side of a threshold a figure falls."""
    return float(np.clip((value - none) / (whole - none), 0, 1))


def naming_cost(sizes: Floats) -> float:
    """Nats, for saying which group each node is in."""
    return -float(xlogy(sizes, sizes / max(sizes.sum(), 1)).sum())


def fit_links(partitioner: Partitioner, groups: Ints) -> LinkFit:
    return _fit(partitioner.plain_network.totals(groups), partitioner.unit)


def _fit(totals: Floats, unit: float) -> LinkFit:
    totals = totals[totals[:, VOLUME] > 0]
    if len(totals) < 2:
        return LinkFit(0.0, 1.0, 0.0)
    volume = totals[:, VOLUME].sum()
    shares, inner = totals[:, VOLUME] / volume, totals[:, INNER]
    outer, chance = volume / 2 - inner.sum(), shares @ shares
    mixing = float(np.clip(2 * outer / volume / max(1 - chance, 1e-9), *_MIXING_BOUNDS))
    saved = inner @ np.log((1 - mixing) / shares + mixing) + outer * np.log(mixing)
    modularity = 2 * inner.sum() / volume - chance
    return LinkFit(float(saved / unit), (1 - mixing) / mixing, float(modularity))
