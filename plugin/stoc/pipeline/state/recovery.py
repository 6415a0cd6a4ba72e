"""What a state folder knows of earlier runs, and how much of it holds under this configuration."""

import time
from collections.abc import Callable, Iterator
from datetime import datetime

import msgspec
import numpy as np

from stoc.config import Config
from stoc.pipeline.state import fingerprint
from stoc.pipeline.state.names import read_names
from stoc.pipeline.state.posted import Posted, read_posted
from stoc.pipeline.state.unconfirmed import UnconfirmedWrites
from stoc.sources.contract import Held
from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import WarmStart
from stoc_core.errors import InputError
from stoc_core.explain.names.book import NameBook
from stoc_core.graph.graph import Graph
from stoc_core.graph.keys import encode_keys
from stoc_core.graph.where.periods import moment_at
from stoc_core.methods.options import LabelingOptions
from stoc_core.saving.codec import from_json, from_tree
from stoc_core.saving.derived import build_tag
from stoc_core.saving.published import Published
from stoc_core.saving.records import LabelStep, SavedState, SavedTuning, SourceIdentity
from stoc_core.saving.tunings import restore_tuning, save_options
from stoc_core.storage.arrays import NONE, Ints, Tree
from stoc_streaming.checkpoint.folder import StateFolder
from stoc_streaming.decoder import Decoder


