"""The result as a file, in the format that its name or the user asks for."""

from pathlib import Path

from stoc.config import FileSettings
from stoc.sinks.export import write_labels
from stoc.sinks.graph_files import check_graphrag_output, write_gexf, write_graphml, write_graphrag
from stoc.sources.files import check_output
from stoc.sources.files.formats.output import extension_of
from stoc_core.engine.engine import Engine
from stoc_core.errors import InputError

GRAPHRAG = "graphrag"

_GRAPH_WRITERS = {".graphml": write_graphml, ".gexf": write_gexf}


def check_result(path: Path, format: str | None) -> None:
    """Refuse, before any work is done, what cannot be written."""
    if format is None:
        check_output(path)
    elif format == GRAPHRAG:
        check_graphrag_output(path)
    else:
        raise InputError(
            f"The format {format!r} is unknown. Name {GRAPHRAG!r}, or leave it out, "
            "and the file's extension chooses."
        )


def write_result(
    path: Path, engine: Engine, format: str | None, files: FileSettings | None
) -> list[str]:
    """`files` are those that the graph was read from, if any. Return warnings."""
    check_result(path, format)
    if format == GRAPHRAG:
        paths = files.paths if files else {}
        return write_graphrag(path, engine, paths.get("nodes"), paths.get("edges"))
    _GRAPH_WRITERS.get(extension_of(path), write_labels)(path, engine)
    return []
