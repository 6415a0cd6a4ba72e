"""Which class runs which method."""

from collections.abc import Sequence

from stoc_core.distance.space import Space
from stoc_core.methods.blend.method import Blend
from stoc_core.methods.components.method import Components
from stoc_core.methods.contract import LearnedParameters, Method
from stoc_core.methods.options import BlendOptions, ComponentsOptions, LabelingOptions
from stoc_core.methods.papers.bcmag import solver as bcmag
from stoc_core.methods.papers.clamp import solver as clamp
from stoc_core.methods.papers.hascop import solver as hascop
from stoc_core.methods.papers.method import Solved, Solver
from stoc_core.methods.papers.sa_cluster import solver as sa_cluster
from stoc_core.methods.stoc.method import SemanticStoc, Stoc
from stoc_core.storage.arrays import Longs, Tree

SOLVERS: dict[str, Solver] = {
    "bcmag": bcmag.solve,
    "clamp": clamp.solve,
    "sa-cluster": sa_cluster.solve,
    "hascop": hascop.solve,
}
"""By name, the `solve` of each method that takes a whole graph at once."""


def run_method(
    space: Space,
    options: LabelingOptions,
    earlier: Sequence[Longs] = (),
    learned: LearnedParameters | None = None,
) -> Method:
    """`earlier` has, for each level, the labels that users know, by slot. Negative is none.

    `learned` is from the run that gave them.
    """
    if options.method in SOLVERS:
        return Solved.run(space, options, SOLVERS[options.method])
    if isinstance(options, BlendOptions):
        return Blend.run(space, options, earlier, learned)
    if isinstance(options, ComponentsOptions):
        return Components(space, options)
    return SemanticStoc(space) if space.tuned.mode == "sc" else Stoc(space)


def restore_method(space: Space, options: LabelingOptions, saved: Tree) -> Method:
    """From what `Method.save` gave, on a graph whose slots are the positions of that time."""
    return (Solved if options.method in SOLVERS else Blend).restore(space, saved)
