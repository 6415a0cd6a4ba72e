"""XML without a document type, so that no entity is resolved and nothing is fetched."""

import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLParser, fromstring

from stoc.sources.files.formats.unpacking import PackedFile
from stoc_streaming.text import as_utf8

_PROLOG = r"(?:\s|<\?.*?\?>|<!--.*?-->)*+"
_PLAIN_DOCTYPE = r"""<!DOCTYPE(?:[^>\["']|"[^"]*"|'[^']*')*+>"""
_FIRST_TAG = re.compile(rf"{_PROLOG}(?:<!DOCTYPE\s+|<)(?:[\w.-]+:)?([\w.-]+)[\s>/\[]", re.DOTALL)
_BEFORE_ROOT = re.compile(rf"({_PROLOG})({_PLAIN_DOCTYPE})?{_PROLOG}(?=<[^!?])".encode(), re.DOTALL)
_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""")
_BOOLEANS = {"1": "true", "0": "false"}
_NUMBER_TYPES = {"int", "integer", "long", "short", "byte", "float", "double", "bigdecimal"}


def root_name(file: PackedFile) -> str | None:
    found = _FIRST_TAG.match(file.head)
    return found[1].lower() if found else None


def read_tree(file: PackedFile, namespace: str) -> Element:
    """Writers name many versions of a namespace, or none. The root's becomes `namespace`."""
    data = _in_utf8(file).lstrip()
    start = _BEFORE_ROOT.match(data)
    if not start:
        raise file.fault(
            "its <!DOCTYPE> declares entities or defaults, which are never resolved. "
            "Write out their text, and delete the declaration."
        )
    if start[2]:
        data = start[1] + b"\n" * start[2].count(b"\n") + data[start.end(2) :]
    try:
        root = fromstring(data, XMLParser(encoding="utf-8"))
    except ParseError as error:
        raise file.fault(f"the XML is not valid ({error}). Export it again.") from None
    own, wanted = root.tag[: root.tag.find("}") + 1], f"{{{namespace}}}"
    if own != wanted:
        for element in root.iter():
            if element.tag[: element.tag.find("}") + 1] == own:
                element.tag = wanted + element.tag.removeprefix(own)
    return root


def cell_of(text: str | None, kind: str | None) -> Any:
    """A value as a table would hold it. R and igraph write a missing number as NaN."""
    if text is None or kind not in (*_NUMBER_TYPES, "boolean"):
        return text
    text = text.strip()
    if kind == "boolean":
        return _BOOLEANS.get(text, text)
    return None if text.lower() in ("nan", "na") else text


def _in_utf8(file: PackedFile) -> bytes:
    data = file.read()
    declared = _ENCODING.match(data)
    encoding = declared[1].decode() if declared else "utf-8"
    if encoding.lower().startswith("utf"):
        return as_utf8(file.path, data)
    try:
        return data.decode(encoding).encode()
    except (LookupError, UnicodeError):
        raise file.fault(f"the text is not valid {encoding}. Save the file as UTF-8.") from None
