"""The present clusters as plain values, which come back as the solution of a run."""

import numpy as np
from scipy import sparse

from stoc_core.methods.findings import ANY_GROUP, Findings, Shares
from stoc_core.methods.papers.solution import Solution
from stoc_core.storage.arrays import Ints, Tree

_PLAIN = ("attribute_weights", "type_weights", "figures", "warnings")


def save_solution(nodes: Ints, groups: Ints, findings: Findings) -> Tree:
    """Clusters are numbered anew in the same order. One that no node is placed in drops out."""
    in_use, numbers = np.unique(groups, return_inverse=True)
    return {
        "groups": numbers.astype(np.int32),
        "memberships": _save_shares(findings.memberships, nodes, in_use),
        "overlaps": _save_shares(findings.overlaps, nodes, in_use),
        **{name: getattr(findings, name) for name in _PLAIN},
    }


def restore_solution(saved: Tree) -> Solution:
    shares: Tree = {name: _restore_shares(saved[name]) for name in ("memberships", "overlaps")}
    return Solution(**saved | shares)


def _save_shares(shares: Shares | None, nodes: Ints, in_use: Ints) -> Tree | None:
    if shares is None:
        return None
    rows = shares.of(nodes)
    amounts = rows.data * np.isin(rows.indices, in_use)
    groups = np.searchsorted(in_use, rows.indices).astype(np.int32)
    return {"offsets": rows.indptr, "groups": groups, "amounts": amounts}


def _restore_shares(saved: Tree | None) -> sparse.csr_array | None:
    if saved is None:
        return None
    shape = len(saved["offsets"]) - 1, ANY_GROUP
    return sparse.csr_array((saved["amounts"], saved["groups"], saved["offsets"]), shape)
