"""Pajek. igraph parses one section at a time.

Given a whole file, it would stop at a blank line, and it knows neither relations nor partitions.
"""

import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import sparse

from stoc.operation.extras import require
from stoc.sources.files.formats.memory import column_of
from stoc.sources.files.formats.unpacking import PackedFile
from stoc.sources.files.graph_files.held_back import MODE_LABELS, about_modes
from stoc.sources.files.graph_files.matrices import check_node_count, edge_entries, numbered
from stoc.sources.files.graph_files.network import Columns, Network
from stoc_core.errors import InputError

_START = re.compile(r"(?:\s|[%#].*)*+\*(?:network\b|vertices\s+[0-9])", re.IGNORECASE)
_HEADING = re.compile(r"\*\s*(\w*)\s*(.*)")
_RELATION = re.compile(r':\s*([0-9]+)\s*"?([^"]*)')
_OWN_RELATION = re.compile(r"([0-9]+):\s*")
_FIRST_NUMBER = re.compile(r"[-+]?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?(?:\s|$)")
_TIMES = re.compile(r"\s+\[[-0-9,*\s]*\]$")
_EDGE_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_VALUE_SECTIONS = ("partition", "vector")
_COUNTED = (*_VALUE_SECTIONS, "permutation")
"""These have a line `*Vertices` of their own."""
_REMARKS = ("network", "description", "date")
_DRAWING = {
    *("x", "y", "z", "shape", "xfact", "yfact", "color", "framecolor", "labelcolor", "font"),
    *("labeldist", "labeldegree", "labeldegree2", "framewidth", "fontsize", "rotation", "radius"),
    *("diamondratio", "url", "size", "vertexsize"),
}


@dataclass
class _Section:
    kind: str
    rest: str
    """Of the heading."""
    line: int
    lines: list[str] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)


def is_pajek(file: PackedFile) -> bool:
    return bool(_START.match(file.head))


def read_pajek(file: PackedFile) -> Network:
    igraph = require("igraph", f"{file.path} is a Pajek file. Reading it")
    notes: list[str] = []
    sections = _sections(file.read_legacy_text(notes))
    listings = [each for each in sections if each.kind == "vertices"]
    if len(listings) != 1:
        raise file.fault(f"it holds {len(listings)} networks. Save one network in a file.")
    parser = _Parser(file, igraph, listings[0])
    ids, columns = numbered(parser.count), parser.node_columns()
    for section in sections:
        if section.kind in _VALUE_SECTIONS and len(section.lines) == parser.count:
            name = re.sub(r"(?i)\.(?:clu|vec)$", "", section.rest.strip('"')) or section.kind
            columns[name] = column_of(section.lines)
        elif section.kind not in (*_REMARKS, "vertices", *_EDGE_SECTIONS):
            notes.append(f"the section *{section.kind} on line {section.line} is not used.")

    relations = {
        found[1]: found[2].strip()
        for section in sections
        if (found := _RELATION.match(section.rest)) and found[2].strip()
    }
    parts = [parser.edges(each, relations) for each in sections if each.kind in _EDGE_SECTIONS]
    edges = pa.concat_tables([_edge_table([], [], []), *parts], promote_options="default")
    cells = {name: edges[name].combine_chunks() for name in edges.column_names}
    lines = cells.pop("line")
    network = Network(
        ids,
        ids.take(cells.pop("source")),
        ids.take(cells.pop("target")),
        columns,
        cells,
        names=("label",),
        notes=notes,
        edge_places=("line", lambda row: lines[row].as_py()),
    )
    if 0 < parser.first_mode < parser.count:
        sides = (np.arange(parser.count) >= parser.first_mode).astype(np.int8)
        network.labels = pa.array(MODE_LABELS, ids.type).take(sides)
        notes.append(f"it has two kinds of vertices. {about_modes(network.labels)}")
    return network


def _sections(text: str) -> list[_Section]:
    sections: list[_Section] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if heading := _HEADING.match(line):
            kind = heading[1].lower()
            is_count = sections and sections[-1].kind in _COUNTED and not sections[-1].lines
            if kind != "vertices" or not is_count:
                sections.append(_Section(kind, heading[2], number))
        elif line and not line.startswith(("%", "#")):
            sections[-1].lines.append(_TIMES.sub("", line) if line.endswith("]") else line)
            sections[-1].numbers.append(number)
    return sections


def _edge_table(sources: Any, targets: Any, lines: Any) -> pa.Table:
    columns = {"source": sources, "target": targets, "line": lines}
    return pa.table({name: pa.array(values, pa.int64()) for name, values in columns.items()})


