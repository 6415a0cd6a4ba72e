"""The part of a source that makes up the graph."""

from collections.abc import Collection, Iterable, Mapping
from datetime import datetime
from functools import cached_property
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from stoc_core.graph.attributes import Attribute, Attributes
from stoc_core.graph.captions.roles import may_name
from stoc_core.graph.composite_keys import KeyNames, names_in, read_key_setting, split_key
from stoc_core.graph.edge_fields import EdgeFields, Weight
from stoc_core.graph.where.conditions import ALL_EDGES, Where
from stoc_core.graph.where.periods import read_moment
from stoc_core.runtime.settings import Settings

TOOL_LABELS = frozenset(
    {
        "_Bloom_Perspective_",
        "_Bloom_Scene_",
        "_Neodash_Dashboard",
        "__LiquibaseChangeLog",
        "__LiquibaseChangeLogLock",
        "__LiquibaseChangeSet",
        "__LiquibaseContext",
        "__LiquibaseLabel",
        "__LiquibaseTag",
        "__Neo4jMigration",
        "__Neo4jMigrationsLock",
    }
)
"""Under these, tools keep their own records among the user's nodes."""

COMMUNITY_MARK = "_Stoc_Community_"
"""The label of the nodes that `write_nodes` keeps. No selection takes them."""

_WRITTEN_BY_DEFAULT = tuple(
    f"community{level}{detail}"
    for level in ("", *(f"_{number}" for number in range(1, 9)))
    for detail in ("", "_ids", "_memberships", "_size", "_name", "_strength")
)

USUAL_WEIGHT = "weight"

KEY = ""
"""The property under which the graph behind `via` keeps a node's key. No source has this name."""

LEFT_OUT_MEMBERS = (
    "graph.members names {label!r}, but no selected node has that label. "
    "Add it to graph.node_labels, or take it out of graph.exclude_labels."
)


def _one_or_by_type(given: object) -> object:
    names = given.values() if isinstance(given, Mapping) else [given]
    if not all(isinstance(name, str) for name in names):
        raise ValueError('name a property, or one for each type, as in { ORDERED = "amount" }')
    return given


