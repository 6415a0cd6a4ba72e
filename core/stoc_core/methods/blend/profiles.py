"""What each node adds to its group: its counts, its links' weight and its profile."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stoc_core.leiden.network import Network
from stoc_core.leiden.objective import FULL_PROFILE, MEMBERS, NODES, PROFILE, PROFILED, VOLUME
from stoc_core.methods.blend.adjacency import WeightedAdjacency
from stoc_core.runtime.jit import kernel, prefetch, reordering, unsigned, wide
from stoc_core.runtime.threads import spread, spread_evenly
from stoc_core.storage.arrays import Bools, Floats, Ints, indices_of

ByteProfiles = NDArray[np.int8]
"""Rows of the length `FULL_PROFILE`, or of zeros."""

RELAYS = 3
"""Enough to pass a customer's values through order, product and order to the next."""
SMOOTHINGS = 2
_CANCELLED = 0.02
"""Of a sum of profiles. What is left of opposite ones is their rounding."""
_MANY_NUMBERS = 2**24


def in_bytes(vectors: NDArray[Any]) -> ByteProfiles:
    """Their directions. Rows that are next to nothing become zero."""
    scaled = vectors.astype(np.float32)
    lengths = np.sqrt(np.einsum("ij,ij->i", scaled, scaled))
    scaled *= (FULL_PROFILE / np.where(lengths > 1e-6, lengths, np.inf))[:, None]
    return np.rint(scaled, out=scaled).astype(np.int8)


def profiles_of(own: ByteProfiles, adjacency: WeightedAdjacency, is_member: Bools) -> ByteProfiles:
    """For a whole graph. A carrier has no values, and passes its neighbours' on."""
    profiles = own
    if len(carriers := indices_of(~is_member)) and own.size:
        profiles, theirs = own.copy(), adjacency.of(carriers)
        for _ in range(RELAYS):
            profiles[carriers] = smoothed(profiles, own[carriers], theirs)
    for _ in range(SMOOTHINGS):
        profiles = smoothed(profiles, own, adjacency)
    return profiles


def smooth(
    profiles: ByteProfiles, own: ByteProfiles, adjacency: WeightedAdjacency, nodes: Ints
) -> None:
    """The last step of `profiles_of`, for some nodes and their lists."""
    for _ in range(SMOOTHINGS):
        profiles[nodes] = smoothed(profiles, own[nodes], adjacency)


def smoothed(
    profiles: ByteProfiles, own: ByteProfiles, adjacency: WeightedAdjacency
) -> ByteProfiles:
    """For each list, half its node's own values and half its neighbours' profiles."""
    result = np.zeros(own.shape, np.int8)
    if own.size:
        spread(adjacency.offsets, _smooth, adjacency, profiles, own, result)
    return result


@reordering
def _square(vector: NDArray[np.float32]) -> float:
    total = np.float32(0)
    for column in range(len(vector)):
        total += vector[column] * vector[column]
    return float(total)


@kernel
def _smooth(
    adjacency: WeightedAdjacency,
    profiles: ByteProfiles,
    own: ByteProfiles,
    result: ByteProfiles,
    first: int,
    last: int,
) -> None:
    offsets, neighbours, weights = adjacency
    sums = np.empty(own.shape[1], np.float32)
    for node in range(first, last):
        volume = 0.0
        entries = range(unsigned(offsets[node]), unsigned(offsets[node + 1]))
        for entry in entries:
            volume += weights[entry]
        for column in range(len(sums)):
            sums[column] = own[node, column]
        for entry in entries:
            coming = wide(neighbours[unsigned(min(wide(entry) + 32, len(neighbours) - 1))])
            prefetch(profiles, coming * len(sums))
            prefetch(profiles, (coming + 1) * len(sums) - 1)
            share, other = np.float32(weights[entry] / volume), unsigned(neighbours[entry])
            for column in range(len(sums)):
                sums[column] += share * np.float32(profiles[other, column])
        length = math.sqrt(_square(sums))
        if length > _CANCELLED * FULL_PROFILE:
            factor = np.float32(FULL_PROFILE / length)
            for column in range(len(sums)):
                result[node, column] = np.int32(np.rint(factor * sums[column]))


def network_of(adjacency: WeightedAdjacency, is_member: Bools, partitions: Ints) -> Network:
    """Of a whole graph, without profiles."""
    rows = np.zeros((len(is_member), PROFILE))
    spread(adjacency.offsets, _count, adjacency, is_member, rows)
    return Network(*adjacency, rows, np.empty((len(rows), 0), np.float32), partitions)


@kernel
def _count(
    adjacency: WeightedAdjacency, is_member: Bools, rows: Floats, first: int, last: int
) -> None:
    for node in range(first, last):
        volume = 0.0
        for entry in range(
            unsigned(adjacency.offsets[node]), unsigned(adjacency.offsets[node + 1])
        ):
            volume += adjacency.weights[entry]
        rows[node, VOLUME], rows[node, NODES], rows[node, MEMBERS] = volume, 1, is_member[node]


def with_profiles(network: Network, profiles: ByteProfiles) -> Network:
    """It takes over the network's rows and the profiles, of which it clears the carriers'."""
    if not profiles.shape[1]:
        return network
    spread_evenly(len(profiles), _count_profiled, network.rows, profiles)
    is_large = profiles.size >= _MANY_NUMBERS
    return network._replace(profiles=profiles if is_large else profiles.astype(np.float32))


@kernel
def _count_profiled(rows: Floats, profiles: ByteProfiles, first: int, last: int) -> None:
    for node in range(first, last):
        is_member, has_value = rows[node, MEMBERS] > 0, False
        for column in range(profiles.shape[1]):
            profiles[node, column] *= is_member
            has_value |= profiles[node, column] != 0
        rows[node, PROFILED] = has_value


def rows_of(volumes: Floats, is_member: Bools, profiles: ByteProfiles) -> Floats:
    """Whole rows. Only members' profiles count."""
    rows = np.zeros((len(volumes), PROFILE + profiles.shape[1]))
    rows[:, VOLUME], rows[:, NODES], rows[:, MEMBERS] = volumes, 1, is_member
    rows[:, PROFILED], rows[:, PROFILE:] = profiles.any(axis=1), profiles
    rows[~is_member, PROFILED:] = 0
    return rows
