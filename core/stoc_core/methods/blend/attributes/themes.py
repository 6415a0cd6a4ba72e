"""Whether links between communities lead to alike ones, so that a theme spans several."""

import numpy as np

from stoc_core.methods.blend.attributes.projection import Embedding
from stoc_core.methods.blend.attributes.walks import pair_codes
from stoc_core.methods.blend.profiles import ByteProfiles
from stoc_core.runtime.jit import kernel
from stoc_core.storage.arrays import Bools, Ints

_MOST_PAIRS = 2**15
_STANDARD_ERRORS = 2
_NOTHING = 1e-2
"""Of a product of profiles, whose numbers are whole."""


def themes_across(own: ByteProfiles, pairs: Ints, groups: Ints) -> float:
    """How alike a member is to another group that it links to, over how alike it is to its own.

    It errs on the low side, so that a few links prove nothing. Members are compared with groups
    and not with their neighbours, whom the projection was fitted to make alike.
    """
    sums, has = _sums(own, groups, int(groups.max(initial=0)) + 1)
    codes = pair_codes(pairs, len(own))[has[pairs[:, 0]] & has[pairs[:, 1]]]
    codes, repeats = np.unique(codes, return_counts=True)
    some = slice(None, None, 1 + len(codes) // _MOST_PAIRS)
    ends, repeats = np.stack(np.divmod(codes[some], len(own))), repeats[some]
    inside = groups[ends[0]] == groups[ends[1]]
    if inside.all() or not inside.any():
        return 0.0

    nodes, ends = np.unique(ends, return_inverse=True)
    ends, values, theirs = ends.reshape(2, -1), own[nodes].astype(np.float32), groups[nodes]
    weights = np.bincount(ends.ravel(), np.tile(repeats, 2))
    centre = (np.einsum("i,ij->j", weights, values) / weights.sum()).astype(np.float32)
    others = sums[theirs, -1:] - 1
    # A rest is the mean of a member's group without that member.
    rests = (sums[theirs, :-1] - values - others * centre) / np.maximum(others, 1)
    values -= centre
    likeness = np.einsum("ij,ij->i", values, rests)[ends].sum(axis=0)
    sides = ends[:, ~inside]
    likeness[~inside] = np.einsum("ijk,ijk->j", values.take(sides, 0), rests.take(sides[::-1], 0))

    shares = repeats[~inside] / repeats[~inside].sum()
    across = shares @ likeness[~inside] - _STANDARD_ERRORS * likeness.std() * np.linalg.norm(shares)
    within = np.average(likeness[inside], weights=repeats[inside])
    return float(across / within) if within > _NOTHING else 0.0


@kernel
def _sums(own: ByteProfiles, groups: Ints, count: int) -> tuple[Embedding, Bools]:
    """By group, the sum of the profiles and then their number. By node, whether it has one."""
    sums, has = np.zeros((count, own.shape[1] + 1), np.float32), np.zeros(len(own), np.bool_)
    for node, group in enumerate(groups):
        bits = 0
        for column in range(own.shape[1]):
            sums[group, column] += own[node, column]
            bits |= own[node, column]
        has[node] = bits != 0
        sums[group, -1] += has[node]
    return sums, has