class _Parser:
    def __init__(self, file: PackedFile, igraph: Any, vertices: _Section) -> None:
        self._file, self._igraph, self._vertices = file, igraph, vertices
        counts = re.fullmatch(r"([0-9]{1,18})(?:\s+([0-9]{1,18}))?\s*(?:%.*)?", vertices.rest)
        if not counts:
            raise self._fault(vertices.line, "*Vertices is not followed by their number")
        self.count, self.first_mode = int(counts[1]), int(counts[2] or 0)
        check_node_count(file, self.count)

    def node_columns(self) -> Columns:
        if not self._vertices.lines:
            return {}
        nodes = self._parse([f"*Vertices {self.count}"], self._vertices, self._vertices.lines).vs
        names = [name for name in nodes.attributes() if name not in _DRAWING]
        return {"label" if name == "name" else name: column_of(nodes[name]) for name in names}

    def edges(self, section: _Section, relations: dict[str, str]) -> pa.Table:
        marks = [_OWN_RELATION.match(line) for line in section.lines]
        lines = [
            line[mark.end() :] if mark else line
            for line, mark in zip(section.lines, marks, strict=True)
        ]
        is_matrix, is_plain = section.kind == "matrix", section.kind in ("arcs", "edges")
        modes = f" {self.first_mode}" if is_matrix and self.first_mode else ""
        if is_matrix:
            self._check_matrix(section)
        graph = self._parse([f"*Vertices {self.count}{modes}", f"*{section.kind}"], section, lines)

        # igraph puts the lower end of an undirected edge first, which is as good as the other.
        ends = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2).T
        places = section.numbers if is_plain else [section.line] * graph.ecount()
        table = _edge_table(ends[0], ends[1], places)
        if "weight" in graph.es.attributes():
            weights = pa.array(graph.es["weight"], pa.float64(), from_pandas=True)
            table = table.append_column("weight", weights)
        if "type" in graph.es.attributes():  # as NetworkX writes it
            return table.append_column("type", column_of(graph.es["type"]))
        relation = _RELATION.match(section.rest)
        if relation or (is_plain and any(marks)):
            usual = relation[1] if relation else ""
            numbers = (
                [mark[1] if mark else usual for mark in marks] if is_plain else [usual] * len(table)
            )
            table = table.append_column("type", column_of([relations.get(n, n) for n in numbers]))
        if is_matrix and len(table):
            entries = np.asarray(table["weight"]), tuple(ends)
            table = table.filter(edge_entries(sparse.coo_array(entries, (self.count,) * 2)))
        return table

    def _check_matrix(self, section: _Section) -> None:
        """igraph would fill a short row with zeros."""
        rows, width = self.first_mode or self.count, self.count - self.first_mode
        if len(section.lines) != rows:
            raise self._fault(section.line, f"the matrix does not have {rows:,} rows")
        for line, number in zip(section.lines, section.numbers, strict=True):
            if len(line.split()) != width:
                raise self._fault(number, f"the row does not have {width:,} numbers")

    def _parse(self, headings: list[str], section: _Section, lines: list[str]) -> Any:
        for text, number in zip(lines, section.numbers, strict=True):
            if not _FIRST_NUMBER.match(text):  # igraph would stop here, and say nothing
                raise self._fault(number, "the line does not start with a number")
        with TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            path = Path(folder, "section.net")  # igraph reads only real files
            path.write_bytes("\n".join([*headings, *lines, ""]).encode())
            try:
                graph = self._igraph.Graph.Read_Pajek(str(path))
                faults = [str(each.message) for each in caught if each.category is RuntimeWarning]
            except (self._igraph.InternalError, OverflowError) as error:
                faults = [str(error)]
        if not faults:
            return graph
        cause = re.sub(r"^Error at \S+ |\.? (?:--|Location:) .*", "", faults[0], flags=re.DOTALL)
        line = section.line
        if found := re.fullmatch(r"Parse error in Pajek file, line (\d+) \((.*)\)", cause):
            # It counts a line once it has read that line's end.
            row = int(found[1]) - len(headings) - 1 - ("unexpected end of line" in cause)
            line, cause = [line, *section.numbers][min(max(row + 1, 0), len(lines))], found[2]
        raise self._fault(line, cause)

    def _fault(self, line: int, cause: str) -> InputError:
        return InputError(
            f"{self._file.path}, line {line}: the Pajek file is not valid ({cause}). Correct it."
        )
