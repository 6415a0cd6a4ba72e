"""Whether a labeling may keep nodes under its label, given those that are there."""

from collections.abc import Mapping

from stoc_core.errors import InputError
from stoc_core.graph.selection import Selection
from stoc_core.methods.options import LabelingOptions
from stoc_cypher.community_nodes.layout import GROUP_ID, MARK, Layout
from stoc_cypher.database import Database
from stoc_cypher.syntax import is_member


def refuse_taking_over(
    database: Database, selection: Selection, labelings: Mapping[str, LabelingOptions]
) -> None:
    for name, options in labelings.items():
        if not options.write_nodes:
            continue
        layout = Layout(name, options, selection)
        if layout.is_graphiti and layout.partition_by != GROUP_ID:
            _refuse_mixed_groups(database, layout)
        if not options.overwrite and (owner := _other_owner(database, layout)):
            raise InputError(
                f"The database has :{layout.shape.label} nodes that {owner}. Delete them, give "
                "write_nodes another label, or set overwrite to take over those in the way."
            )


def _other_owner(database: Database, layout: Layout) -> str | None:
    """Others' nodes that have come after ours do not count: the sink leaves them, and warns."""

    def exists(match: str) -> bool:
        return bool(database.rows(f"{match} RETURN 1 LIMIT 1", labeling=layout.labeling))

    label, ours = layout.label, layout.is_ours("c")
    if exists(f"MATCH (c:{label}) WHERE {ours}"):
        linked = f"MATCH (n){layout.upwards(layout.shape.member_type)}(c:{label}) WHERE {ours}"
        if exists(linked) and not exists(f"{linked} AND {is_member(layout.selection, 'n')}"):
            return "stoc has written for other nodes than these members"
        return None
    for is_marked, name in database.rows(f"MATCH (c:{label}) RETURN c:{MARK}, c.labeling LIMIT 1"):
        return f"belong to the labeling {name!r}" if is_marked else "stoc has not written"
    return None


def _refuse_mixed_groups(database: Database, layout: Layout) -> None:
    """Under another `partition_by`, only a partition with several groups could mix them."""
    partition = "n[$partition]" if layout.partition_by else "null"
    rows = database.rows(
        f"MATCH (n) WHERE {is_member(layout.selection, 'n')} "
        f"WITH {partition} AS partition, collect(DISTINCT {layout.inherited_from('n')}) AS groups "
        "WHERE size(groups) > 1 RETURN groups[..2] LIMIT 1",
        partition=layout.partition_by,
    )
    for ((one, other),) in rows:
        raise InputError(
            f"Graphiti keeps each {GROUP_ID} apart, and the members have several, such as {one!r} "
            f'and {other!r}. Give the labeling partition_by = "{GROUP_ID}".'
        )
