"""Whether links between communities lead to alike ones, so that a theme spans several."""

import numpy as np
from scipy import sparse

from stoc_core.methods.blend.attributes.projection import Embedding
from stoc_core.methods.blend.attributes.walks import pair_codes
from stoc_core.storage.arrays import Ints

_MOST_PAIRS = 2**15
_STANDARD_ERRORS = 2


def themes_across(own: Embedding, pairs: Ints, groups: Ints) -> float:
    """How alike a member is to another group that it links to, over how alike it is to its own.

    It errs on the low side, so that a few links prove nothing. Members are compared with groups
    and not with their neighbours, whom the projection was fitted to make alike.
    """
    has = np.einsum("ij,ij->i", own, own) > 0
    codes = pair_codes(pairs, len(own))[has[pairs[:, 0]] & has[pairs[:, 1]]]
    codes, repeats = np.unique(codes, return_counts=True)
    some = slice(None, None, 1 + len(codes) // _MOST_PAIRS)
    ends, repeats = np.stack(np.divmod(codes[some], len(own))), repeats[some]
    inside = groups[ends[0]] == groups[ends[1]]
    if inside.all() or not inside.any():
        return 0.0

    members = sparse.csc_array((has.astype(np.float32), groups, np.arange(len(groups) + 1)))
    nodes, ends = np.unique(ends, return_inverse=True)
    ends, values, theirs = ends.reshape(2, -1), own[nodes], groups[nodes]
    weights = np.bincount(ends.ravel(), np.tile(repeats, 2))
    centre = (np.einsum("i,ij->j", weights, values) / weights.sum()).astype(np.float32)
    others = (members.sum(axis=1) - 1)[theirs, None]
    # A rest is the mean of a member's group without that member.
    rests = ((members @ own)[theirs] - values - others * centre) / np.maximum(others, 1)
    values -= centre
    likeness = np.einsum("ij,ij->i", values, rests)[ends].sum(axis=0)
    sides = ends[:, ~inside]
    likeness[~inside] = np.einsum("ijk,ijk->j", values.take(sides, 0), rests.take(sides[::-1], 0))

    shares = repeats[~inside] / repeats[~inside].sum()
    across = shares @ likeness[~inside] - _STANDARD_ERRORS * likeness.std() * np.linalg.norm(shares)
    within = np.average(likeness[inside], weights=repeats[inside])
    return float(across / within) if within > 1e-9 else 0.0
