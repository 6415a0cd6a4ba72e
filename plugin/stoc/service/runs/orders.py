"""What a run is asked to do. One map holds its settings and the method's options."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from pydantic import Field
from pydantic.alias_generators import to_camel, to_snake

from stoc_core.distance.options import DistanceOptions
from stoc_core.errors import InputError
from stoc_core.graph.part import LISTS, Part
from stoc_core.graph.selection import Selection
from stoc_core.methods import gds
from stoc_core.methods.options import LabelingOptions
from stoc_core.methods.registry import DEFAULT_METHOD, METHODS, options_of, parse_options
from stoc_core.methods.seeding import SeededOptions
from stoc_core.runtime.settings import Settings, did_you_mean
from stoc_streaming.formats.parsing import MAX_NESTING, check_value

_WHAT = "The run"

_NO_MUTATE = (
    "There is no projected graph to mutate. Write to Neo4j with writeProperty, or stream the "
    "result. A later run can start from a written property, as its seedProperty."
)
_NO_PROJECTION = (
    "A run uses the service's graph, so nothing is projected. Leave it out, and narrow the run "
    "by nodeLabels and relationshipTypes."
)
_REFUSED = {
    "mutate_property": _NO_MUTATE,
    **dict.fromkeys(("graph_name", "node_projection", "relationship_projection"), _NO_PROJECTION),
    **dict.fromkeys(("node_query", "relationship_query", "node_properties"), _NO_PROJECTION),
    "relationship_properties": "Name the weight as relationshipWeightProperty.",
    "orientation": "Relationships always count in both directions. Leave it out.",
    "write_to_result_store": "There is no result store. Stream the result, or write it to Neo4j.",
}


class RunSettings(Settings):
    output: Literal["stream", "stats", "write", "estimate"] = "stream"
    wait: bool = True
    """Whether all that is committed is applied first."""
    write_property: str | None = None
    relationship_weight_property: str | None = Field(default=None, min_length=1)
    include_intermediate_communities: bool = False
    consecutive_ids: bool = False
    """It changes nothing, since ids have gaps only with seeds."""
    node_count: int | None = Field(default=None, ge=0, lt=2**63)
    """With the next, the size of a graph to estimate for, in place of the service's."""
    relationship_count: int | None = Field(default=None, ge=0, lt=2**63)


_GDS_KEYS = [
    *RunSettings.model_fields,
    *gds.RENAMED,
    *gds.WITHOUT_EFFECT,
    *("node_labels", "relationship_types", "seed_property", "max_levels", "threshold"),
]
_BY_LOWER_CASE = {name.replace("_", ""): name for name in [*_GDS_KEYS, *_REFUSED]}
"""GDS ignores the case of its keys."""


class RunOrder(NamedTuple):
    settings: RunSettings
    options: LabelingOptions
    ignored: dict[str, Any]
    """The keys of GDS that have no effect on this method."""

    @property
    def follows_gds(self) -> bool:
        """Then all nodes are members, and edges are unweighted, unless the order says otherwise."""
        return self.options.method in gds.METHODS

    @property
    def uses_attributes(self) -> bool:
        options = self.options
        wishes = options.attributes, options.write_name, options.write_strength, options.write_nodes
        return any(wishes) or not self.follows_gds

    @property
    def seed_property(self) -> str | None:
        return self.options.seed_property if isinstance(self.options, SeededOptions) else None

    @property
    def written_properties(self) -> list[str]:
        name = self.settings.write_property
        if not name or self.settings.output != "write":
            return []
        is_list = self.settings.include_intermediate_communities
        return [name] if is_list else self.options.properties(name)

    @property
    def warnings(self) -> list[str]:
        method = self.options.method
        reasons = gds.WITHOUT_EFFECT | {
            "max_levels": f"it is for 'leiden' and 'louvain', and the method is {method!r}"
        }
        return [f"{to_camel(name)} is ignored: {reasons[name]}." for name in self.ignored]

    def whole(self, selection: Selection) -> Selection:
        """The service's selection, as this run takes it."""
        return selection.model_copy(update={"members": ()}) if self.follows_gds else selection

    def narrowed(self, selection: Selection) -> Selection:
        """Of the nodes that it may write to."""
        lists = {name: getattr(self.options, name) for name in ("node_labels", "members")}
        named = {name: names for name, names in lists.items() if names}
        return self.whole(selection).model_copy(update=named)

    def configuration(self, tuned: Mapping[str, Any]) -> dict[str, Any]:
        """An order that repeats this one."""
        used = self.settings.model_dump(exclude={"output", "wait"}, exclude_none=True)
        distances = set(DistanceOptions.model_fields) - set(Part.model_fields)
        used |= self.options.model_dump(exclude=distances, exclude_none=True) | self.ignored
        if not self.follows_gds:
            return {to_camel(name): value for name, value in used.items()} | dict(tuned)
        used["random_seed"] = self.options.seed
        size = "min_component_size" if self.options.method == "wcc" else "min_community_size"
        used[size] = used.pop("min_size")
        if "resolution" in used:
            used["gamma"] = used.pop("resolution")
        for name in "node_labels", "relationship_types":
            used[name] = used[name] or ["*"]
        return {to_camel(name): value for name, value in used.items()}


