"""What the options of all methods build on."""

from pydantic import Field

from stoc_core.distance.options import DistanceOptions
from stoc_core.methods.node_shapes import SHAPES, NodeShape, WriteNodes
from stoc_core.runtime.settings import Settings


class OutputOptions(Settings):
    """What a labeling writes."""

    min_size: int = Field(default=1, ge=1)
    """Members of smaller groups get no label."""
    write_size: bool = False
    write_name: bool = False
    write_strength: bool = False
    write_nodes: WriteNodes = None
    """Keeps a node for each community, in the shape that this tool reads, or with these names."""
    overwrite: bool = False
    """Whether values and community nodes in Neo4j that cannot be ours may be taken over."""

    @property
    def node_shape(self) -> NodeShape | None:
        return SHAPES[self.write_nodes] if isinstance(self.write_nodes, str) else self.write_nodes

    def outputs(self, name: str) -> list[str]:
        """The properties that a labeling of this name writes, one for each level."""
        return [name]

    def list_outputs(self, name: str) -> list[str]:
        """The parallel lists that it writes beside these, if any: community ids, and shares."""
        return []

    def details(self, output: str) -> dict[str, str]:
        """Which of `size`, `name` and `strength` it writes beside this output, and as what."""
        wanted = {"size": self.write_size, "name": self.write_name, "strength": self.write_strength}
        return {detail: f"{output}_{detail}" for detail in wanted if wanted[detail]}

    def contents(self, output: str) -> dict[str, str]:
        """This output and each property beside it, with what it holds."""
        lists = dict(zip(self.list_outputs(output), ("ids", "memberships"), strict=False))
        details = {name: detail for detail, name in self.details(output).items()}
        return {output: "id"} | lists | details

    def properties(self, name: str) -> list[str]:
        """All that it writes."""
        outputs = self.outputs(name)
        details = (each for output in outputs for each in self.details(output).values())
        return [*outputs, *self.list_outputs(name), *details]


class LabelingOptions(OutputOptions, DistanceOptions):
    """What every labeling takes. Each has a distance, since per-node queries need one."""

    method: str = "stoc"

    @property
    def follows_paper(self) -> bool:
        return self.method == "stoc"

    @property
    def has_seeds(self) -> bool:
        """Whether a group's number is the slot of its seed."""
        return self.method == "stoc"


class SoftOptions(LabelingOptions):
    """For a method that can put a node into several communities."""

    write_memberships: bool = False
    """Whether all of a node's communities are written, as lists beside its label."""

    def list_outputs(self, name: str) -> list[str]:
        return [f"{name}_ids", f"{name}_memberships"] if self.write_memberships else []
