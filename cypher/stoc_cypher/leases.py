"""Leases on the properties that we write, by which two writers of one notice each other.

A lease is the metadata of an open transaction, which others see in SHOW TRANSACTIONS. It stores
nothing and locks nothing, and it ends with its connection. Whoever has published one and then sees
no rival's may write, so two never start together.
"""

import os
import socket
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import ExitStack, suppress
from typing import Self

from neo4j import Record
from pydantic import BaseModel, ValidationError

from stoc_core.errors import ServerError, StocError, UnreachableError
from stoc_core.graph.selection import Selection
from stoc_core.methods.options import OutputOptions
from stoc_cypher.database import Database
from stoc_cypher.syntax import is_member

RENEWAL_SECONDS = 2.0
"""A transaction that stayed open for long would keep Neo4j from reusing ids, and from stopping."""
LEASE_SECONDS = 20.0
"""Neo4j ends the lease of a host that has vanished after this long."""
_OVERLAP_SECONDS = 60.0
"""How often to ask again whether some node belongs to two selections."""

_LEASES = (
    "SHOW TRANSACTIONS YIELD database, status, metaData WHERE database = $database "
    "AND metaData.claim IS NOT NULL AND NOT status STARTS WITH 'Terminated' RETURN metaData.claim"
)
"""Every release looks for a lease under the name `claim`."""


class PropertyTakenError(ServerError):
    """Another process writes the same property on the same nodes."""


class _Holder(BaseModel):
    id: str
    """Begins with the time, so the earlier of two holders has the lower."""
    who: str
    properties: list[str]
    node_labels: list[str]
    exclude_labels: list[str]
    members: list[str]
    community_labels: list[str] = []
    """Those of the community nodes that it keeps. Each has one keeper in a database."""

    @property
    def selection(self) -> Selection:
        labels = self.model_dump(include={"node_labels", "exclude_labels", "members"})
        return Selection.model_validate(labels)


