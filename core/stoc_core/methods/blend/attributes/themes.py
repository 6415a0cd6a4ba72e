"""Whether links between communities lead to alike ones, so that a theme spans several."""

import numpy as np
from scipy import sparse

from stoc_core.methods.blend.attributes.projection import Embedding
from stoc_core.storage.arrays import Ints

_MOST_PAIRS = 2**15
_STANDARD_ERRORS = 2


def themes_across(own: Embedding, pairs: Ints, groups: Ints) -> float:
    """How alike a member is to another group that it links to, over how alike it is to its own.

    It errs on the low side, so that a few links prove nothing. Members are compared with groups
    and not with their neighbours, whom the projection was fitted to make alike.
    """
    has = np.asarray(own.any(axis=1))
    codes = np.sort(pairs[has[pairs].all(axis=1)]).astype(np.int64) @ np.array([len(own), 1])
    codes, repeats = np.unique(codes, return_counts=True)
    some = slice(None, None, 1 + len(codes) // _MOST_PAIRS)
    ends, repeats = np.stack(np.divmod(codes[some], len(own))), repeats[some]
    inside = groups[ends[0]] == groups[ends[1]]
    if inside.all() or not inside.any():
        return 0.0

    members = sparse.csc_array((has.astype(np.float32), groups, np.arange(len(groups) + 1)))
    sums, others = members @ own, (members.sum(axis=1) - 1)[groups[ends]][..., None]
    values = own[ends]
    centre = np.average(values.mean(axis=0), axis=0, weights=repeats).astype(np.float32)
    rests = (sums[groups[ends]] - values - others * centre) / np.maximum(others, 1)
    # A rest is the mean of an end's group without that end.
    compared = np.where(inside[:, None], rests, rests[::-1])
    likeness = np.einsum("ijk,ijk->j", values - centre, compared)

    shares = repeats[~inside] / repeats[~inside].sum()
    across = shares @ likeness[~inside] - _STANDARD_ERRORS * likeness.std() * np.linalg.norm(shares)
    within = np.average(likeness[inside], weights=repeats[inside])
    return float(across / within) if within > 1e-9 else 0.0
