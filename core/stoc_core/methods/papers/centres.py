"""What the members of each cluster are like, to place a node that has values but no links."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from stoc_core.attributes.features import Features
from stoc_core.graph.attributes import TOKEN_KINDS
from stoc_core.methods.findings import ANY_GROUP
from stoc_core.methods.papers.problem import numbers_at, tokens_at
from stoc_core.methods.papers.rows import without_negligible
from stoc_core.storage.arrays import Floats, Ints

_MOST_CLUSTERS = 256
"""Only the largest are compared, since a method may find as many clusters as there are nodes."""
_CHUNK = 4096


class _Means:
    def __init__(self, features: Features, name: str, nodes: Ints, mean: sparse.csr_array) -> None:
        self._name, self._is_known = name, mean.sum(axis=1) > 0
        rows = numbers_at(features, name, nodes)
        self._origin = (mean @ rows)[self._is_known][0]  # places on the Earth are far from 0
        self._means = mean @ (rows - self._origin)
        self._reach = 2 if features.attributes[name].kind == "vector" else 1

    def likeness(self, features: Features, nodes: Ints) -> Floats:
        rows = numbers_at(features, self._name, nodes) - self._origin
        squares = (rows**2).sum(axis=1)[:, None] + (self._means**2).sum(axis=1)
        gaps = np.sqrt(np.maximum(squares - 2 * rows @ self._means.T, 0))
        return np.where(self._is_known, np.maximum(1 - gaps / self._reach, 0), 0)


class _Frequencies:
    def __init__(self, features: Features, name: str, nodes: Ints, mean: sparse.csr_array) -> None:
        offsets, tokens = tokens_at(features, name, nodes)
        self._name, (self._tokens, codes) = name, np.unique(tokens, return_inverse=True)
        shape = len(nodes), len(self._tokens)
        held = sparse.csr_array((np.ones(len(codes)), codes, offsets), shape)
        self._frequencies = sparse.csr_array((mean @ held).T)

    def likeness(self, features: Features, nodes: Ints) -> Floats:
        runs = tokens_at(features, self._name, nodes)
        codes = np.searchsorted(self._tokens, runs.items).clip(max=len(self._tokens) - 1)
        amounts = (self._tokens[codes] == runs.items) / np.repeat(runs.lengths, runs.lengths)
        held = sparse.csr_array((amounts, codes, runs.offsets), (len(nodes), len(self._tokens)))
        return np.asarray((held @ self._frequencies).toarray())


class Centres:
    def __init__(
        self, features: Features, members: Ints, groups: Ints, weights: Mapping[str, float]
    ) -> None:
        """`weights` are the learned ones, if there are any."""
        sizes = np.bincount(groups)
        largest = np.argsort(-sizes, kind="stable")[:_MOST_CLUSTERS]
        self._groups = np.sort(largest[sizes[largest] > 0])
        self._parts: list[tuple[str, float, _Means | _Frequencies]] = []
        is_compared = np.isin(groups, self._groups)
        for name, attribute in features.attributes.items():
            counted = is_compared & features.has(name, members)
            weight = weights.get(name, 0) if weights else attribute.weight
            if weight > 0 and counted.any():
                rows = np.searchsorted(self._groups, groups[counted])
                entries = 1 / np.bincount(rows)[rows], (rows, np.arange(len(rows)))
                mean = sparse.csr_array(entries, (len(self._groups), len(rows)))
                kind = _Frequencies if attribute.kind in TOKEN_KINDS else _Means
                self._parts.append((name, weight, kind(features, name, members[counted], mean)))

    def shares(self, features: Features, nodes: Ints) -> sparse.csr_array:
        """By how much more a node is like a cluster than like the average one."""
        if not self._parts:
            return sparse.csr_array((len(nodes), ANY_GROUP))
        chunks = np.split(nodes, range(_CHUNK, len(nodes), _CHUNK))
        return sparse.vstack([self._shares(features, chunk) for chunk in chunks], format="csr")

    def _shares(self, features: Features, nodes: Ints) -> sparse.csr_array:
        likeness = np.zeros((len(nodes), len(self._groups)))
        for name, weight, part in self._parts:
            present = features.has(name, nodes)
            likeness[present] += weight * part.likeness(features, nodes[present])
        excess = np.maximum(likeness - likeness.mean(axis=1, keepdims=True), 0)
        excess += 1e-9 * likeness  # where all are equally alike
        totals = excess.sum(axis=1, keepdims=True)
        rows = without_negligible(sparse.csr_array(excess / np.where(totals, totals, 1)))
        entries = rows.data, self._groups[rows.indices], rows.indptr
        return sparse.csr_array(entries, (len(nodes), ANY_GROUP))
