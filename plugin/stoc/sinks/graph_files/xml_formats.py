"""GraphML and GEXF, joined from columns, so that no node or edge becomes an object."""

from collections.abc import Iterable, Iterator
from io import BufferedIOBase
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.sinks.graph_files.contents import Contents, contents_of
from stoc.sources.files.formats.output import writing
from stoc.sources.files.graph_files import gexf, graphml
from stoc_core.engine.engine import Engine
from stoc_core.errors import InputError
from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.runs import runs_of_strings

Piece: TypeAlias = pa.Array | str | list["Piece"]
"""A part of each row. A list is left out as a whole where one of its parts is null."""

_TEXT = pa.large_string()
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"} | {
    space: f"&#{ord(space)};" for space in "\t\n\r"
}
_NOT_IN_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]"
_ROWS_AT_ONCE = 1 << 15


def write_graphml(path: Path, engine: Engine) -> None:
    contents = contents_of(engine)
    ids = _ids(path, contents)
    tables = {
        "node": {"label": contents.keys} | contents.node_columns,
        "edge": contents.edge_columns,
    }
    declarations: list[str] = []
    data: dict[str, list[Piece]] = {"node": [], "edge": []}
    for owner, columns in tables.items():
        for name, kind, cells in _attributes(columns):
            # Gephi knows these two by their ids.
            is_special = (owner, name) in (("node", "label"), ("edge", "weight"))
            key = name if is_special else f"d{len(declarations)}"
            declarations.append(
                f'  <key id="{key}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>\n'
            )
            data[owner].append([f'<data key="{key}">', cells, "</data>"])
    with writing(path) as file:
        file.write(
            f'{_DECLARATION}<graphml xmlns="{graphml.NAMESPACE}">\n{"".join(declarations)}'
            '  <graph edgedefault="directed">\n'.encode()
        )
        _write_rows(file, len(ids), ['    <node id="', ids, '">', *data["node"], "</node>\n"])
        edge = ["    <edge", *_ends(ids, contents), ">", *data["edge"], "</edge>\n"]
        _write_rows(file, len(contents.sources), edge)
        file.write(b"  </graph>\n</graphml>\n")


def write_gexf(path: Path, engine: Engine) -> None:
    contents = contents_of(engine)
    ids = _ids(path, contents)
    node_columns, edge_columns = dict(contents.node_columns), dict(contents.edge_columns)
    labels = ids
    if "label" in node_columns and node_columns["label"].type == _TEXT:  # which Gephi shows
        labels = pc.coalesce(_escaped(node_columns.pop("label")), ids)
    weights = _escaped(edge_columns.pop("weight"))
    node_section, node_values = _gexf_attributes("node", node_columns)
    edge_section, edge_values = _gexf_attributes("edge", edge_columns)
    with writing(path) as file:
        file.write(
            f'{_DECLARATION}<gexf xmlns="{gexf.NAMESPACE}" version="1.2">\n'
            f'  <graph mode="static" defaultedgetype="directed">\n'
            f"{node_section}{edge_section}    <nodes>\n".encode()
        )
        node = ['      <node id="', ids, '" label="', labels, '">', *node_values, "</node>\n"]
        _write_rows(file, len(ids), node)
        file.write(b"    </nodes>\n    <edges>\n")
        numbers = pa.array(np.arange(len(weights))).cast(_TEXT)
        start = [
            '      <edge id="',
            numbers,
            '"',
            *_ends(ids, contents),
            ' weight="',
            weights,
            '">',
        ]
        _write_rows(file, len(weights), [*start, *edge_values, "</edge>\n"])
        file.write(b"    </edges>\n  </graph>\n</gexf>\n")


def _gexf_attributes(owner: str, columns: dict[str, pa.Array]) -> tuple[str, list[Piece]]:
    """The section that declares them, and the values."""
    if not columns:
        return "", []
    lines, values = [f'    <attributes class="{owner}">\n'], list[Piece](["<attvalues>"])
    for number, (name, kind, cells) in enumerate(_attributes(columns)):
        lines.append(f'      <attribute id="{number}" title="{name}" type="{kind}"/>\n')
        values.append([f'<attvalue for="{number}" value="', cells, '"/>'])
    return "".join([*lines, "    </attributes>\n"]), [*values, "</attvalues>"]


def _attributes(columns: dict[str, pa.Array]) -> Iterator[tuple[str, str, pa.Array]]:
    """Each column's name, type and cells, as both formats spell them."""
    kinds = {
        "long": pa.types.is_integer,
        "double": pa.types.is_floating,
        "boolean": pa.types.is_boolean,
    }
    names = _escaped(pa.array(columns, _TEXT)).to_pylist()
    for name, cells in zip(names, columns.values(), strict=True):
        kind = next((kind for kind, fits in kinds.items() if fits(cells.type)), "string")
        yield name, kind, _escaped(cells)


def _ids(path: Path, contents: Contents) -> pa.Array:
    ids = _escaped(contents.keys)
    if len(ids.unique()) < len(ids):
        raise InputError(
            f"Cannot write {path}: some keys differ only in control characters, which XML cannot "
            "hold. Choose another key, or write .csv or .parquet."
        )
    return ids


def _ends(ids: pa.Array, contents: Contents) -> list[Piece]:
    """Keys may be long, so they are looked up only for the rows that are being written."""
    sources, targets = (
        pa.DictionaryArray.from_arrays(np.ascontiguousarray(side), ids)
        for side in (contents.sources, contents.targets)
    )
    return [' source="', sources, '" target="', targets, '"']


def _escaped(cells: pa.Array) -> pa.Array:
    texts = cells.cast(_TEXT)
    if pa.types.is_primitive(cells.type):
        return texts
    for character, escape in _ESCAPES.items():
        texts = pc.replace_substring(texts, character, escape)
    return pc.replace_substring_regex(texts, _NOT_IN_XML, "\ufffd")


def _write_rows(file: BufferedIOBase, count: int, pieces: Iterable[Piece]) -> None:
    for block in blocks_of(count, _ROWS_AT_ONCE):
        file.write(runs_of_strings(_joined(list(pieces), block)).items.data)


def _joined(piece: Piece, block: slice) -> pa.Array | pa.Scalar:
    if isinstance(piece, str):
        return pa.scalar(piece, _TEXT)
    if not isinstance(piece, list):
        return piece[block].cast(_TEXT)
    parts = [_joined(part, block) for part in piece]
    return pc.binary_join_element_wise(*parts, pa.scalar("", _TEXT)).fill_null("")
