"""Reads a change in any format that we know, which is recognised for each message."""

import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, cast

from stoc_core.errors import InputError
from stoc_streaming.events import Message
from stoc_streaming.formats import plugin
from stoc_streaming.formats.parsing import Sifted, sift_json
from stoc_streaming.plain import PlainDecoder
from stoc_streaming.settings import KafkaSettings
from stoc_streaming.text import read_utf8


class Decoder:
    def __init__(self, weight_property: str, registry: KafkaSettings | None = None) -> None:
        self._weight_property = weight_property
        self._plain = PlainDecoder(weight_property)

    def sift(self, value: bytes | None, key: bytes | None = None) -> Sifted[Message]:
        """The messages in a record, and what is wrong with any others."""
        if value is None:
            return [], []
        if value.startswith(plugin.USUAL_START):
            if captured := plugin.read_usual(value, self._weight_property):
                return captured
        elif (changes := self._plain.decode_usual(value)) is not None:
            return cast("list[Message]", changes), []
        return sift_json(value, self._read)

    def decode(self, raw: bytes) -> list[Message]:
        """The messages in a record. Any fault is an InputError."""
        return _faultless(self.sift(raw))

    def convert(self, message: Mapping[str, Any]) -> list[Message]:
        """What a message of Python values stands for. Any fault is an InputError."""
        return _faultless(self._read(message))

    def _read(self, message: Any) -> Sifted[Message]:
        if isinstance(message, Mapping) and "op" not in message and "stoc" in message:
            return plugin.read(message, self._weight_property)
        return [self._plain.convert(message)], []


def read_messages(path: Path, decoder: Decoder) -> Iterator[Message]:
    """The messages in a JSON Lines file, in order."""
    for number, line in enumerate(io.BytesIO(read_utf8(path)), 1):
        if line.isspace():
            continue
        try:
            yield from decoder.decode(line)
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None


def _faultless(sifted: Sifted[Message]) -> list[Message]:
    messages, faults = sifted
    if faults:
        raise InputError(faults[0])
    return messages
