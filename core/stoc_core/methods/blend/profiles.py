"""What each node adds to its group: its counts, its links' weight and its profile."""

from stoc_core.leiden.objective import MEMBERS, NODES, PROFILE, PROFILED, VOLUME
from stoc_core.methods.blend.adjacency import WeightedAdjacency
from stoc_core.methods.blend.attributes.projection import Embedding, of_length_one
from stoc_core.runtime.threads import blocks_of, in_parallel
from stoc_core.storage.arrays import Bools, Floats, Ints, aligned_zeros, indices_of

_BLOCK = 2**14
_RELAYS = 3
"""Enough to pass a customer's values through order, product and order to the next."""
_ROUNDS = 2


def profiles_of(own: Embedding, adjacency: WeightedAdjacency, is_member: Bools) -> Embedding:
    """For a whole graph. A carrier has no values, and passes its neighbours' on."""
    profiles = own.copy()
    if len(carriers := indices_of(~is_member)):
        for _ in range(_RELAYS):
            profiles[carriers] = of_length_one(adjacency.means(profiles)[carriers])
    smooth(profiles, own, adjacency, slice(None))
    return profiles


def smooth(
    profiles: Embedding, own: Embedding, adjacency: WeightedAdjacency, nodes: Ints | slice
) -> None:
    """Make these nodes' profiles half their own values and half their neighbours' profiles."""
    for _ in range(_ROUNDS):
        around = adjacency.means(profiles)
        around += own[nodes]
        profiles[nodes] = of_length_one(around)
        del around  # before the next is made


def rows_of(volumes: Floats, is_member: Bools, profiles: Embedding) -> Floats:
    """Only members' profiles count."""
    rows = aligned_zeros(len(volumes), PROFILE + profiles.shape[1])

    def fill(block: slice) -> None:
        some = rows[block]
        some[:, VOLUME], some[:, NODES], some[:, MEMBERS] = volumes[block], 1, is_member[block]
        some[:, PROFILED], some[:, PROFILE:] = profiles[block].any(axis=1), profiles[block]
        some[~is_member[block], PROFILED:] = 0

    list(in_parallel(fill, blocks_of(len(rows), _BLOCK)))
    return rows
