"""Tells a graph in JSON from a table in JSON Lines, and one dialect from another."""

import json
import re
from collections.abc import Iterator
from typing import Any

from stoc.config.files import ColumnNames
from stoc.sources.files.formats.unpacking import PackedFile
from stoc.sources.files.graph_files.apoc import is_apoc_record, network_of_records
from stoc.sources.files.graph_files.network import Network
from stoc.sources.files.graph_files.node_link import find_lists, network_of_lists
from stoc_core.errors import InputError

_START = re.compile(r"\s*(\[\s*)?(?=\{)")
_GRAPH_FIELD = re.compile(r'"(?:nodes|vertices|links|edges|rels|elements)"\s*:\s*[\[{]')


def is_json(file: PackedFile) -> bool:
    return bool(_START.match(file.head))


def read_json(file: PackedFile, names: ColumnNames) -> Network | None:
    start = _START.match(file.head)
    assert start is not None
    try:
        first, end = json.JSONDecoder().raw_decode(file.head, start.end())
    except (ValueError, RecursionError):  # longer than the head, or faulty
        first, end = None, len(file.head)
    if start[1]:
        return _read_array(file, first, names)
    if is_apoc_record(first):
        return network_of_records(file, _lines(file), "line")
    if file.head[end:].lstrip().startswith("{") or not _GRAPH_FIELD.search(file.head):
        return None
    lists = find_lists(_decode(file, file.read_utf8()))
    if lists is None:
        return None
    nodes, edges = lists
    if any(map(is_apoc_record, [*nodes[:1], *edges[:1]])):
        return network_of_records(file, enumerate([*nodes, *edges], 1), "entry")
    return network_of_lists(file, nodes, edges, names)


def _read_array(file: PackedFile, first: Any, names: ColumnNames) -> Network | None:
    if is_apoc_record(first):
        return network_of_records(file, enumerate(_decode(file, file.read_utf8()), 1), "entry")
    if first and isinstance(first.get("data"), dict):
        lists = find_lists({"elements": _decode(file, file.read_utf8())})
        return lists and network_of_lists(file, *lists, names)
    return None


def _lines(file: PackedFile) -> Iterator[tuple[int, Any]]:
    for number, line in enumerate(file.read_utf8().splitlines(), 1):
        if line.strip():
            yield number, _decode(file, line, number)


def _decode(file: PackedFile, data: bytes, first_line: int = 1) -> Any:
    try:
        return json.loads(data)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{file.path}, line {first_line + error.lineno - 1}: the JSON is not valid at column "
            f"{error.colno} ({error.msg}). Export it again."
        ) from None
    except (ValueError, RecursionError):
        raise file.fault(
            "a value is nested too deeply or has too many digits. Remove it."
        ) from None
