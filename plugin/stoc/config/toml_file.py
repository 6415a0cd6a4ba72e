"""A TOML file as editors and people save it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from stoc_core.errors import InputError
from stoc_streaming.text import read_utf8

_DOUBLE_QUOTES = "\u201c\u201d\u201e\u00ab\u00bb"
_SINGLE_QUOTES = "\u2018\u2019\u201a"
_PIECES = re.compile(
    r"""\#.*|"{3}(?s:\\.|[^\\])*?"{3,5}|'{3}(?s:.*?)'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'"""
    rf'|["{_DOUBLE_QUOTES}](?P<double>[^"\n{_DOUBLE_QUOTES}]*)["{_DOUBLE_QUOTES}]'
    rf"|['{_SINGLE_QUOTES}](?P<single>[^'\n{_SINGLE_QUOTES}]*)['{_SINGLE_QUOTES}]"
    r"|(?P<space>[\u00a0\u2000-\u200b\u202f\u3000\ufeff])"
)
"""Comments and proper strings, which stay as they are, and what a word processor leaves."""
_PATH_SETTING = re.compile(r"(?i)nodes|edges|.*(?:dir|file)")
_BACKSLASH_CURE = "Text with a backslash, such as a Windows path, goes in 'single quotes'."


def read_toml(path: Path) -> dict[str, Any]:
    text = _PIECES.sub(_straightened, re.sub(r"\r\n?", "\n", read_utf8(path).decode()))
    try:
        tables = tomllib.loads(text)
        _refuse_escapes_in_paths(tables, path)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_cure(error, text)}") from None
    except RecursionError:
        raise InputError(f"{path} nests its values too deeply. Check its brackets.") from None
    return tables


def _straightened(piece: re.Match[str]) -> str:
    if piece["double"] is not None:
        return f'"{piece["double"]}"'
    if piece["single"] is not None:
        return f"'{piece['single']}'"
    return " " if piece["space"] else piece[0]


def _cure(error: Exception, text: str) -> str:
    """Never quotes the line, which may hold a password."""
    number = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(number[1]) - 1 if number else -1]
    if "\\" in line:
        return _BACKSLASH_CURE
    if line.lstrip().startswith("```"):
        return "Delete the lines that start with ```."
    if line.lstrip().startswith(("//", ";")):
        return "Start a comment with #."
    return 'Write each name once, as name = "text", name = 1.5 or name = true.'


def _refuse_escapes_in_paths(table: dict[str, Any], path: Path) -> None:
    r"""In "data\nodes.csv", TOML sees a line break."""
    for name, value in table.items():
        if isinstance(value, dict):
            _refuse_escapes_in_paths(value, path)
        elif _PATH_SETTING.fullmatch(name) and re.search("[\b\t\n\f\r]", str(value)):
            raise InputError(f"{path}: {name} reads as {value!r}. {_BACKSLASH_CURE}")