def parse_order(given: Mapping[str, Any]) -> RunOrder:
    """Null stands for the default."""
    check_value(given, MAX_NESTING)
    named = {
        _BY_LOWER_CASE.get(key.lower(), to_snake(key)): value
        for key, value in given.items()
        if value is not None
    }
    if named.get("write_to_result_store") is False:
        del named["write_to_result_store"]
    if named.get("output") == "mutate":
        raise InputError(_NO_MUTATE)
    fields = options_of(str(named.get("method", DEFAULT_METHOD)), _WHAT).model_fields
    _check_names(named, [*fields, *_GDS_KEYS])

    own = {name: named.pop(name) for name in RunSettings.model_fields if name in named}
    idle = (name for name in [*gds.WITHOUT_EFFECT, "max_levels"] if name not in fields)
    ignored = {name: named.pop(name) for name in idle if name in named}
    settings, options = RunSettings.parse(own, _WHAT), parse_options(named, _WHAT)
    everything = {name: () for name in LISTS if "*" in getattr(options, name)}
    order = RunOrder(settings, options.model_copy(update=everything), ignored)
    _check_together(order)
    return order


def _check_names(named: Mapping[str, Any], known: list[str]) -> None:
    """`parse_options` refuses the options of other methods."""
    for name in named:
        if cure := _REFUSED.get(name):
            raise InputError(f"{_WHAT} takes no {to_camel(name)}. {cure}")
        is_an_option = any(name in spec.options.model_fields for spec in METHODS.values())
        if name not in known and not is_an_option:
            raise InputError(f"{_WHAT}: unknown name {name!r}. {did_you_mean(name, known)}")


def _check_together(order: RunOrder) -> None:
    settings, options, _ = order
    output, name = settings.output, settings.write_property
    if output != "estimate" and (output == "write") != bool(name):
        raise InputError(
            "writeProperty names the property to write: only a write has one, and needs it."
        )
    if options.weight_floor and not settings.relationship_weight_property:
        raise InputError("threshold compares weights. Name them as relationshipWeightProperty.")
    if settings.consecutive_ids and order.seed_property:
        raise InputError(
            "seedProperty keeps the seeds' ids, and consecutiveIds would replace them. "
            "Leave out one of the two."
        )
    writes_more = options.write_nodes or options.properties("") != options.outputs("")
    if name and settings.include_intermediate_communities and writes_more:
        raise InputError(
            "includeIntermediateCommunities writes one list, and no sizes, names, strengths, "
            "memberships or nodes beside it. Leave out one or the other."
        )
    if settings.node_count is None and settings.relationship_count is None:
        return
    if output != "estimate" or settings.node_count is None or order.uses_attributes:
        raise InputError(
            "nodeCount, with relationshipCount, gives the size of a graph for an estimate of "
            "'leiden', 'louvain' or 'wcc'. Leave both out to use the service's graph."
        )
