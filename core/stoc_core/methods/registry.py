"""All methods, by name. Reading a configuration needs this, so it imports no kernel."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from pydantic.alias_generators import to_snake

from stoc_core.errors import InputError
from stoc_core.methods import gds
from stoc_core.methods.blend.options import BlendOptions
from stoc_core.methods.components.options import ComponentsOptions, WccOptions
from stoc_core.methods.modularity.options import ModularityOptions
from stoc_core.methods.options import LabelingOptions
from stoc_core.methods.papers.bcmag.options import BcmagOptions
from stoc_core.methods.papers.clamp.options import ClampOptions
from stoc_core.methods.papers.hascop.options import HascopOptions
from stoc_core.methods.papers.sa_cluster.options import SaClusterOptions
from stoc_core.runtime.settings import did_you_mean

if TYPE_CHECKING:
    from stoc_core.distance.space import Space
    from stoc_core.methods.contract import EarlierRun, Method
    from stoc_core.storage.arrays import Tree

DEFAULT_METHOD = "blend"
_HERE = "stoc_core.methods"
_BATCH = f"{_HERE}.papers.method"


@dataclass(frozen=True)
class MethodSpec:
    options: type[LabelingOptions]
    module: str
    """Has `run(space, options, earlier)`, and `restore(space, saved)` if the method saves state."""
    is_batch: bool = False
    """Whether the module has only `solve(problem, options)`, for a whole graph at once."""
    needs_distances: bool = False
    """Other methods leave distances to the queries, and need not wait for their tuning."""

    def run(self, space: "Space", options: LabelingOptions, earlier: "EarlierRun") -> "Method":
        module = import_module(self.module)
        method: Method = (
            import_module(_BATCH).run(space, options, module.solve)
            if self.is_batch
            else module.run(space, options, earlier)
        )
        return method

    def restore(self, space: "Space", saved: "Tree") -> "Method":
        """From what `Method.save` gave, on a graph whose slots are the positions of that time."""
        method: Method = import_module(_BATCH if self.is_batch else self.module).restore(
            space, saved
        )
        return method


METHODS = {
    "blend": MethodSpec(BlendOptions, f"{_HERE}.blend.method"),
    "stoc": MethodSpec(LabelingOptions, f"{_HERE}.stoc.method", needs_distances=True),
    "components": MethodSpec(ComponentsOptions, f"{_HERE}.components.method"),
    "bcmag": MethodSpec(BcmagOptions, f"{_HERE}.papers.bcmag.solver", is_batch=True),
    "clamp": MethodSpec(ClampOptions, f"{_HERE}.papers.clamp.solver", is_batch=True),
    "sa-cluster": MethodSpec(SaClusterOptions, f"{_HERE}.papers.sa_cluster.solver", is_batch=True),
    "hascop": MethodSpec(HascopOptions, f"{_HERE}.papers.hascop.solver", is_batch=True),
    "leiden": MethodSpec(ModularityOptions, f"{_HERE}.modularity.method"),
    "louvain": MethodSpec(ModularityOptions, f"{_HERE}.modularity.method"),
    "wcc": MethodSpec(WccOptions, f"{_HERE}.components.method"),
}


def parse_options(given: Mapping[str, Any], what: str = "Options") -> LabelingOptions:
    """Validate the options of the method that `given` names. They may have GDS's names."""
    named = {to_snake(str(name)): value for name, value in given.items()}
    options = options_of(method := str(named.get("method", DEFAULT_METHOD)), what)
    ours = {_our_name(name, method, what): value for name, value in named.items()}
    return options.parse(ours, what)


def options_of(method: str, what: str) -> type[LabelingOptions]:
    if method not in METHODS:
        raise InputError(f"{what}: unknown method {method!r}. {did_you_mean(method, [*METHODS])}")
    return METHODS[method].options


def _our_name(name: str, method: str, what: str) -> str:
    """Raises for a name that is known, but not to this method."""
    if name in METHODS[method].options.model_fields:
        return name
    if reason := gds.WITHOUT_EFFECT.get(name):
        raise InputError(f"{what}: {name} has no effect on {method!r}: {reason}. Leave it out.")
    if cure := gds.ONLY_IN_A_RUN.get(name):
        raise InputError(f"{what}: {name} is only for a run over Cypher or HTTP. {cure}")
    ours = gds.RENAMED.get(name, name)
    owners = [other for other, spec in METHODS.items() if ours in spec.options.model_fields]
    if owners and method not in owners:
        raise InputError(
            f"{what}: the method {method!r} has no option {name!r}. "
            f"Leave it out, or choose the method {' or '.join(map(repr, owners))}."
        )
    return ours
