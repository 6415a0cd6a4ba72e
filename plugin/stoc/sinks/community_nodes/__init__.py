"""Keeps a node for each community in Neo4j, a bounded step at a time.

Nothing of what was written is remembered. Changes say where to look, a start looks everywhere, and
so does a slow audit, since no feed need tell that someone has edited or deleted a node of ours.
"""

import time
from collections.abc import Callable

import numpy as np

from stoc.operation.logs import event, log
from stoc.sinks.community_nodes.agenda import Agenda, Job, Stage, Task
from stoc.sinks.community_nodes.stages import Stages, Step
from stoc.sinks.community_nodes.wanted import Wanted
from stoc_core.engine.engine import Engine, Relabelled, Update
from stoc_core.errors import InputError, ServerError, UnreachableError
from stoc_core.storage.arrays import NONE, Longs, unique
from stoc_cypher.community_nodes.layout import Layout
from stoc_cypher.community_nodes.nodes import ROWS_AT_ONCE
from stoc_cypher.database import Database
from stoc_cypher.lookup import Lookup

AUDIT_SECONDS = 5.0
"""The pause between two audits, and the longest between two of their steps."""
_AUDIT_REST = 50
"""After a step that has found nothing, an audit rests so many times as long as that took."""
_FAILURE_PAUSE = 0.5
_LOCK_MEMORY = 2.0
"""Seconds for which a lock is reported, so that the report lasts through the next try."""


