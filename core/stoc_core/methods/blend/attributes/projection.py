"""From all of a node's attributes to a few numbers: the directions in which linked nodes agree."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numba import config
from numpy.typing import NDArray
from scipy import sparse

from stoc_core.attributes.encoders import Encoder, restore_encoder, save_encoder
from stoc_core.attributes.features import Features
from stoc_core.attributes.subspace import leading_directions
from stoc_core.leiden.network import add_rows, renumbered
from stoc_core.methods.blend.attributes.products import (
    Lists,
    across_links,
    add_row_times,
    lists_of,
    times,
)
from stoc_core.methods.blend.profiles import ByteProfiles, in_bytes
from stoc_core.runtime.jit import kernel
from stoc_core.runtime.threads import blocks_of, in_parallel
from stoc_core.storage.arrays import (
    Bools,
    Floats,
    Ints,
    Tree,
    grown,
    indices_of,
    offsets_of,
    row_squares,
)

Embedding = NDArray[np.float32]

DIMENSIONS = 32
_FEW_LINKS, _LEAST_SELF_AGREEMENT = 100, 0.01
"""Beside the links, the attributes' own main directions count as much as so many links would."""
_EVENING = 0.25
_FAINT = 0.01
_CHUNK = 2**14


class WeightedEncoder(NamedTuple):
    encoder: Encoder
    weight: float
    is_muted: Bools
    """By partition: whether the attribute has no say there."""


class _Part(NamedTuple):
    encoder: Encoder
    basis: Floats
    centre: Floats
    shifts: Floats
    """By partition: where its own centre lies, seen from `centre`."""
    is_muted: Bools

    def holders(self, features: Features, name: str, nodes: Ints, partitions: Ints) -> Ints:
        return indices_of(features.has(name, nodes) & ~self.is_muted[partitions])


class Projection:
    """Values are measured from the centre of their partition. The default has no dimensions."""

    def __init__(self, parts: Mapping[str, _Part] | None = None) -> None:
        self._parts = dict(parts or {})
        self.dimensions = max((len(part.centre) for part in self._parts.values()), default=0)

    def save(self) -> Tree:
        return {name: [save_encoder(part.encoder), *part[1:]] for name, part in self._parts.items()}

    @staticmethod
    def restore(saved: Tree, features: Features) -> "Projection":
        return Projection(
            {
                name: _Part(restore_encoder(encoder, features.attributes[name].kind), *arrays)
                for name, (encoder, *arrays) in saved.items()
            }
        )

    def then(self, turn: Floats) -> "Projection":
        """Followed by a square matrix."""
        return Projection(
            {
                name: _Part(encoder, basis @ turn, centre @ turn, shifts @ turn, is_muted)
                for name, (encoder, basis, centre, shifts, is_muted) in self._parts.items()
            }
        )

    def for_partitions(self, ours: Ints) -> "Projection":
        """A copy that numbers partitions by their place in `ours`."""
        return Projection(
            {
                name: part._replace(shifts=part.shifts[ours], is_muted=part.is_muted[ours])
                for name, part in self._parts.items()
            }
        )

    def admit(self, partitions: Ints) -> None:
        """Make room for new partitions, which may have the numbers of earlier ones."""
        room = int(partitions.max(initial=0)) + 1
        for name, part in self._parts.items():
            shifts, is_muted = grown(part.shifts, room), grown(part.is_muted, room)
            shifts[partitions], is_muted[partitions] = 0, False
            self._parts[name] = part._replace(shifts=shifts, is_muted=is_muted)

    def centre(self, features: Features, nodes: Ints, partitions: Ints) -> None:
        """Find the centres of some partitions, given all their nodes and the one of each."""
        distinct, places = np.unique(partitions, return_inverse=True)

        def centre(name: str) -> None:
            part = self._parts[name]
            sums, counts = np.zeros((len(distinct), self.dimensions)), np.zeros(len(distinct))
            for chunk in blocks_of(len(nodes), _CHUNK):
                if len(holders := part.holders(features, name, nodes[chunk], partitions[chunk])):
                    rows = part.encoder.rows(features, nodes[chunk][holders])
                    owners = places[chunk][holders].astype(np.int32)
                    add_rows(sums, owners, rows @ part.basis, 1)
                    np.add.at(counts, owners[np.diff(rows.indptr) > 0], 1)
            known = counts > 0
            part.shifts[distinct[known]] = sums[known] / counts[known, None] - part.centre

        list(in_parallel(centre, list(self._parts), at_once=None if len(nodes) > _CHUNK else 1))

    def __call__(self, features: Features, nodes: Ints, partitions: Ints) -> ByteProfiles:
        """A row for each node, of zeros if it has no value that we know."""
        profiles = np.empty((len(nodes), self.dimensions), np.int8)

        def fill(chunk: slice) -> None:
            some, theirs = nodes[chunk], partitions[chunk]
            vectors = np.zeros((len(some), self.dimensions), np.float32)
            for name, part in self._parts.items():
                if len(holders := part.holders(features, name, some, theirs)):
                    rows = lists_of(part.encoder.rows(features, some.take(holders)))
                    frame = part.basis, part.centre, part.shifts
                    _add_projected(rows, *frame, holders, theirs, vectors)
            profiles[chunk] = in_bytes(vectors)

        list(in_parallel(fill, blocks_of(len(nodes), _CHUNK)))
        return profiles


