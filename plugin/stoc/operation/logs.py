"""The service's log, on standard error: lines of text, or an object of JSON to a line."""

import json
import logging
from datetime import UTC, datetime

from stoc.config import Config
from stoc.operation.masking import Mask

log = logging.getLogger("stoc")


def event(name: str, **fields: object) -> dict[str, object]:
    """The `extra` of a log call: a name that programs can match, and the facts as fields."""
    return {"fields": {"event": name, **fields}}


class _TextFormatter(logging.Formatter):
    def __init__(self, mask: Mask) -> None:
        super().__init__("%(asctime)s %(levelname)s %(message)s")
        self._mask = mask

    def format(self, record: logging.LogRecord) -> str:
        # Indented, a line break in a user's text cannot pass for an entry of its own.
        return "\n    ".join(self._mask(super().format(record)).splitlines())


class _JsonFormatter(logging.Formatter):
    def __init__(self, mask: Mask) -> None:
        super().__init__()
        self._mask = mask

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps({k: self._mask(v) if isinstance(v, str) else v for k, v in entry.items()})


def formatter(config: Config) -> logging.Formatter:
    return (_JsonFormatter if config.log.format == "json" else _TextFormatter)(Mask(config))


def start_logging(config: Config) -> None:
    handler = logging.StreamHandler()
    handler.name = log.name
    logging.basicConfig(handlers=[handler])
    logging.captureWarnings(True)
    restyle_logging(config)
    for name in ("kafka", "neo4j"):  # they log every retry; the service says what is wrong, once
        logging.getLogger(name).setLevel(logging.CRITICAL)


def restyle_logging(config: Config) -> None:
    """Take the format, the level and the secrets from here, if the log is ours."""
    for handler in logging.getLogger().handlers:
        if handler.name == log.name:
            handler.setFormatter(formatter(config))
            for name in ("stoc", "stoc_cypher", "stoc_streaming"):
                logging.getLogger(name).setLevel(config.log.level.upper())