class CommunityNodes:
    """Of one labeling. Belongs to the thread that changes the engine, but for its reports."""

    def __init__(
        self,
        database: Database,
        engine: Engine,
        labeling: str,
        name: str,
        lookup: Lookup,
        warn: Callable[[str], None],
        *,
        overwrite: bool,
    ) -> None:
        """The engine's `labeling` is written under this `name`, which a one-off run chooses."""
        options = engine.options[labeling]
        layout, self._outputs = (
            Layout(name, options, engine.graph.selection),
            options.outputs(labeling),
        )
        if overwrite := overwrite or options.overwrite:
            _refuse_selected(engine, layout)
        self._engine, self._layout, self._wanted = engine, layout, Wanted(engine, labeling, layout)
        self._stages = Stages(database, layout, self._wanted, lookup, warn, overwrite=overwrite)
        self._agenda, self._audit = Agenda(), Agenda()
        self._audit_turn = self._next_try = self._locked_at = 0.0
        self._holder, self._is_audited = "", True
        self._tuning = self._wanted.labeling.tuning
        self.failure: ServerError | None = None
        """Neo4j's latest refusal, until all that was due then has been written."""
        self._is_mended: Callable[[], bool] = lambda: True
        self.check_all()

    @property
    def pending(self) -> int:
        return self._agenda.pending + self._agenda.postponed

    @property
    def is_busy(self) -> bool:
        return self._agenda.is_busy and time.monotonic() >= self._next_try

    @property
    def obstacle(self) -> str | None:
        if failure := self.failure:
            return f"The :{self._layout.shape.label} nodes cannot be written. {failure}"
        is_recent = self.pending and time.monotonic() < self._locked_at + _LOCK_MEMORY
        if not (self._agenda.postponed or is_recent):
            return None
        return (
            f"Writes of :{self._layout.shape.label} nodes wait, since "
            f"{self._holder or 'another transaction'} keeps one of them or a member locked. "
            "End that transaction: SHOW TRANSACTIONS tells whose it is."
        )

    @property
    def warnings(self) -> list[str]:
        return [warning for warning in (self.obstacle, self._stages.warning) if warning]

    def write_only_once(self) -> None:
        """Call before the first step of a one-off run."""
        self._stages.keeps_versions, self._is_audited = True, False

    def check_all(self) -> None:
        self._add_all(self._agenda)

    def note(self, relabelled: Relabelled, update: Update | None, departed: Longs | None) -> None:
        """`departed` are the elements of former members."""
        agenda, labeling = self._agenda, self._wanted.labeling
        is_tuned, self._tuning = labeling.tuning is not self._tuning, labeling.tuning
        moved = [relabelled[output] for output in self._outputs]
        for depth, level in enumerate(labeling.levels):
            assert level.contents is not None
            agenda.add(Job(Stage.COMMUNITIES, depth), level.contents.changed)
            if is_tuned:  # names may draw on other attributes now
                agenda.add(Job(Stage.COMMUNITIES, depth), level.ids[level.labelled()])
            if depth:
                children = level.labels(unique(moved[depth - 1], moved[depth]))
                agenda.add(Job(Stage.PARENTS, depth), children[children != NONE])
        if update:  # a node that was made again has lost its relationship
            restated = update.delta.restated
            moved.append(restated[labeling.communities.group_of[restated] != NONE])
        elements = self._engine.graph.elements[unique(*moved)]
        elements = elements if departed is None else np.append(elements, departed)
        agenda.add(Job(Stage.MEMBERS), elements[elements != NONE])

    def note_renamed(self, output: str, community: int) -> None:
        if output in self._outputs:
            depth = self._outputs.index(output)
            self._agenda.add(Job(Stage.COMMUNITIES, depth), np.array([community], np.int64))

    def bookmark(self) -> Callable[[], bool]:
        return self._agenda.bookmark()

    def step(self) -> int:
        """Returns how many properties it has set."""
        if (now := time.monotonic()) < self._next_try:
            return 0
        is_audit = self._is_audited and 0 < self._audit_turn <= now
        try:
            step = self._step_audit() if is_audit else self._run(self._agenda)
        except UnreachableError:
            raise
        except ServerError as error:
            self._note_refusal(error, self._audit if is_audit else self._agenda)
            return 0
        if self.failure and self._is_mended():
            self.failure = None
        if not (self._audit_turn or self._agenda.pending):  # the start's own check has ended
            self._audit_turn = time.monotonic() + AUDIT_SECONDS
        return step.written

    def _note_refusal(self, error: ServerError, agenda: Agenda) -> None:
        """Only the item at fault waits, so that the other nodes stay current."""
        if not self.failure:
            log.warning("Community nodes: %s", error, extra=event("nodes_refused"))
            # A node of someone else's may have come into the way.
            self._agenda.add(Job(Stage.SURVEY), np.zeros(1, np.int64))
        self.failure, self._is_mended = error, agenda.bookmark()
        if agenda.narrow(ROWS_AT_ONCE):
            self._next_try = time.monotonic() + _FAILURE_PAUSE

    def _step_audit(self) -> Step:
        began, audit = time.monotonic(), self._audit
        if not (audit.pending or audit.postponed):
            self._add_all(audit)
        self._audit_turn = began + AUDIT_SECONDS  # should the step fail
        step, now = self._run(audit), time.monotonic()
        rest = (now - began) * (1 if step.has_differed else _AUDIT_REST)
        self._audit_turn = now + (min(rest, AUDIT_SECONDS) if audit.pending else AUDIT_SECONDS)
        return step

    def _run(self, agenda: Agenda) -> Step:
        if not (task := agenda.first()):
            return Step(0)
        step = self._stages.run(task.job, task.items)
        agenda.done(step.count)
        for job, items in [(task.job, unique(np.array(step.untried, np.int64))), *step.follow_ups]:
            if agenda is self._audit and step.has_differed:
                self._agenda.add(job, items)
            else:
                agenda.follow_up(Task(job, items, task.round))
        if step.locked:
            self._holder, self._locked_at = step.holder, time.monotonic()
            agenda.postpone(task._replace(items=np.array(step.locked, np.int64)))
        return step

    def _add_all(self, agenda: Agenda) -> None:
        levels = self._wanted.levels
        agenda.add(Job(Stage.SURVEY), np.zeros(1, np.int64))
        for depth, level in enumerate(levels):
            for stage in (Stage.COMMUNITIES, Stage.PARENTS):
                agenda.add(Job(stage, depth), level.ids[level.labelled()])
        elements = self._engine.graph.elements[levels[0].members(levels[0].labelled())]
        agenda.add(Job(Stage.MEMBERS), elements[elements != NONE])


def _refuse_selected(engine: Engine, layout: Layout) -> None:
    """Others' community nodes would be members, and be taken over too."""
    graph, label = engine.graph, layout.shape.label
    has_label = np.array([label in labels for labels in graph.label_sets])
    if has_label[graph.labels[graph.nodes()]].any():
        raise InputError(
            f"The graph includes the :{label} nodes that write_nodes would take over. "
            f"Read it with {label!r} among exclude_labels."
        )
