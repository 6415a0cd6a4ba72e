"""What a run on Spark takes, and what it refuses."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Protocol, cast

from pydantic import Field
from pydantic.alias_generators import to_snake

from stoc.config.files import ColumnNames
from stoc.spark.graph import BlockGraph
from stoc.spark.job import Job, Mail
from stoc_core.errors import InputError
from stoc_core.graph.part import LISTS
from stoc_core.graph.selection import Selection
from stoc_core.methods.components.options import ComponentsOptions
from stoc_core.methods.options import LabelingOptions
from stoc_core.methods.registry import METHODS, parse_options
from stoc_core.runtime.settings import Settings, did_you_mean

_MODULES = {
    "blend": "stoc.spark.blend.method",
    "stoc": "stoc.spark.circles.method",
    "clamp": "stoc.spark.clamp.method",
    "components": "stoc.spark.components",
    "wcc": "stoc.spark.components",
}
_JOIN_BY_HAND = "Join the columns into one, and name that."
_ONLY_IDS = "Spark writes community ids alone."
_REFUSED = {
    "where": "Filter the nodes and edges beforehand.",
    "as_of": "Filter the nodes and edges beforehand.",
    "partition_by": "Run once for each value.",
    "write_size": _ONLY_IDS,
    "write_name": _ONLY_IDS,
    "write_strength": _ONLY_IDS,
    "write_nodes": _ONLY_IDS,
    "write_memberships": _ONLY_IDS,
}
_WITHOUT_CENTRES = {"centre_budget": "Only clamp has centres. Leave it out."}


class Limits(Settings):
    """The options that only Spark has."""

    partitions: int | None = Field(default=None, ge=1, le=2**16)
    """The number of blocks. By default one for each core, and more for a large graph."""
    driver_budget: int = Field(default=4_000_000, ge=1)
    """How many nodes and edges, together, the driver may hold of a contracted graph."""
    centre_budget: int = Field(default=20_000_000, ge=1)
    """How many numbers the centres of `clamp` may have. The driver and every task hold them."""
    max_rounds: int | None = Field(default=None, ge=1)
    """For a method that goes on until it is done. Each has its own default."""
    sample_size: int = Field(default=50_000, ge=100)
    """About so many members, at most, decide how attributes are read and scaled."""
    hub_degree: int | None = Field(default=None, ge=1)
    """The links of a node that has more are split among all blocks."""


class SparkMethod(Protocol):
    """The module of a method."""

    REFUSED: Mapping[str, str]
    """The options that it cannot honour, each with a cure."""

    def run(self, job: Job, graph: BlockGraph, options: Any, limits: Limits) -> Mail:
        """Each block's `Groups`."""


@dataclass(frozen=True)
class Request:
    columns: ColumnNames
    selection: Selection
    options: LabelingOptions
    limits: Limits
    inherits_ids: bool = False
    """Whether communities take the ids that their nodes hold in Neo4j."""

    @property
    def method(self) -> SparkMethod:
        return cast(SparkMethod, import_module(_MODULES[self.options.method]))

    @property
    def seed_property(self) -> str | None:
        return getattr(self.options, "seed_property", None)

    @property
    def uses_attributes(self) -> bool:
        return not isinstance(self.options, ComponentsOptions)

    def needs_property(self, name: str) -> bool:
        is_attribute = name in self.selection.declared or self.selection.may_infer(name)
        return name == self.seed_property or (self.uses_attributes and is_attribute)

    def check_seed_property(self, known: list[str]) -> None:
        if (name := self.seed_property) and name not in known:
            raise InputError(
                f"seed_property names {name!r}, but no node has that property. "
                f"{did_you_mean(name, known)}"
            )

    @staticmethod
    def parse(given: Mapping[str, Any]) -> "Request":
        """From one flat list of columns, settings of `[graph]`, options and limits."""
        named = {to_snake(name): value for name, value in given.items() if value is not None}
        if isinstance(named.get("key"), list | tuple | dict):
            raise refusal("a key of several columns", _JOIN_BY_HAND)

        def taken(names: Any) -> dict[str, Any]:
            return {name: named.pop(name) for name in names if name in named}

        limits = Limits.parse(taken(Limits.model_fields), "Options")
        columns = ColumnNames.parse(taken(ColumnNames.model_fields.keys() - {"weight"}), "Options")
        selection = Selection.parse(taken(Selection.model_fields), "Options")
        options = parse_options(named)
        return Request.of(columns, selection, options, limits)

    @staticmethod
    def of(
        columns: ColumnNames, selection: Selection, options: LabelingOptions, limits: Limits
    ) -> "Request":
        """There is one labeling, so its part of the graph is all that is read."""
        if options.method not in _MODULES:
            methods = ", ".join(name for name in METHODS if name in _MODULES)
            raise refusal(f"the method {options.method!r}", f"Choose from: {methods}.")
        options = options.inheriting(selection, LISTS)
        changes: dict[str, Any] = {name: options.named(name) for name in LISTS}
        changes["keep_properties"] = (*selection.keep_properties, *options.needed_properties)
        changes |= {"caption": "", "search_properties": None}  # no node is shown
        if options.attributes is not None:
            changes |= {"attributes": options.attributes, "extra_attributes": {}}
        chosen = revised(selection, changes)
        request = Request(columns, chosen, options, limits)
        refused = _REFUSED | ({} if options.method == "clamp" else _WITHOUT_CENTRES)
        for settings in selection, options, limits:
            for name, cure in (refused | dict(request.method.REFUSED)).items():
                field = type(settings).model_fields.get(name)
                if field and getattr(settings, name) != field.get_default(
                    call_default_factory=True
                ):
                    raise refusal(f"the option {name}", cure)
        for name in chosen.via:
            raise refusal(f"via, in the attribute {name!r}", "Join its values to the nodes.")
        return request


def revised(selection: Selection, changes: Mapping[str, Any]) -> Selection:
    settings = {name: getattr(selection, name) for name in Selection.model_fields}
    return Selection.parse({**settings, **changes}, "Options")


def refusal(what: str, cure: str) -> InputError:
    return InputError(f"Spark cannot honour {what}. {cure}")
