"""Describes a labeling: what was tuned, and how good the partition is."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
from pydantic.alias_generators import to_camel

from stoc import answers
from stoc.queries.advice import advise
from stoc_core.engine.labeling import Labeling
from stoc_core.methods.contract import LearnedParameters, LearnedWeight
from stoc_core.methods.findings import Findings
from stoc_core.metrics import quality


def labeling_status(labeling: Labeling, *, tunes: bool = True) -> answers.LabelingStatus:
    """What is known without a pass over the graph. Unless it `tunes`, `tuned` may be empty."""
    space, tuning = labeling.space, labeling.tuning
    graph, tuned = space.graph, space.tuned.as_options() if tunes or not space.is_postponed else {}
    counts = (graph.node_count, tuning.node_count), (graph.edge_count, tuning.edge_count)
    return answers.LabelingStatus(
        method=labeling.options.method,
        community_count=labeling.communities.count,
        community_counts=[level.count for level in labeling.levels],
        partition_count=graph.partitions.count if graph.partitions else None,
        tuned={to_camel(name): value for name, value in tuned.items()},
        learned=learned_by(labeling),
        drift=max(abs(now - then) / max(then, 1) for now, then in counts),
        fresh_runs=labeling.fresh_runs,
        attributes={
            name: answers.Coverage(
                kind=space.attributes[name].kind,
                usable=usable,
                unusable=unusable,
                missing=max(graph.member_count - usable - unusable, 0),
            )
            for name, (usable, unusable) in space.features.coverage().items()
        },
        ignored_properties=tuning.ignored,
        notes=tuning.notes,
    )


def summarise(labeling: Labeling, level: int = 0, *, tunes: bool = True) -> answers.Summary:
    graph, communities = labeling.space.graph, labeling.levels[level]
    sizes = communities.sizes[communities.sizes >= communities.min_size]
    status = labeling_status(labeling, tunes=tunes).model_copy(
        update={"community_count": communities.count}
    )
    return answers.Summary(
        **dict(status),
        node_count=graph.node_count,
        member_count=graph.member_count,
        relationship_count=graph.edge_count,
        as_of=graph.as_of,
        unlabelled_count=graph.member_count - int(sizes.sum()),
        modularity=quality.modularity(graph, communities.group_of),
        wcss=quality.wcss(labeling.space.features, communities.group_of),
        community_distribution=quality.size_distribution(sizes),
        size_counts=quality.size_counts(sizes),
        warnings=[*graph.warnings, *labeling.warnings],
    )


def overview(labeling: Labeling, level: int = 0, *, tunes: bool = True) -> dict[str, Any]:
    """The summary as JSON, with `advice` if the coarsest level is degenerate."""
    advice = [] if level else [each._asdict() for each in advise(labeling)]
    summary = summarise(labeling, level, tunes=tunes)
    as_of = summary.model_dump(mode="json", include={"as_of"})
    return summary.model_dump() | as_of | {"advice": advice}


def median_size(size_counts: Mapping[int, int]) -> float:
    """Of an even count it is the mean of the middle two, where `p50` is the lower."""
    sizes = sorted(size_counts)
    ends = np.cumsum([size_counts[size] for size in sizes])
    if not sizes:
        return 0
    lower, upper = np.searchsorted(ends, [(ends[-1] + 1) // 2, ends[-1] // 2 + 1]).tolist()
    total: int = sizes[lower] + sizes[upper]
    return total / 2 if total % 2 else total // 2


def learned_by(labeling: Labeling) -> answers.Learned | None:
    if labeling.findings:
        return _found(labeling.findings)
    return _learned(labeling.learned) if labeling.learned else None


def _found(findings: Findings) -> answers.Learned:
    def described(weights: dict[str, float]) -> dict[str, answers.Influence]:
        return {name: answers.Influence(weight=round(each, 6)) for name, each in weights.items()}

    return answers.Learned(
        attributes=described(findings.attribute_weights),
        relationship_types=described(findings.type_weights),
        figures={
            to_camel(name): int(figure) if isinstance(figure, Integral) else float(figure)
            for name, figure in findings.figures.items()
        },
    )


def _learned(learned: LearnedParameters) -> answers.Learned:
    def described(influences: dict[str, LearnedWeight]) -> dict[str, answers.Influence]:
        return {
            name: answers.Influence(agreement=round(agreement, 4), weight=round(weight, 4))
            for name, (agreement, weight) in influences.items()
        }

    return answers.Learned(
        resolution=learned.resolution,
        attribute_weight=learned.attribute_weight,
        attributes=described(learned.attributes),
        relationship_types=described(learned.edge_types),
    )
