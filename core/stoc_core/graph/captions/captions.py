"""The captions of a graph's nodes, read from their properties when they are asked for."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc_core.graph.captions.choice import Recipe, recipes_for
from stoc_core.graph.captions.roles import NAMING, role_of
from stoc_core.graph.captions.samples import draw_by_label_set, sample_of
from stoc_core.graph.captions.texts import LONGEST_CAPTION, shown_texts
from stoc_core.graph.property_graph import PropertyGraph
from stoc_core.storage.arrays import Ints, Longs, grown

_SPACE = pa.scalar(" ", pa.large_string())


class Captions:
    """Knows which properties name the nodes of each label set, and chooses again as they change."""

    def __init__(self, graph: PropertyGraph) -> None:
        self._recipes: dict[int, tuple[Recipe, ...]] = {}
        """By label set."""
        self._naming = _naming(graph.properties.names)
        self._patience: Longs = np.zeros(0, np.int64)
        """By label set, how many more of its nodes may change before the next choice."""
        self._intervals: Longs = np.zeros(0, np.int64)
        self._choose(graph, graph.nodes())

    def follow(self, graph: PropertyGraph, restated: Ints, names: Iterable[str]) -> bool:
        """After a batch that restated these nodes. Returns whether others' captions may differ."""
        codes = graph.labels[restated[graph.alive[restated]]]
        self._patience = grown(self._patience, len(graph.label_sets))
        changed = np.bincount(codes, minlength=len(self._patience))
        self._patience -= changed
        is_due = (changed > 0) & (self._patience <= 0)
        if new := _naming(names) - self._naming:
            self._naming |= new
            is_due[:] = True
        if not is_due.any():
            return False
        nodes, before = graph.nodes(), self._recipes.copy()
        self._choose(graph, nodes[is_due[graph.labels[nodes]]])
        return any(self._recipes[code] != recipes for code, recipes in before.items())

    def strings(self, graph: PropertyGraph, nodes: Ints) -> pa.Array:
        """Null for a node that has none."""
        captions, codes = pa.nulls(len(nodes), pa.large_string()), graph.labels[nodes]
        by_recipes: dict[tuple[Recipe, ...], list[int]] = {}
        for code in np.flatnonzero(np.bincount(codes)).tolist():
            by_recipes.setdefault(self._recipes.get(code, ()), []).append(code)
        for recipes, sharing in by_recipes.items():
            lacks = np.isin(codes, sharing) if len(by_recipes) > 1 else np.ones(len(nodes), bool)
            for recipe in recipes:
                if lacks.any():
                    found = _joined(graph, recipe, nodes[lacks])
                    captions = (
                        found if lacks.all() else pc.replace_with_mask(captions, lacks, found)
                    )
                    lacks = lacks & np.asarray(captions.is_null())
        return captions

    def _choose(self, graph: PropertyGraph, nodes: Ints) -> None:
        """For the label sets of these nodes, which are all that have them."""
        self._patience = grown(self._patience, len(graph.label_sets))
        self._intervals = grown(self._intervals, len(graph.label_sets))
        label_sets, selection = list(graph.label_sets), graph.selection
        named = {*self._naming, *selection.caption_properties}
        for code, count, drawn in draw_by_label_set(graph.labels[nodes], graph.keys.hashes[nodes]):
            sample = sample_of(graph, label_sets[code], nodes[drawn], named)
            self._recipes[code] = recipes_for(sample, selection)
            # A choice reads the whole graph, so a few busy nodes must not cause one in each batch.
            longer = min(2 * self._intervals[code], graph.node_count // 16)
            self._patience[code] = self._intervals[code] = max(count // 2, longer, 1)


def _naming(names: Iterable[str]) -> set[str]:
    return {name for name in names if role_of(name) in NAMING}


def _joined(graph: PropertyGraph, recipe: Recipe, nodes: Ints) -> pa.Array:
    first, *others = (shown_texts(graph.properties.take(name, nodes)) for name in recipe)
    for other in others:
        first = pc.coalesce(pc.binary_join_element_wise(first, other, _SPACE), first, other)
    return pc.utf8_slice_codeunits(first, 0, LONGEST_CAPTION)
