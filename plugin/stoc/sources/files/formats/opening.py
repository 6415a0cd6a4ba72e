"""From a path, which may be a folder or a pattern, to sheets. Content tells the format."""

import re
from glob import glob
from pathlib import Path

from stoc.sources.files.formats.delimited import DelimitedSheet
from stoc.sources.files.formats.json_lines import JsonSheet, is_json
from stoc.sources.files.formats.parquet import ParquetSheet, is_parquet
from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.formats.unpacking import PackedFile, is_regular
from stoc.sources.files.formats.worksheets import is_workbook, open_worksheet
from stoc.sources.files.header import Fits
from stoc_core.errors import InputError
from stoc_streaming.text import read_utf8

_HEADER_FILE = re.compile(r"(?:(.*)[-_.])?headers?\.[^-_]+", re.IGNORECASE)
_HIDDEN = (".", "_")
"""Spark and others keep their own records under such names."""


def open_sheets(path: Path, fits: Fits) -> list[Sheet]:
    """`movies_header.csv` is the header of the files beside it whose names start with `movies`."""
    paths = _expand(path)
    headers = {
        str(each).removesuffix(each.name) + (named[1] or ""): each
        for each in paths
        if len(paths) > 1 and (named := _HEADER_FILE.fullmatch(each.name))
    }
    sheets = []
    for each in paths:
        start = max(filter(str(each).startswith, headers), key=len, default=None)
        if start is None or each == headers[start]:
            sheets.append(_open(each, fits))
        else:
            header = read_utf8(headers[start]).strip(b"\r\n") + b"\n"
            sheets.append(DelimitedSheet(each, header + read_utf8(each), fits, added_lines=1))
    return sheets


def _open(path: Path, fits: Fits) -> Sheet:
    if is_parquet(path):
        return ParquetSheet(path)
    file = PackedFile(path) if is_regular(path) else None
    if file and is_workbook(file):
        return open_worksheet(file, fits)
    data = file.read_table() if file else read_utf8(path)
    return JsonSheet(path, data) if is_json(data) else DelimitedSheet(path, data, fits)


def _expand(path: Path) -> list[Path]:
    try:
        if path.is_dir():
            found = [each for each in path.iterdir() if not each.name.startswith(_HIDDEN)]
            if folder := next(filter(Path.is_dir, found), None):
                raise InputError(
                    f"Cannot read {path}: it holds the folder {folder.name}. Name files."
                )
        elif "*" in str(path) and not path.exists():
            pattern = re.sub(r"[?[]", r"[\g<0>]", str(path))  # only the star is special
            found = [*filter(Path.is_file, map(Path, glob(pattern)))]  # noqa: PTH207
        else:
            return [path]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if not found:
        raise InputError(f"Cannot read {path}: there is no such file. Check the path.")
    return sorted(found)
