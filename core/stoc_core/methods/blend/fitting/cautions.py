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
from stoc_core.storage.arrays import Ints

_FEWEST_MEMBERS = 50
"""Fewer are a graph that is only beginning."""
_SAMPLE = 2**15
_MOSTLY = 0.65
_AS_WITHOUT = 0.9
_CURE = "To follow the links, set a lower attribute_weight; at 0 they decide alone."


def of_count(options: BlendOptions, count: int, members: int, parts: int) -> Iterator[str]:
    if not options.communities or options.communities == count:
        return
    cause = "max_size and connected come first"
    if members < options.communities:
        cause = f"the graph has only {members:,} members"
    elif parts > options.communities:
        cause += f", and the graph falls into {parts:,} parts"
    yield f"There are {count:,} communities, not {options.communities:,}: {cause}."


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
    labels = naming_cost(np.bincount(sample.groups_of_holders(groups)).astype(np.float64))
    return min(sample.saved(groups) / sample.stands_for / labels, 1.0) if labels else 0.0
