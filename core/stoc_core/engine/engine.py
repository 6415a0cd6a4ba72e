"""A graph and its labelings, changed by one thread and read by many."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from stoc_core.communities.ids import Plan, PublishedPartition
from stoc_core.engine.labeling import Labeling, WarmStart
from stoc_core.graph.batch import Batch
from stoc_core.graph.graph import Delta, Graph
from stoc_core.graph.views.collection import Views
from stoc_core.methods.contract import EarlierRun
from stoc_core.methods.options import LabelingOptions
from stoc_core.methods.registry import METHODS
from stoc_core.runtime.locks import ReadWriteLock
from stoc_core.runtime.pacing import Pacer
from stoc_core.runtime.progress import Progress, silent
from stoc_core.storage.arrays import NONE, Ints, indices_of, unique

Relabelled = dict[str, Ints]
"""For each output property, the nodes whose label changed."""

_MOST_LAG = 0.1


@dataclass(frozen=True)
class Update:
    """What a batch did. The slots of dead nodes are free again, so their keys come along."""

    delta: Delta
    relabelled: Relabelled
    dead_keys: list[str]
    departed_keys: list[str]
    """Those of `dead_keys` that were members."""


class Engine:
    """Readers hold `lock.reading()`. Repairs run without it, unless a node changes its partition.

    Distances and labels each step from one batch to the next at once, distances first.
    """

    def __init__(
        self,
        graph: Graph | Views,
        options: Mapping[str, LabelingOptions],
        warm_start: Mapping[str, WarmStart] | None = None,
        progress: Progress = silent,
        *,
        follows: bool = True,
    ) -> None:
        """Unless it `follows` changes, it may not be given any, and takes less memory."""
        self.views = graph if isinstance(graph, Views) else Views(graph)
        self.options = dict(options)
        self.lock = ReadWriteLock()
        self.pacer = Pacer()
        self.label_lock = threading.Lock()
        """Enough for finding a node and reading its labels, and seldom held for long."""
        self.reserve_ids: Callable[[dict[str, int]], None] = lambda _: None
        """Is told each output's next id before the ids below it are shown."""
        parts = {name: self.views.of(given) for name, given in options.items()}
        self.labelings = {
            name: Labeling.run(parts[name], given, (warm_start or {}).get(name), progress, follows)
            for name, given in options.items()
        }

    @property
    def graph(self) -> Graph:
        """As it is stored. A labeling's `space.graph` has the same slots, but may hold less."""
        return self.views.stored

    def listed(self) -> Ints:
        """The nodes that results list: the members of any labeling's part."""
        listed = (each.space.graph.is_listed for each in self.labelings.values())
        return unique(*map(indices_of, listed))

    @property
    def outputs(self) -> dict[str, PublishedPartition]:
        """Every level of every labeling, by the name of its property."""
        return {
            output: level
            for name, labeling in self.labelings.items()
            for output, level in zip(labeling.options.outputs(name), labeling.levels, strict=True)
        }

    @property
    def warnings(self) -> list[str]:
        return [
            *self.graph.warnings,
            *(w for each in self.labelings.values() for w in each.warnings),
        ]

    @property
    def is_outgrown(self) -> bool:
        return any(labeling.is_outgrown for labeling in self.labelings.values())

    @property
    def is_stale(self) -> bool:
        """Whether it is time to `renew`."""
        return self._is_out_of_tune or self.lag >= _MOST_LAG

    @property
    def lag(self) -> float:
        """The largest share of the graph whose changes some method has yet to be run on."""
        return max((each.method.lag for each in self.labelings.values()), default=0.0)

    @property
    def _is_out_of_tune(self) -> bool:
        return self.is_outgrown or any(each.method.is_stale for each in self.labelings.values())

    def place_of(self, output: str) -> tuple[str, int]:
        """The labeling and the level of one of the `outputs`."""
        outputs = ((name, options.outputs(name)) for name, options in self.options.items())
        return next((name, own.index(output)) for name, own in outputs if output in own)

    def apply(self, batch: Batch) -> Update:
        with self.pacer.batch(), ExitStack() as until_published:
            return self._apply(batch, until_published)

    def _apply(self, batch: Batch, until_published: ExitStack) -> Update:
        graph = self.graph
        with self.lock.writing():
            with self.label_lock:
                slots = graph.admit(batch)
                self._reserve()
            delta = graph.edit(batch, slots)
            with self.label_lock if self.views.lends_slots else nullcontext():
                by_graph = self.views.follow(delta)
                self._reserve()
            if self.views.has_movers:  # their old communities would show their new neighbours
                until_published.enter_context(self.lock.writing())
            deltas = {name: by_graph[each.space.graph] for name, each in self.labelings.items()}
            changed = {
                name: each.space.repair(deltas[name]) for name, each in self.labelings.items()
            }

        plans = {
            name: labeling.plan(self._regroup(labeling, deltas[name], changed[name]), deltas[name])
            for name, labeling in self.labelings.items()
        }
        self._announce(plans)
        dead_keys = graph.keys.texts(delta.died) if len(delta.died) else []
        was_member = np.zeros(len(dead_keys), np.bool_)
        for labeling in self.labelings.values():
            was_member |= labeling.communities.group_of[delta.died] != NONE
        with self._publishing():
            relabelled = self._commit(plans)
            for name, labeling in self.labelings.items():
                labeling.baseline.note(deltas[name])
            for each, its_delta in by_graph.items():
                each.settle(its_delta)
        if len(by_graph) > 1:  # a view's links also change with labels and properties
            delta = replace(delta, rewired=unique(*(each.rewired for each in by_graph.values())))
        return Update(delta, relabelled, dead_keys, list(compress(dead_keys, was_member)))

    def rename(self, output: str, community: int, name: str | None) -> None:
        """Give a community a name, or with None its computed one again."""
        with self._publishing():
            self.outputs[output].rename({community: name})

    def take_over(self, successor: "Engine") -> Relabelled:
        """Go on with the work of an engine whose graph has the same slots, keeping our ids."""
        if successor.labelings.keys() != self.labelings.keys():
            return self._take_methods(successor)
        labelings = {
            name: replace(
                successor.labelings[name],
                levels=labeling.levels,
                name_books=labeling.name_books,
                fresh_runs=labeling.fresh_runs + 1,
            )
            for name, labeling in self.labelings.items()
        }
        plans = {name: labeling.plan(None) for name, labeling in labelings.items()}
        self._announce(plans)
        with self._publishing():
            successor.graph.selection = self.graph.selection  # it may have changed since the copy
            self.views, self.labelings = successor.views, labelings
            return self._commit(plans)

    def warm_starts(self, *, retune: bool) -> dict[str, WarmStart]:
        """For a successor on the same slots, of the labelings that it has to run.

        Unless asked to, it tunes only what is out of date. If none is, only those run that lag.
        """
        retune |= self.is_outgrown
        runs_all = retune or self._is_out_of_tune or not self.lag
        return {
            name: WarmStart(
                each.labels(),
                frozen=None if retune or each.method.is_stale else (each.space.tuned, each.tuning),
                learned=each.learned,
            )
            for name, each in self.labelings.items()
            if runs_all or each.method.lag
        }

    def renew(self, *, retune: bool = False) -> Relabelled:
        """Run afresh the labelings of the `warm_starts`. Queries go on meanwhile; changes wait."""
        warm_start = self.warm_starts(retune=retune)
        options = {name: self.options[name] for name in warm_start}
        return self.take_over(Engine(self.views, options, warm_start))

    def _take_methods(self, successor: "Engine") -> Relabelled:
        """The successor has run only the methods that lagged, so all else stays ours."""
        plans = {name: each.plan(np.empty(0, np.int32)) for name, each in self.labelings.items()}
        for name, theirs in successor.labelings.items():
            labeling = self.labelings[name]
            labeling.method = theirs.method
            labeling.fresh_runs += 1
            plans[name] = labeling.plan(None)
        self._announce(plans)
        with self._publishing():
            return self._commit(plans)

    def _reserve(self) -> None:
        for labeling in self.labelings.values():
            labeling.reserve(self.graph.capacity)

    @contextmanager
    def _publishing(self) -> Iterator[None]:
        with self.lock.writing(), self.label_lock:
            yield

    def _announce(self, plans: Mapping[str, list[Plan]]) -> None:
        next_ids = (plan.next_id for name in self.labelings for plan in plans[name])
        self.reserve_ids(dict(zip(self.outputs, next_ids, strict=True)))

    def _commit(self, plans: Mapping[str, list[Plan]]) -> Relabelled:
        relabelled: Relabelled = {}
        for name, labeling in self.labelings.items():
            outputs = labeling.options.outputs(name)
            relabelled.update(zip(outputs, labeling.commit(plans[name]), strict=True))
        return relabelled

    def _regroup(self, labeling: Labeling, delta: Delta, changed: Ints | None) -> Ints | None:
        """Bring the method up to date. Return the nodes that may have moved; None for all."""
        if changed is None:
            space = labeling.space.rebuilt(delta)
            with self.lock.writing():
                labeling.space = space
        if (moved := labeling.method.repair(labeling.space, delta, changed)) is not None:
            return moved
        options, earlier = labeling.options, EarlierRun(labeling.labels(), labeling.learned)
        labeling.method = METHODS[options.method].run(labeling.space, options, earlier)
        labeling.fresh_runs += 1
        return None