class Selection(Settings):
    """The `[graph]` table of the configuration."""

    node_labels: tuple[str, ...] = ()
    """Nodes with any of these labels; if empty, all but those of tools."""
    exclude_labels: tuple[str, ...] = ()
    members: tuple[str, ...] = ()
    """Only nodes with any of these labels get a community; the others carry links."""
    relationship_types: tuple[str, ...] = ()
    """Edges of these types; all edges if empty."""
    key: KeyNames | dict[str, KeyNames] | None = None
    """The key property, a list of several, or either for each label; by default Neo4j's element id.

    With a table, a key reads `Label:value`, by the first entry whose label the node has.
    """
    weight: Annotated[Weight, BeforeValidator(_one_or_by_type)] = USUAL_WEIGHT
    """The edge property that holds the weight, or one for each weighted type; empty for none."""
    where: Where = Field(default_factory=dict)
    """What nodes and edges must meet to be in the graph."""
    as_of: Annotated[datetime, BeforeValidator(read_moment)] | None = None
    """Where the windows of `where` end; by default, now."""
    attributes: Attributes | None = None
    """The only properties to use; by default, all that look useful."""
    extra_attributes: Attributes = Field(default_factory=dict)
    """Declared attributes that leave the inference of all others on."""
    exclude_properties: tuple[str, ...] = _WRITTEN_BY_DEFAULT
    """Never inferred as attributes. A configuration adds the properties that it writes."""
    keep_properties: tuple[str, ...] = Field(default=(), validate_default=True)
    """Stored in any case, and never inferred. A configuration adds those that labelings need."""
    caption: KeyNames | dict[str, KeyNames] | None = None
    """The property that names a node, a list of several, or either for each label; empty for none.

    What it leaves open is inferred. It has no say in which properties are attributes.
    """
    search_properties: tuple[str, ...] | None = None
    """Stored only to be searched; by default, codes. A graph adds what its reader has found."""

    @field_validator("key", "caption", mode="before")
    @classmethod
    def _reads_names(cls, given: object) -> object:
        return read_key_setting(given)

    @field_validator("keep_properties")
    @classmethod
    def _keeps_key_parts(cls, names: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*names, *_parts_of(info.data.get("key"))]))

    @model_validator(mode="after")
    def _declares_in_one_place(self) -> Self:
        if self.attributes is not None and self.extra_attributes:
            raise ValueError(
                "attributes names the only ones, and extra_attributes adds to those inferred. "
                "Put all entries in one of the two."
            )
        return self

    @property
    def declared(self) -> Attributes:
        return self.attributes or self.extra_attributes

    @property
    def declared_properties(self) -> list[str]:
        """The declared attributes that a node holds itself."""
        return [name for name in self.declared if name not in self.via]

    @property
    def stored_properties(self) -> list[str]:
        """All that results depend on, if `attributes` is given."""
        return list(
            dict.fromkeys(
                [*self.declared_properties, *self.keep_properties, *self.tested_properties]
            )
        )

    @property
    def caption_properties(self) -> list[str]:
        """Those that `caption` names."""
        entries = self.caption.values() if isinstance(self.caption, dict) else [self.caption or ()]
        return [name for each in entries for name in names_in(each) if name]

    @property
    def shown_properties(self) -> list[str]:
        """Those that `caption` and `search_properties` name, and that nothing else needs."""
        names = dict.fromkeys([*self.caption_properties, *(self.search_properties or ())])
        return [name for name in names if self.may_show(name) and not self.takes_property(name)]

    @property
    def tested_properties(self) -> list[str]:
        """Those that a node may need for `where`. Only a graph can tell labels from types."""
        tables = (conditions for name, conditions in self.where.items() if name != ALL_EDGES)
        return sorted({name for each in tables for name in each} - self.via.keys())

    @property
    def edge_fields(self) -> EdgeFields:
        return EdgeFields(self.weight, self.where)

    @property
    def has_windows(self) -> bool:
        return any(each.last for table in self.where.values() for each in table.values())

    @property
    def follows_clock(self) -> bool:
        return self.has_windows and self.as_of is None

    @cached_property
    def via(self) -> Attributes:
        """The attributes whose values are those of neighbours."""
        return {name: attribute for name, attribute in self.declared.items() if attribute.via}

    @cached_property
    def via_types(self) -> tuple[str, ...]:
        return tuple(sorted({each.via for each in self.via.values() if each.via}))

    @property
    def via_properties(self) -> list[str]:
        return sorted({each.property for each in self.via.values() if each.property})

    def behind_via(self) -> "Selection":
        """What `via` needs to know: its relationships, and the values of any node at their ends."""
        return Selection(
            members=tuple(TOOL_LABELS),  # naming them lets them in
            relationship_types=self.via_types,
            where={name: self.where[name] for name in self.via_types if name in self.where},
            attributes={name: Attribute() for name in (KEY, *self.via_properties)},
        )

    @property
    def left_out_labels(self) -> tuple[str, ...]:
        """The excluded labels, our mark, and those of tools unless the selection names them."""
        of_tools = () if self.node_labels else sorted(filter(self._is_of_a_tool, TOOL_LABELS))
        return (*self.exclude_labels, *of_tools, COMMUNITY_MARK)

    @property
    def filters_nodes(self) -> bool:
        return bool(self.node_labels or self.exclude_labels)

    @property
    def may_miss_links(self) -> bool:
        return self.filters_nodes or bool(self.relationship_types)

    @property
    def key_names(self) -> tuple[str, ...]:
        """The properties of the key, if all labels share it."""
        return () if not self.key or isinstance(self.key, dict) else names_in(self.key)

    @property
    def key_table(self) -> dict[str, tuple[str, ...]]:
        """Those of each label, if each has its own."""
        entries = self.key.items() if isinstance(self.key, dict) else ()
        return {label: names_in(names) for label, names in entries}

    @property
    def key_properties(self) -> frozenset[str]:
        return frozenset(self.key_names).union(*self.key_table.values())

    @property
    def key_parts(self) -> list[str]:
        """The properties in keys that have several."""
        return _parts_of(self.key)

    def values_in_key(self, key: str) -> dict[str, str]:
        """The properties that a key tells, as text."""
        entries = [(f"{label}:", names) for label, names in self.key_table.items()]
        for prefix, names in entries or [("", self.key_names)]:
            if key.startswith(prefix) and (parts := split_key(key[len(prefix) :], len(names))):
                return dict(zip(names, parts, strict=True))
        return {}

    def excluding(self, names: Iterable[str]) -> Self:
        """The same, but these properties are never inferred as attributes."""
        excluded = tuple(dict.fromkeys([*self.exclude_properties, *names]))
        return self.model_copy(update={"exclude_properties": excluded})

    def showing(self, names: Iterable[str]) -> Self:
        """The same, but these properties are stored to be shown and searched."""
        shown = self.shown_properties
        more = [name for name in names if name not in shown and not self.takes_property(name)]
        if not more:
            return self
        searched = tuple(dict.fromkeys([*(self.search_properties or ()), *more]))
        return self.model_copy(update={"search_properties": searched})

    def takes_node(self, labels: Collection[str]) -> bool:
        if any(label in labels for label in (*self.exclude_labels, COMMUNITY_MARK)):
            return False
        if self.node_labels:
            return any(label in labels for label in self.node_labels)
        return not any(map(self._is_of_a_tool, labels))

    def takes_member(self, labels: Collection[str]) -> bool:
        return not self.members or any(label in labels for label in self.members)

    def takes_edge(self, edge_type: str) -> bool:
        """Whether edges of this type are links."""
        if edge_type in self.via_types:
            return False
        return not self.relationship_types or edge_type in self.relationship_types

    def takes_property(self, name: str) -> bool:
        """Whether results may depend on this node property, as the source gives it."""
        if name in self.declared:
            return name not in self.via
        return self.may_infer(name) or name in (*self.keep_properties, *self.tested_properties)

    def stores_property(self, name: str) -> bool:
        """Whether the graph takes it, or keeps it to be shown and searched."""
        if self.takes_property(name) or name in self.shown_properties:
            return True
        return self.infers_captions and may_name(name) and self.may_show(name)

    @property
    def infers_captions(self) -> bool:
        return self.caption != ""

    def may_show(self, name: str) -> bool:
        """Whether a property can be a caption. The whole key needs no second copy."""
        is_key = self.key_names == (name,)
        return bool(name) and not (is_key or name in self.exclude_properties or name in self.via)

    def may_infer(self, name: str) -> bool:
        """Whether a property becomes an attribute if it looks useful."""
        if self.attributes is not None or name in self.keep_properties:
            return False
        return name not in self.exclude_properties and name not in self.key_properties

    def _is_of_a_tool(self, label: str) -> bool:
        keyed = self.key if isinstance(self.key, dict) else ()
        return label in TOOL_LABELS and label not in self.members and label not in keyed


def _parts_of(key: KeyNames | dict[str, KeyNames] | None) -> list[str]:
    entries = key.values() if isinstance(key, dict) else [key]
    return sorted({name for names in entries if isinstance(names, tuple) for name in names})
