"""The rows of totals that nodes stand for, read straight from what is kept by slot."""

from typing import NamedTuple

from stoc_core.leiden.network import prefetch_row
from stoc_core.leiden.objective import MEMBERS, NODES, PROFILE, PROFILED, VOLUME
from stoc_core.methods.blend.profiles import ByteProfiles
from stoc_core.runtime.jit import inline, kernel, prefetch, wide
from stoc_core.storage.arrays import Bools, Floats, Ints


class NodeRows(NamedTuple):
    """By slot. Only members' profiles count."""

    volumes: Floats
    is_member: Bools
    profiles: ByteProfiles


@inline
def prefetch_node(rows: NodeRows, node: int) -> None:
    prefetch(rows.volumes, node)
    prefetch(rows.is_member, node)
    prefetch_row(rows.profiles, node)


@inline
def add_node(totals: Floats, group: int, rows: NodeRows, node: int, sign: int) -> None:
    """`totals` may lack the columns of the profile."""
    totals[group, VOLUME] += sign * rows.volumes[node]
    totals[group, NODES] += sign
    if not rows.is_member[node]:
        return
    is_profiled = False
    for column in range(rows.profiles.shape[1]):
        is_profiled |= rows.profiles[node, column] != 0
    totals[group, MEMBERS] += sign
    totals[group, PROFILED] += sign * is_profiled
    for column in range(totals.shape[1] - PROFILE):
        totals[group, PROFILE + column] += sign * rows.profiles[node, column]


@kernel
def add_nodes(totals: Floats, group_of: Ints, rows: NodeRows, nodes: Ints, sign: int) -> None:
    """Each to the row of its group."""
    for place, node in enumerate(nodes):
        prefetch_node(rows, wide(nodes[min(place + 8, len(nodes) - 1)]))
        prefetch_row(totals, wide(group_of[nodes[min(place + 4, len(nodes) - 1)]]))
        add_node(totals, wide(group_of[node]), rows, wide(node), sign)
