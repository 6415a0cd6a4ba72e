"""How one labeling's community nodes are named, and the Cypher that tells them from others."""

import re
from hashlib import blake2b
from typing import NamedTuple
from uuid import UUID

from stoc_core.graph.selection import COMMUNITY_MARK, Selection
from stoc_core.methods.node_shapes import GRAPH_BUILDER, GRAPHITI
from stoc_core.methods.options import LabelingOptions
from stoc_cypher.syntax import is_member, quote

MARK = quote(COMMUNITY_MARK)
GROUP_ID = "group_id"


class Community(NamedTuple):
    depth: int
    """Our level, of which 0 is the coarsest."""
    id: int


class Layout:
    """A node's key alone says which community it is, since Graphiti's updates drop all else.

    Statements that use `is_ours` need the parameter `labeling`.
    """

    def __init__(self, labeling: str, options: LabelingOptions, selection: Selection) -> None:
        assert options.node_shape is not None
        self.labeling, self.shape = labeling, options.node_shape
        self.outputs = options.outputs(labeling)
        self.is_graphiti = options.write_nodes == GRAPHITI
        self.key_property = "uuid" if self.is_graphiti else "id"
        self.partition_by = options.partition_by
        self.inherited = GROUP_ID if self.is_graphiti else options.partition_by
        """The property that a node has from its members."""
        part = {name: own for name in ("node_labels", "members") if (own := getattr(options, name))}
        self.selection = selection.model_copy(update=part)
        self._is_finest_first = options.write_nodes == GRAPH_BUILDER
        self._namespace = blake2b(labeling.encode(), digest_size=6).hexdigest()

    def level(self, depth: int) -> int:
        """As the shape numbers it. This is its own inverse."""
        return len(self.outputs) - 1 - depth if self._is_finest_first else depth

    def key(self, depth: int, community: int) -> str:
        if self.is_graphiti:  # version 8, whose bits are the maker's to choose
            return str(UUID(f"{self._namespace}8{depth:03x}8{community:015x}"))
        return f"{self.level(depth)}-{community}"

    def community_of(self, key: object) -> Community | None:
        """None unless `key` would give this."""
        if self.is_graphiti:
            found = re.fullmatch(r".{13}-8([0-9a-f]{3})-8([0-9a-f]{3}-[0-9a-f]{12})", str(key))
            named = found and Community(int(found[1], 16), int(found[2].replace("-", ""), 16))
        else:
            found = re.fullmatch(r"([0-9])-([0-9]{1,18})", str(key))
            named = found and Community(self.level(int(found[1])), int(found[2]))
        is_valid = named and named.depth in range(len(self.outputs)) and self.key(*named) == key
        return named if is_valid else None

    @property
    def label(self) -> str:
        return quote(self.shape.label)

    def is_ours(self, node: str) -> str:
        """Never null."""
        return (
            f"({node}:{MARK} AND {node}:{self.label} "
            f"AND coalesce({node}.labeling, $labeling) = $labeling)"
        )

    def upwards(self, edge_type: str, variable: str = "r", properties: str = "") -> str:
        """The relationship in a pattern from a member to its community, or a child to a parent."""
        inside = f"[{variable}:{quote(edge_type)}{properties}]"
        return f"<-{inside}-" if self.is_graphiti else f"-{inside}->"

    def is_our_link(self, edge: str, member: str) -> str:
        """Of those of the member type. Users may link other nodes to a community like that."""
        return (
            f"(NOT {member}:{MARK} "
            f"AND ({edge}.stoc IS NOT NULL OR {is_member(self.selection, member)}))"
        )

    def inherited_from(self, member: str) -> str:
        own = f"{member}.{quote(self.partition_by)}" if self.partition_by else "null"
        if self.is_graphiti:
            return f"coalesce({member}.{GROUP_ID}, toStringOrNull({own}), '')"
        return own
