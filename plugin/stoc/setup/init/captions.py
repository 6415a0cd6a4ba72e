"""The settings `caption` and `search_properties`, from samples of the nodes."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from stoc_core.graph.captions.choice import caption_in, searched_in
from stoc_core.graph.captions.samples import Sample
from stoc_core.graph.composite_keys import KeyNames
from stoc_core.graph.selection import Selection


class CaptionChoice(NamedTuple):
    caption: KeyNames | dict[str, KeyNames] | None = None
    searched: tuple[str, ...] = ()


def choose_captions(
    samples: Iterable[Sample],
    selection: Selection,
    counts: Mapping[str, int],
    used: Collection[str],
) -> CaptionChoice:
    """`counts` are by label. What is `used` as an attribute is searched anyway."""
    samples = sorted(samples, key=lambda each: (-len(each.keys), each.labels))
    recipes = {each.labels: recipe for each in samples if (recipe := caption_in(each, selection))}
    searched = {name for each in samples for name in searched_in(each, selection)}
    searched = searched.difference(used, selection.key_properties, *recipes.values())
    captions = {labels: each if len(each) > 1 else each[0] for labels, each in recipes.items()}
    return CaptionChoice(_setting(captions, counts), tuple(sorted(searched)))


def _setting(
    captions: Mapping[tuple[str, ...], KeyNames], counts: Mapping[str, int]
) -> KeyNames | dict[str, KeyNames] | None:
    """A label is listed only if all nodes with it agree. The others are left to inference."""
    if len(set(captions.values())) == 1:
        return next(iter(captions.values()))
    table: dict[str, KeyNames] = {}
    for label in sorted(counts, key=lambda label: (-counts[label], label)):
        having = [labels for labels in captions if label in labels]
        is_needed = any(table.keys().isdisjoint(labels) for labels in having)
        if is_needed and len({captions[labels] for labels in having}) == 1:
            table[label] = captions[having[0]]
    return table or None