class RecoveredState:
    """Reads the folder, and leaves its journals ready to go on. It writes nothing."""

    def __init__(
        self,
        folder: StateFolder,
        config: Config,
        identity: SourceIdentity,
        warn: Callable[[str], None],
    ) -> None:
        self._folder, self._config, self._warn = folder, config, warn
        self.number: int | None = None
        self.saved: SavedState | None = None
        """The lasting part of the newest checkpoint that can be trusted, if there is one."""
        self.selection = config.graph
        """Also excludes what was written earlier: an old label must not become an attribute."""
        self.mismatch: str | None = None
        """Why the graph has to be read, whatever the topics hold."""
        self.is_same_graph = self.is_complete = False
        self.has_later_run = False
        """Whether labels were shown of a run that the checkpoint does not have."""
        self.origin = fingerprint.origin_of(config, identity)
        self.published = Published(encode_keys([]), {})
        self._methods: Tree = {}
        self._tunings: dict[str, SavedTuning] = {}
        self._are_keys_valid = self._is_same_database = True
        self._as_of: float | None = None

        folder.ceilings.read()
        self._read_checkpoint(identity)
        self._has_gap = self.number is not None and folder.ceilings.gap >= self.number
        """Whether labels were shown that the journal refused. Then Neo4j knows the ids better."""
        self.unconfirmed = UnconfirmedWrites(self.saved, has_gap=self._has_gap)
        if self.saved:
            self._compare(self.saved, identity)
            self._follow_labels(self.saved)
        else:  # a number that no other checkpoint's steps go on from
            folder.labels.count = time.time_ns() // 1000
        self._names = (
            read_names(self.saved, folder.names, self.number or 0) if self._is_same_database else {}
        )

    @property
    def new_labelings(self) -> dict[str, LabelingOptions]:
        """The options of those that were added or changed."""
        return {
            name: options
            for name, options in self._config.labelings.items()
            if name not in self._tunings or self._tunings[name].options != save_options(options)
        }

    @property
    def written(self) -> list[str]:
        """The properties that earlier runs have written on the nodes of this very graph."""
        return self.saved.fingerprint.written if self.saved and self.is_same_graph else []

    @property
    def as_of(self) -> datetime | None:
        """The latest that this very graph has had, if its windows follow the clock."""
        applies = self.is_same_graph and self.selection.follows_clock
        return moment_at(self._as_of) if applies and self._as_of else None

    def posted(self, decoder: Decoder, *, is_restored: bool) -> Iterator[Posted]:
        """The requests that the checkpoint's graph lacks, or else all."""
        journal = self._folder.changes
        journal.count = self.saved.journals.changes if self.saved and is_restored else 0
        return read_posted(journal, (self.number or 0) if is_restored else 0, decoder, self._warn)

    def check_posted(self) -> None:
        """Before files are read, since all changes that were ever posted must follow them."""
        if self._config.files and (journal := self._folder.changes).is_trimmed:
            raise InputError(
                "The files have to be read again, but the earliest posted changes are only in a "
                "checkpoint, and would be lost. Restore the earlier files, configuration or state, "
                f"or delete {journal.folder} to go on without any posted changes."
            )

    def warm_starts(self, graph: Graph, held: Held, *, is_restored: bool) -> dict[str, WarmStart]:
        """For the first engine. `is_restored` says that the graph is the checkpoint's."""
        rows = self.published.rows_of(graph)
        warm_start = {name: self._ids_of(name, rows, held) for name in self._config.labelings}
        for name in (warm_start.keys() - self.new_labelings.keys()) if self.is_same_graph else ():
            warm_start[name] = warm_start[name]._replace(
                frozen=restore_tuning(self._tunings[name]),
                fresh_runs=self._tunings[name].fresh_runs,
                saved_method=self._methods.pop(name, None) if is_restored else None,
                is_resumed=is_restored,
            )
        return warm_start

    def pass_ceilings(self, engine: Engine) -> None:
        for name, level in engine.outputs.items():
            level.next_id = max(level.next_id, self._folder.ceilings.by_output.get(name, 0))

    def settle_ids(self, engine: Engine, held: Held, *, has_moved: bool) -> None:
        """Go on from the last ids that were shown. Nobody has seen those given while catching up.

        Neo4j may know later ones still, after a loss of power or from a service that stood in.
        They name only communities that would be new, so a forged label renames none.
        """
        known, outputs = self.published.levels, engine.outputs
        is_ahead = any(
            (held[name] >= (known[name].next_id if name in known else 0)).any()
            for name in outputs.keys() & held.keys()
        )
        if not self.saved or not (has_moved or is_ahead):
            return
        rows = self.published.rows_of(engine.graph)
        for name, labeling in engine.labelings.items():
            warm_start = self._ids_of(name, rows, held)
            names = labeling.options.outputs(name)
            for output, ids, now in zip(names, warm_start.ids, labeling.labels(), strict=True):
                if output in known and output in held:
                    later = np.minimum(held[output][: len(ids)], now) >= known[output].next_id
                    ids[later] = held[output][: len(ids)][later]
            labeling.adopt(warm_start)

    def _is_newly_seeded(self, name: str) -> bool:
        """Whether the labeling has a `seed_property` that no earlier run has started from."""
        before = self._tunings[name].options.get("seed_property") if name in self._tunings else None
        return save_options(self._config.labelings[name]).get("seed_property") not in (None, before)

    def _ids_of(self, name: str, rows: Ints, held: Held) -> WarmStart:
        published, outputs = self.published, self._config.labelings[name].outputs(name)
        levels = [published.levels.get(output) for output in outputs]
        ids = [
            held[output][: len(rows)].copy()
            if output in held and (self._has_gap or not (level and self._are_keys_valid))
            else published.ids_at(output, rows)
            for output, level in zip(outputs, levels, strict=True)
        ]
        histories = [published.history_of(output) for output in outputs]
        if last := published.last_version(outputs):
            resumed = max(time.time_ns() // 1000, last + 1)
            for history in histories:
                history.note_break(last, resumed)
        saved_levels = self.saved.levels if self.saved else {}
        saved_names = {output: level.computed_names for output, level in saved_levels.items()}
        is_first = self._is_newly_seeded(name)
        written = self._config.written_outputs if is_first else ()
        return WarmStart(
            ids,
            [self._next_id(output, held) for output in outputs],
            community_tables=[level.table() if level else None for level in levels],
            histories=histories,
            names=[self._names.get(output, {}) for output in outputs],
            name_books=[NameBook.restore(saved_names.get(output) or ()) for output in outputs],
            is_first=is_first,
            content_tables=[] if self._has_gap else list(map(published.contents_of, outputs)),
            written={output: published.ids_at(output, rows) for output in written} | held,
        )

    def _next_id(self, output: str, held: Held) -> int:
        ceilings, level = self._folder.ceilings, self.published.levels.get(output)
        if not self.saved and self.origin and self.origin == ceilings.origin:
            return 0  # the first run is repeated, and gives each community the id that it had
        return max(
            ceilings.by_output.get(output, 0),
            level.next_id if level else 0,
            int(held[output].max(initial=NONE)) + 1 if output in held else 0,
        )

    def _read_checkpoint(self, identity: SourceIdentity) -> None:
        if not (newest := self._folder.newest(build_tag(), self._warn)):
            return
        number, checkpoint = newest
        path = self._folder.checkpoint(number)
        try:
            saved = from_tree(checkpoint.lasting, SavedState)
        except msgspec.ValidationError as error:
            raise InputError(
                f"This release of stoc cannot read the checkpoint {path}: {error}. "
                "Use the release that wrote it, or choose an empty state_dir."
            ) from None
        # Other files only count as a new edition of the same nodes.
        if saved.fingerprint.source.get("neo4j") != identity.get("neo4j"):
            self._warn(f"The checkpoint {path} is of another database, and is passed over.")
            self._is_same_database = False
            return
        self.number, self.saved, self._methods = number, saved, checkpoint.derived
        self._tunings = saved.labelings
        self.is_complete = (
            checkpoint.build == build_tag()
            and number == max(self._folder.checkpoints())
            and self._tunings.keys() == self._config.labelings.keys()
            and not self.new_labelings
        )

    def _compare(self, saved: SavedState, identity: SourceIdentity) -> None:
        made = saved.fingerprint
        self.selection = self.selection.excluding(made.written)
        now = fingerprint.save_fingerprint(self._config, identity, self.selection)
        cause = fingerprint.other_graph(saved, now, self.selection)
        self.is_same_graph = cause is None
        self.mismatch = cause or ("the topics have changed" if made.topics != now.topics else None)
        self._are_keys_valid = made.selection.get("key") == now.selection.get("key")

    def _follow_labels(self, saved: SavedState) -> None:
        """As far as the steps since the checkpoint follow on each other."""
        journal = self._folder.labels
        self.published = Published(saved.graph.nodes.keys.runs(), saved.levels)
        journal.count, self._as_of = saved.journals.labels, saved.graph.as_of or None
        for number, record in journal.read(self.number or 0):
            if number == journal.count:
                journal.count += 1
                step = from_json(record, LabelStep)
                self.published.follow(step)
                self.unconfirmed.follow(step)
                self.is_complete, self._as_of = False, step.as_of
                self.has_later_run |= step.is_run
                if step.labelings:  # what the methods had worked out is for earlier values
                    self._tunings, self._methods = step.labelings, {}
