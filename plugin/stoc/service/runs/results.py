"""The fields of a run's answer."""

from typing import Any

import numpy as np
import pyarrow as pa

from stoc.answers.runs import Run
from stoc.operation import limits
from stoc.queries import share_lists
from stoc.queries.naming import Naming
from stoc.queries.summary import summarise
from stoc.service.runs.orders import RunOrder
from stoc_core.engine.labeling import Labeling
from stoc_core.errors import InputError
from stoc_core.methods.modularity.method import FixedModularity
from stoc_core.metrics import quality
from stoc_core.storage.arrays import NONE, Ints, Longs

Fields = dict[str, Any]


def statistics(order: RunOrder, labeling: Labeling) -> Fields:
    summary = summarise(labeling)
    fields = {name: value for name, value in summary if name in Run.model_fields}
    fields["configuration"] = order.configuration(summary.tuned)
    fields["warnings"] = [*order.warnings, *summary.warnings]
    if order.follows_gds and order.settings.output == "write":  # GDS counts the unwritten too
        sizes = labeling.communities.sizes[labeling.communities.sizes > 0]
        fields["community_count"], fields["community_counts"] = len(sizes), [len(sizes)]
        fields["community_distribution"] = quality.size_distribution(sizes)
    if isinstance(labeling.method, FixedModularity):
        _, modularities, fields["did_converge"] = labeling.method.dendrogram
    else:
        graph, finer = labeling.space.graph, labeling.levels[:0:-1]
        modularities = [quality.modularity(graph, level.group_of) for level in finer]
        modularities.append(summary.modularity)
    return fields | {
        "component_count": fields["community_count"],
        "component_distribution": fields["community_distribution"],
        "modularity": modularities[-1],
        "modularities": modularities,
        "ran_levels": len(modularities),
    }


def streamed(order: RunOrder, labeling: Labeling, naming: Naming) -> Fields:
    graph = labeling.space.graph
    nodes = graph.members()
    labels = labeling.communities.labels(nodes)
    nodes, labels = nodes[labels != NONE], labels[labels != NONE]
    fields: Fields = {"nodes": graph.keys.texts(nodes), "community_ids": labels.tolist()}
    if order.settings.include_intermediate_communities or len(labeling.levels) > 1:
        levels = (pa.array(ids, mask=ids == NONE) for ids in ids_by_level(labeling, nodes))
        lists = (level.to_pylist() for level in levels)
        fields["intermediate_community_ids"] = list(zip(*lists, strict=True))
    if labeling.shares:
        memberships = labeling.memberships(nodes).rounded()
        if len(memberships.ids) > limits.MOST_STREAMED_NODES:
            raise InputError(
                f"A run streams at most {limits.MOST_STREAMED_NODES:,} memberships, and this one "
                f"has {len(memberships.ids):,}. Let it write them, with writeMemberships."
            )
        fields["memberships"] = share_lists(memberships)
    return fields | naming.listing(graph, nodes)


def ids_by_level(labeling: Labeling, nodes: Ints) -> Longs:
    """A row for each level, finest first as in GDS. The last has the nodes' labels."""
    method = labeling.method
    finer = method.finer_groups(nodes) if isinstance(method, FixedModularity) else []
    return np.stack([*finer, *(level.labels(nodes) for level in reversed(labeling.levels))])
