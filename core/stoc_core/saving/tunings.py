"""What each labeling was told, and what it tuned."""

from stoc_core.distance.space import Tuned
from stoc_core.distance.tuning import Tuning
from stoc_core.engine.engine import Engine
from stoc_core.graph.attributes import Attribute
from stoc_core.methods.options import LabelingOptions
from stoc_core.saving.records import Dump, SavedTuning


def save_tunings(engine: Engine) -> dict[str, SavedTuning]:
    return {
        name: SavedTuning(
            options=save_options(labeling.options),
            tuned=labeling.space.tuned.as_options(),
            node_count=labeling.tuning.node_count,
            member_count=labeling.tuning.member_count,
            edge_count=labeling.tuning.edge_count,
            ignored=dict(labeling.tuning.ignored),
            notes=list(labeling.tuning.notes),
            fresh_runs=labeling.fresh_runs,
        )
        for name, labeling in engine.labelings.items()
    }


def save_options(options: LabelingOptions) -> Dump:
    """Without defaults, so that an option which a later release adds is no difference."""
    no_difference = {"overwrite", "write_nodes"}
    given = options.model_dump(mode="json", exclude_defaults=True, exclude=no_difference)
    return given | {"method": options.method}


def restore_tuning(saved: SavedTuning) -> tuple[Tuned, Tuning]:
    attributes = {name: Attribute(**each) for name, each in saved.tuned["attributes"].items()}
    counts = saved.node_count, saved.member_count, saved.edge_count
    tuned: Dump = saved.tuned | {"attributes": attributes}
    return Tuned(**tuned), Tuning(*counts, saved.ignored, saved.notes)
