"""From all of a node's attributes to a few numbers: the directions in which linked nodes agree."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stoc_core.attributes.encoders import Encoder, restore_encoder, save_encoder
from stoc_core.attributes.features import Features
from stoc_core.attributes.subspace import leading_directions
from stoc_core.runtime.jit import kernel
from stoc_core.runtime.threads import blocks_of, in_parallel
from stoc_core.storage.arrays import Floats, Ints, Longs, Tree, indices_of, offsets_of

Embedding = NDArray[np.float32]

DIMENSIONS = 32
_FEW_LINKS, _LEAST_SELF_AGREEMENT = 100, 0.01
"""Beside the links, the attributes' own main directions count as much as so many links would."""
_EVENING = 0.25
_FAINT = 0.01
_CHUNK = 2**14


class _Part(NamedTuple):
    encoder: Encoder
    basis: Floats
    centre: Floats


class Projection:
    """The default has no dimensions."""

    def __init__(self, parts: Mapping[str, _Part] | None = None) -> None:
        self._parts = dict(parts or {})
        self.dimensions = max((len(part.centre) for part in self._parts.values()), default=0)

    def save(self) -> Tree:
        return {name: [save_encoder(part.encoder), *part[1:]] for name, part in self._parts.items()}

    @staticmethod
    def restore(saved: Tree, features: Features) -> "Projection":
        return Projection(
            {
                name: _Part(restore_encoder(encoder, features.attributes[name].kind), basis, centre)
                for name, (encoder, basis, centre) in saved.items()
            }
        )

    def then(self, turn: Floats) -> "Projection":
        """Followed by a square matrix."""
        parts = self._parts.items()
        return Projection(
            {
                name: _Part(part.encoder, part.basis @ turn, part.centre @ turn)
                for name, part in parts
            }
        )

    def __call__(self, features: Features, nodes: Ints) -> Embedding:
        """A row of length 1 for each node, or of zeros if it has no value that we know."""
        vectors = np.zeros((len(nodes), self.dimensions), np.float32)

        def fill(chunk: slice) -> None:
            for name, (encoder, basis, centre) in self._parts.items():
                if len(holders := indices_of(features.has(name, nodes[chunk]))):
                    rows = encoder.rows(features, nodes[chunk][holders])
                    lists = rows.indptr.astype(np.int64), rows.indices.astype(np.int32), rows.data
                    _add_projected(*lists, basis, centre, holders, vectors[chunk])
            of_length_one(vectors[chunk])

        list(in_parallel(fill, blocks_of(len(nodes), _CHUNK)))
        return vectors


def learn_projection(
    features: Features,
    encoders: Mapping[str, tuple[Encoder, float]],
    nodes: Ints,
    pairs: Ints,
    links: int,
) -> tuple[Projection, dict[str, float]]:
    """Given a weight for each encoder and linked `pairs` of positions in `nodes`.

    The pairs are drawn from so many `links`. Also returns each attribute's share of the result.
    """
    if not encoders:
        return Projection(), {}
    blocks = [_block(features, name, *weighted, nodes) for name, weighted in encoders.items()]
    holds = np.stack([np.diff(block.indptr) > 0 for block in blocks])
    means = [each.sum(axis=0) / max(has.sum(), 1) for each, has in zip(blocks, holds, strict=True)]
    # Rows are centred, yet stay sparse. A missing value is the mean, and so says nothing.
    rows = sparse.hstack([*blocks, sparse.csr_array(holds.T)], "csr", np.float64)
    centres = sparse.block_diag([mean[None] for mean in means], "csr")
    bounds = offsets_of(np.array([len(mean) for mean in means]))
    linked = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), (len(nodes), len(nodes)))
    linked += linked.T
    self_agreement = max(_FEW_LINKS / max(links, _FEW_LINKS), _LEAST_SELF_AGREEMENT)
    each = self_agreement * max(2 * len(pairs), 1) / len(nodes)
    linked += sparse.diags_array(np.full(len(nodes), each))
    presence = linked.sum(axis=1)

    def project(basis: Floats) -> Floats:
        return np.asarray(rows @ np.concatenate([basis, -centres @ basis]))

    def agreement_times(basis: Floats) -> Floats:
        return np.hstack(list(in_parallel(columns_times, np.array_split(basis, 4, axis=1))))

    def columns_times(basis: Floats) -> Floats:
        sums = rows.T @ (linked @ project(basis))
        return np.asarray(sums[: len(basis)] - centres.T @ sums[len(basis) :])

    agreements, basis = leading_directions(agreement_times, int(bounds[-1]), DIMENSIONS)
    if not (strength := np.abs(agreements).max(initial=0)) > 1e-9:
        return Projection(), {}
    kept = agreements > _FAINT**2 * strength
    agreements, basis = agreements[kept], basis[:, kept]
    # Each direction counts by its correlation across links, and only mildly by its variance.
    variances = presence @ project(basis) ** 2
    evening = _EVENING * (1 - self_agreement)  # without links, variance is all there is to go by
    basis *= agreements / variances * (variances.max(initial=0) / variances) ** evening

    parts, shares = {}, {}
    bases = np.split(basis, bounds[1:-1])
    for (name, (encoder, weight)), block, mean, part in zip(
        encoders.items(), blocks, means, bases, strict=True
    ):
        parts[name] = _Part(encoder, np.ascontiguousarray(part * weight**0.5), mean @ part)
        shares[name] = float(((block[np.diff(block.indptr) > 0] @ part - mean @ part) ** 2).sum())
    total = sum(shares.values()) or 1.0
    return Projection(parts), {name: share / total for name, share in shares.items()}


def of_length_one(vectors: Embedding) -> Embedding:
    """In place. Rows that are next to nothing become zero."""
    lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
    vectors /= np.where(lengths > 1e-6, lengths, np.inf)[:, None]
    return vectors


def _block(
    features: Features, name: str, encoder: Encoder, weight: float, nodes: Ints
) -> sparse.csr_array:
    """An attribute's rows. They are empty where a node has no value."""
    has = features.has(name, nodes)
    rows = encoder.rows(features, nodes[has]) * weight**0.5
    parts = rows.data, rows.indices, rows.indptr[offsets_of(has)]
    return sparse.csr_array(parts, (len(nodes), rows.shape[1]))


@kernel
def _add_projected(
    offsets: Longs,
    columns: Ints,
    values: Floats,
    basis: Floats,
    centre: Floats,
    holders: Ints,
    vectors: Embedding,
) -> None:
    """Each row that is not empty, times the basis and less the centre, to its holder's vector."""
    total = np.empty(len(centre))
    for row, holder in enumerate(holders):
        if offsets[row] < offsets[row + 1]:
            total.fill(0)
            for entry in range(offsets[row], offsets[row + 1]):
                value, column = values[entry], columns[entry]
                for axis in range(len(total)):
                    total[axis] += value * basis[column, axis]
            for axis in range(len(total)):
                vectors[holder, axis] += total[axis] - centre[axis]