class PropertyLease:
    """Is renewed on a thread of its own, while it is entered. One other thread may use it."""

    def __init__(
        self,
        database: Database,
        selection: Selection,
        properties: Collection[str],
        role: str,
        warn: Callable[[str], None] = lambda _: None,
        labelings: Mapping[str, OutputOptions] | None = None,
    ) -> None:
        """The lease also covers the community nodes of these `labelings`."""
        shapes = (each.node_shape for each in (labelings or {}).values())
        self._database, self._warn = database, warn
        self._own = _Holder(
            id=f"{time.time_ns():020}-{uuid.uuid4().hex}",
            who=f"{role} (process {os.getpid()} on {socket.gethostname()})",
            properties=sorted(properties),
            node_labels=list(selection.node_labels),
            exclude_labels=list(selection.exclude_labels),
            members=list(selection.members),
            community_labels=sorted(shape.label for shape in shapes if shape),
        )
        self._database_name: str | None = None
        self._published: deque[ExitStack] = deque()
        self._peers: list[_Holder] = []
        self._overlaps: dict[str, tuple[bool, float]] = {}
        self._valid_until = 0.0
        self._gains = self._confirmed_gains = 0
        self._has_warned = False
        self._renewing = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep, name="stoc-lease", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join(RENEWAL_SECONDS)  # a server that hangs must not keep us

    def succeed(self, earlier: "PropertyLease") -> None:
        """Call before entering. Both then count as one holder, so no rival gets in between."""
        self._own.id = earlier._own.id

    @property
    def tenure(self) -> int | None:
        """Rises whenever we get the lease, and is None while we lack it. Any thread may read it."""
        return self._gains if time.monotonic() < self._valid_until else None

    def confirm(self) -> bool:
        """Raises unless we may write. Returns whether another may have, since the last call."""
        if time.monotonic() >= self._valid_until:
            self._renew()
        before, self._confirmed_gains = self._confirmed_gains, self._gains
        return 0 < before < self._confirmed_gains

    def peers(self, property: str) -> list[Selection]:
        """The nodes on which others keep this property."""
        return [peer.selection for peer in self._peers if property in peer.properties]

    def _keep(self) -> None:
        while not self._closing.wait(RENEWAL_SECONDS):
            with suppress(StocError):  # the next writer meets it again
                self._renew()
        with self._renewing:
            self._withdraw()

    def _renew(self) -> None:
        with self._renewing:
            began = time.monotonic()
            try:
                is_unbroken = self._publish()
            except StocError as error:
                self._valid_until = 0.0
                if isinstance(error, PropertyTakenError):
                    raise
                self._withdraw()
                if isinstance(error, UnreachableError):
                    raise
                self._database.ping()  # else it is not the listing that Neo4j refuses
                if not self._has_warned:
                    self._has_warned = True
                    self._warn(f"Cannot tell if another service writes our properties. {error}")
            else:
                self._gains += not is_unbroken or began >= self._valid_until
            self._valid_until = began + LEASE_SECONDS - RENEWAL_SECONDS

    def _publish(self) -> bool:
        """Whether the last lease still stood."""
        database = self._database
        name = self._database_name or database.column("CALL db.info() YIELD name")[0]
        self._database_name = name  # the configured one may be an alias
        if not self._published:  # looking first leaves a holder undisturbed
            self._refuse(self._rivals(_holders(database.rows(_LEASES, database=name))))
        self._published.append(transaction := ExitStack())
        metadata = {"claim": self._own.model_dump()}
        rows = database.keeping_open(metadata, LEASE_SECONDS, _LEASES, database=name)
        holders = _holders(transaction.enter_context(rows))
        if len(self._published) > 2:  # with just one, a listing could pass between two
            self._published.popleft().close()
        rivals = self._rivals(holders)
        if any(rival.id < self._own.id for rival in rivals):
            self._withdraw()
        self._refuse(rivals)
        return holders.count(self._own) > 1

    def _withdraw(self) -> None:
        while self._published:
            self._published.pop().close()

    def _rivals(self, holders: Sequence[_Holder]) -> list[_Holder]:
        own = self._own
        others = {
            other.id: other
            for other in holders
            if other.id != own.id and set(other.properties) & set(own.properties)
        }
        now, known = time.monotonic(), self._overlaps
        self._overlaps = {
            id: known[id]
            if id in known and now < known[id][1]
            else (self._share_nodes(other.selection), now + _OVERLAP_SECONDS)
            for id, other in others.items()
        }
        self._peers = [other for id, other in others.items() if not self._overlaps[id][0]]
        keepers = [other for other in holders if other.id != own.id and self._same_labels(other)]
        return keepers + [other for id, other in others.items() if self._overlaps[id][0]]

    def _same_labels(self, other: _Holder) -> set[str]:
        return set(other.community_labels) & set(self._own.community_labels)

    def _share_nodes(self, other: Selection) -> bool:
        """Whether both would label a node that has just one label, or some node that exists."""
        both = self._own.selection, other
        named = {label for each in both for label in (*each.node_labels, *each.members)}
        if other == both[0] or any(
            all(each.takes_node(labels) and each.takes_member(labels) for each in both)
            for labels in [[], *([label] for label in named)]
        ):
            return True
        shared = " AND ".join(is_member(each, "n") for each in both)
        return bool(self._database.rows(f"MATCH (n) WHERE {shared} RETURN 1 LIMIT 1"))

    def _refuse(self, rivals: Sequence[_Holder]) -> None:
        for rival in rivals:
            if labels := self._same_labels(rival):
                raise PropertyTakenError(
                    f"The :{min(labels)} nodes are being written by {rival.who}. "
                    "Stop that, or give write_nodes another label."
                )
            name = min(set(rival.properties) & set(self._own.properties))
            raise PropertyTakenError(
                f"The property {name!r} is being written on the same nodes by {rival.who}. "
                "Stop that, or write to another property."
            )


def leased_properties(database: Database) -> set[str]:
    """Those that some process is writing now, as far as this user may see."""
    [name] = database.column("CALL db.info() YIELD name")
    with suppress(ServerError):
        holders = _holders(database.rows(_LEASES, database=name))
        return {property for holder in holders for property in holder.properties}
    return set()


def _holders(rows: Sequence[Record]) -> list[_Holder]:
    holders = []
    for row in rows:
        with suppress(ValidationError):  # any application may name its metadata so
            holders.append(_Holder.model_validate(row[0]))
    return holders
