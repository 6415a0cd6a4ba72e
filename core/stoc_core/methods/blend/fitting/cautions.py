"""What users must know of a run, each with the option that changes it."""

from collections.abc import Iterator

import numpy as np

from stoc_core.leiden.network import Network
from stoc_core.leiden.objective import MEMBERS
from stoc_core.leiden.partition import Partitioner
from stoc_core.methods.blend.attributes.samples import AttributeSample
from stoc_core.methods.blend.attributes.selection import SelectedAttributes
from stoc_core.methods.blend.fitting.evidence import (
    LEAST_MODULARITY,
    LinkFit,
    fit_links,
    naming_cost,
)
from stoc_core.methods.blend.fitting.isolated import alone, are_most_alone, count_isolated
from stoc_core.methods.blend.fitting.links import Choice
from stoc_core.methods.blend.options import BlendOptions
from stoc_core.storage.arrays import Ints, Longs, sums_by

_FEWEST_MEMBERS = 50
"""Fewer are a graph that is only beginning."""
_SAMPLE = 2**15
_MOSTLY = 0.65
_AS_WITHOUT = 0.9
_CURE = "To follow the links, set a lower attribute_weight; at 0 they decide alone."


def of_count(
    options: BlendOptions, whole: Partitioner, groups: Ints, parts: Longs
) -> Iterator[str]:
    """`parts` has the fewest communities that each partition can have."""
    wanted, counts, network = options.communities, whole.counts(groups), whole.network
    members = sums_by(network.parents, network.rows[:, MEMBERS], len(counts)).astype(np.int64)
    if not wanted or (counts == wanted).all():
        return
    too_few = "together leaves no more" if options.together else "too few members"
    too_many = "max_size and connected come first"
    if options.partition_by:
        for cause, side, missed in (
            (too_few, "fewer", counts < wanted),
            (too_many, "more", counts > wanted),
        ):
            if count := int(np.count_nonzero(missed & (members > 0))):
                yield (
                    f"In {count:,} of {np.count_nonzero(members):,} partitions there are {side} "
                    f"than {wanted:,} communities: {cause}."
                )
        return
    cause = too_few if counts[0] < wanted else too_many
    if members[0] < wanted:
        cause = f"the graph has only {members[0]:,} members"
    elif parts[0] > wanted:
        cause += f", and the graph falls into {parts[0]:,} parts"
    yield f"There are {counts[0]:,} communities, not {wanted:,}: {cause}."


def of_unplaced(
    options: BlendOptions, network: Network, selected: SelectedAttributes
) -> Iterator[str]:
    """For a run in which attributes place no member."""
    is_open = options.attribute_weight is None and not (options.connected or options.communities)
    isolated = count_isolated(network)
    if selected.influences and is_open and are_most_alone(network) and isolated >= _FEWEST_MEMBERS:
        cause = "no attribute has been seen to agree with links"
        if selected.samples:
            cause = "attributes tell too little of the others' communities"
        yield (
            f"{isolated:,} members have no link and stand alone, since {cause}. "
            "To group them by attributes anyway, set attribute_weight = 1."
        )


def of_repeated_column(selected: SelectedAttributes, groups: Ints, by_links: Ints) -> Iterator[str]:
    """It is no fault if the links alone give the same."""
    groups, by_links = selected.layout.by_node(groups), selected.layout.by_node(by_links)
    for sample in selected.samples:
        if sample.has_many_values or len(sample.holders) < _FEWEST_MEMBERS:
            continue
        share = _foretold(sample, groups)
        if (
            share > _MOSTLY
            and _foretold(sample, alone(by_links, len(groups))) < _AS_WITHOUT * share
        ):
            yield (
                f"The communities mostly repeat the attribute {sample.name!r}, which tells "
                f"{share:.0%} of a member's label. {_CURE}"
            )
            return


def of_lost_modularity(whole: Partitioner, top: Choice, by_links: LinkFit) -> Iterator[str]:
    recipe, members = top.recipe, whole.plain_network.rows[:, MEMBERS].sum()
    if not recipe.attribute_weight or recipe.odds or members < _FEWEST_MEMBERS:
        return
    kept = fit_links(whole, top.groups).modularity
    possible = by_links.modularity * (1 - 1 / recipe.count if recipe.count else 1)
    if possible > 0 and kept < LEAST_MODULARITY * possible:
        yield (
            f"Attributes overrule the links: modularity is {kept:.2f}, where the links alone "
            f"reach {by_links.modularity:.2f}. {_CURE}"
        )


def _foretold(sample: AttributeSample, groups: Ints) -> float:
    """The share of the labels' nats that one attribute saves."""
    sample = sample.thinned(_SAMPLE)
    _, firsts, sizes = np.unique(sample.groups_of_holders(groups), True, return_counts=True)
    labels = naming_cost(sizes.astype(np.float64), sample.partitions[firsts])
    return min(sample.saved(groups) / sample.stands_for / labels, 1.0) if labels else 0.0
