"""Communities that follow changes, in the caller's process."""

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import Any

from stoc.api.names import NamedGraph, Node
from stoc.api.result import Result, run
from stoc.config import DEFAULT_LABELING
from stoc.ingest.offline import batch_of
from stoc.queries.moves import MoveQueries
from stoc_core.engine.engine import Relabelled, Update
from stoc_core.errors import InputError
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.graph.where.periods import utc_now
from stoc_core.methods.registry import DEFAULT_METHOD
from stoc_core.storage.arrays import NONE, Ints, unique
from stoc_streaming.decoder import Decoder
from stoc_streaming.events.journal import EventJournal
from stoc_streaming.events.tracker import trackers_of

_KEPT_EVENTS = 100_000
"""At least, for each level. They are in memory."""


class Live(Result):
    """Takes the arguments of `cluster`, and keeps the result current. `graph` is left as it is.

    >>> import networkx as nx, stoc
    >>> live = stoc.Live(stoc.from_networkx(nx.complete_graph(3)), "components")
    >>> live.apply([{"op": "edge", "source": 2, "target": 3}])
    {3: 0}
    >>> live.apply([{"op": "delete-node", "id": 0}])
    {0: None}
    """

    def __init__(
        self,
        graph: Graph,
        method: str = DEFAULT_METHOD,
        *,
        progress: bool | None = None,
        **options: Any,
    ) -> None:
        super().__init__(run(graph, {"method": method, **options}, progress, follows=True))
        self._decoder = Decoder.of(graph.selection)
        levels = range(self.level_count)
        journals = [EventJournal(DEFAULT_LABELING, level, _KEPT_EVENTS) for level in levels]
        self._trackers = trackers_of(self._engine, journals)

    @property
    def graph(self) -> Graph:
        """A copy of the graph as it is now."""
        return self._engine.graph.copy()

    @property
    def version(self) -> int:
        """Rises whenever a community's members change. Pass it as `since`, later on."""
        return self._labeling.version

    def history(
        self,
        limit: int | None = None,
        *,
        since: int | None = None,
        community_id: int | None = None,
        kind: str | Sequence[str] = (),
        level: int = 0,
    ) -> dict[str, Any]:
        """The `events`: births, splits, merges and deaths. The first after `since`, or the last.

        Under `max_degree`, also the `crossings`: carriers that have outgrown it, or are restored.
        """
        kinds = [kind] if isinstance(kind, str) else kind
        return self._at(level).history(limit, 0, since, community_id, kinds).model_dump(mode="json")

    def moves(
        self,
        limit: int | None = None,
        *,
        since: int | str | None = None,
        node: Node = None,
        level: int = 0,
    ) -> dict[str, Any]:
        """The `moves` of nodes between communities: the first after `since`, or the last.

        `since` is a `version`, or the `cursor` of an earlier answer. With 0, or if it has expired
        and `complete` is false, the list starts with all labels, as arrivals.
        """
        queries = MoveQueries(self._trackers[self._at(level).output])
        key = None if node is None else self._names.key(node)
        answer = queries.moves(since, limit, key).model_dump(mode="json")
        for move in answer["moves"]:
            move["node"] = self._names.node(move["key"])
        return answer

    def apply(
        self, changes: Iterable[Mapping[str, Any]], *, as_of: date | str | None = None
    ) -> dict[Node, int | None]:
        """Apply messages in any of the change formats: all, or none if one is bad.

        Returns level 0's labels that changed, with None for a node that lost its label or is gone.
        Once nodes or edges have doubled, what the options leave open is tuned again. `blend` also
        learns again once a quarter of them has changed, and the papers' methods after a tenth.

        Windows move on to `as_of`, which may not go back. By default that is now, unless the graph
        was read with an `as_of`: then they stay.
        """
        moment = self._moment_of(as_of)
        messages = [changes] if isinstance(changes, Mapping) else changes
        if isinstance(self._engine.graph, NamedGraph) or self._engine.graph.selection.key_parts:
            messages = map(self._with_keys, messages)
        decoded = self._decoder.convert(messages)
        self._forget_labels()
        graph = self._engine.graph
        known = graph.warnings.copy()
        update = self._engine.apply(batch_of(decoded, graph).at(moment))
        nodes = self._track(update.relabelled, update)
        for warning in graph.warnings:
            if warning not in known:
                warnings.warn(warning, stacklevel=2)
        if self._engine.is_stale:
            nodes = unique(nodes, self._track(self._engine.renew()))
        living = nodes[self._engine.graph.alive[nodes]]
        return dict.fromkeys(map(self._names.node, update.departed_keys)) | self._labels_of(living)

    def retune(self) -> dict[Node, int | None]:
        """Tune again what the options leave open. Returns the labels that changed."""
        self._forget_labels()
        return self._labels_of(self._track(self._engine.renew(retune=True)))

    def _track(self, relabelled: Relabelled, update: Update | None = None) -> Ints:
        """Returns the nodes that level 0 has relabelled."""
        for output, tracker in self._trackers.items():
            tracker.note(relabelled[output], update)
        return relabelled[DEFAULT_LABELING]

    def _moment_of(self, as_of: date | str | None) -> datetime | None:
        if as_of is None:
            return utc_now() if self._engine.graph.selection.follows_clock else None
        moment = Selection.parse({"as_of": as_of}, "apply").as_of
        if moment and self.as_of and moment < self.as_of:
            raise InputError(
                f"as_of cannot go back from {self.as_of.isoformat()} to {moment.isoformat()}. "
                "To start earlier, read the graph with an earlier as_of."
            )
        return moment

    def _with_keys(self, message: Mapping[str, Any]) -> Mapping[str, Any]:
        """A plain message may name nodes by the program's own objects."""
        if not isinstance(message, Mapping):
            return message
        is_node = message.get("op") in ("node", "delete-node")
        keys = {}
        for field in ["id"] if is_node else ["source", "target"]:
            if (node := message.get(field)) is not None and isinstance(node, Hashable):
                keys[field] = key = self._names.key(node)
                is_own = not self._names.is_key(node) and self._names.node(key) != node
                if is_own and self._engine.graph.find([key])[0] == NONE:
                    self._names.add(node)
        return {**message, **keys}

    def _forget_labels(self) -> None:
        for name in "labels", "memberships":
            vars(self).pop(name, None)
