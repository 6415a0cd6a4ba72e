"""`stoc verify`. The service does the comparing, so this needs no kernel and no driver."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stoc_core.errors import InputError

if TYPE_CHECKING:
    from stoc.answers import Verification

_WORDS = {
    "missingNodes": "Nodes that the service lacks",
    "extraNodes": "Nodes that Neo4j lacks",
    "nodeLabels": "Nodes with other labels",
    "properties": "Nodes with another value of {}",
    "viaAttributes": "Nodes with other neighbours for {}",
    "missingRelationships": "Relationships {} that the service lacks",
    "extraRelationships": "Relationships {} that Neo4j lacks",
    "weights": "Relationships {} with another weight or time",
    "communityLabels": "Nodes with a wrong or no {}",
}


def verify(
    config: Annotated[Path, typer.Option(help="The configuration file.")] = Path("stoc.toml"),
    repair: Annotated[bool, typer.Option("--repair", help="Mend what differs.")] = False,
    grace: Annotated[
        float, typer.Option(min=0, help="Seconds from a commit until its message is in the feed.")
    ] = 1.0,
    timeout: Annotated[float, typer.Option(min=1, max=3600, help="Seconds to wait.")] = 3600,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Compare the running service's graph and labels with Neo4j."""
    from stoc.answers import Verification
    from stoc.config import load_config
    from stoc.setup.service_client import post

    configured = load_config(config)
    if not configured.neo4j:
        raise InputError(f"The source in {config} is files, so there is no Neo4j to compare with.")
    query = {"repair": repair, "grace": grace, "timeout": timeout}
    found = post(configured.http, "/v1/verify", query, Verification)
    print(found.model_dump_json(indent=2) if as_json else _in_words(found, repair))
    if found.remaining_count:
        raise typer.Exit(1)


def _in_words(found: "Verification", repair: bool) -> str:
    from stoc.setup.text import one_line

    lines = [f"Compared {found.node_count:,} nodes and {found.relationship_count:,} relationships."]
    for each in found.differences:
        examples = ", ".join(
            example.node if example.target is None else f"{example.node} -> {example.target}"
            for example in each.examples
        )
        more = ", ..." if each.count > len(each.examples) else ""
        words = _WORDS[each.kind].format(repr(each.name))
        lines.append(one_line(f"  {words}: {each.count:,} ({examples}{more})"))
    if busy := found.unsettled_node_count:
        lines.append(f"Nodes that changed too often to be compared: {busy:,}.")
    total, left = found.difference_count, found.remaining_count
    if not total:
        lines.append("No difference.")
    elif not repair:
        lines.append(f"Differences: {total:,}. Add --repair to mend them.")
    elif left:
        lines.append(
            f"Differences: {total:,}, and {left:,} after the repair. See the service's log."
        )
    else:
        lines.append(f"Differences: {total:,}. All are mended.")
    return "\n".join(lines)