def learn_projection(
    features: Features,
    encoders: Mapping[str, WeightedEncoder],
    nodes: Ints,
    partitions: Ints,
    pairs: Ints,
    links: int,
) -> tuple[Projection, dict[str, float]]:
    """Given the partition of each of the `nodes`, and linked `pairs` of positions among them.

    The pairs are drawn from so many `links`. Also returns each attribute's share of the result.
    """
    if not encoders:
        return Projection(), {}
    numbered = renumbered(partitions)

    def encode(name: str) -> tuple[sparse.csr_array, ...]:
        block = _block(features, name, encoders[name], nodes, partitions)
        return block, *_means(block, numbered)

    blocks, holds, means = zip(*in_parallel(encode, list(encoders)), strict=True)
    # Rows are centred, yet stay sparse. A missing value is the mean, and so says nothing.
    rows = sparse.hstack([*blocks, *holds], "csr", np.float64)
    centres = sparse.block_diag(means, "csr")
    bounds = offsets_of(np.array([block.shape[1] for block in blocks]))
    linked = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), (len(nodes), len(nodes)))
    linked += linked.T
    self_agreement = max(_FEW_LINKS / max(links, _FEW_LINKS), _LEAST_SELF_AGREEMENT)
    each = self_agreement * max(2 * len(pairs), 1) / len(nodes)
    linked += sparse.diags_array(np.full(len(nodes), each))
    presence = linked.sum(axis=1)

    def project(basis: Floats) -> Floats:
        return times(rows, np.concatenate([basis, -centres @ basis]))

    def agreement_times(basis: Floats) -> Floats:
        parts = np.array_split(basis, 3 if config.NUMBA_NUM_THREADS > 2 else 2, axis=1)
        return np.hstack(list(in_parallel(columns_times, parts)))

    def columns_times(basis: Floats) -> Floats:
        """No column of the result depends on how they are shared out."""
        sums = across_links(rows, linked, project(basis))
        return np.asarray(sums[: len(basis)] - centres.T @ sums[len(basis) :])

    agreements, basis = leading_directions(agreement_times, int(bounds[-1]), DIMENSIONS)
    if not (strength := np.abs(agreements).max(initial=0)) > 1e-9:
        return Projection(), {}
    kept = agreements > _FAINT**2 * strength
    agreements, basis = agreements[kept], basis[:, kept]
    # Each direction counts by its correlation across links, and only mildly by its variance.
    projected = project(basis)
    variances = np.einsum("i,ij,ij->j", presence, projected, projected)
    del projected
    evening = _EVENING * (1 - self_agreement)  # without links, variance is all there is to go by
    basis *= agreements / variances * (variances.max(initial=0) / variances) ** evening

    parts, shares = {}, {}
    bases = np.split(basis, bounds[1:-1])
    for (name, (encoder, weight, is_muted)), block, held, mean, part in zip(
        encoders.items(), blocks, holds, means, bases, strict=True
    ):
        centre = block.sum(axis=0) / max(held.nnz, 1) @ part
        shifts = np.zeros((len(is_muted), len(centre)))
        weighted = np.ascontiguousarray(part * weight**0.5)
        parts[name] = _Part(encoder, weighted, centre, shifts, is_muted)
        of_means = held.sum(axis=0) @ row_squares(mean @ part)
        shares[name] = max(float(row_squares(times(block, part)).sum() - of_means), 0.0)
    total = sum(shares.values()) or 1.0
    return Projection(parts), {name: share / total for name, share in shares.items()}


def of_length_one(vectors: Embedding) -> Embedding:
    """In place. Rows that are next to nothing become zero."""
    lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
    vectors /= np.where(lengths > 1e-6, lengths, np.inf)[:, None]
    return vectors


def _means(block: sparse.csr_array, partitions: Ints) -> tuple[sparse.csr_array, sparse.csr_array]:
    """A matrix that gives each row with a value the mean of its partition, and those means."""
    has = np.diff(block.indptr) > 0
    shape = len(has), partitions.max(initial=0) + 1
    parts = np.ones(has.sum()), partitions[has], offsets_of(has).astype(np.int32)
    holds = sparse.csr_array(parts, shape)
    means = holds.T.tocsr() @ block
    means.sort_indices()
    means.data /= np.repeat(holds.sum(axis=0), np.diff(means.indptr))
    return holds, means


def _block(
    features: Features, name: str, weighted: WeightedEncoder, nodes: Ints, partitions: Ints
) -> sparse.csr_array:
    """An attribute's rows. They are empty where a node has no value."""
    has = features.has(name, nodes) & ~weighted.is_muted[partitions]
    rows = weighted.encoder.rows(features, nodes[has])
    parts = rows.data * weighted.weight**0.5, rows.indices, rows.indptr[offsets_of(has)]
    return sparse.csr_array(parts, (len(nodes), rows.shape[1]))


@kernel
def _add_projected(
    rows: Lists,
    basis: Floats,
    centre: Floats,
    shifts: Floats,
    holders: Ints,
    partitions: Ints,
    vectors: Embedding,
) -> None:
    """Each row that is not empty, times the basis and less the centre, to its holder's vector."""
    offsets, total = rows[0], np.empty(len(centre))
    for row, holder in enumerate(holders):
        if offsets[row] < offsets[row + 1]:
            shift, vector = shifts[partitions[holder]], vectors[holder]
            for axis in range(len(total)):
                total[axis] = -centre[axis] - shift[axis]
            add_row_times(rows, row, basis, total)
            for axis in range(len(total)):
                vector[axis] += total[axis]
