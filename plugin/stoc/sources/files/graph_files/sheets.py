"""A whole graph as the two sheets that the readers of tables take."""

from dataclasses import dataclass, field

from stoc.sources.files.formats.sheet import Sheet


@dataclass(frozen=True)
class GraphSheets:
    nodes: Sheet | None
    """None if the file has only edges."""
    edges: Sheet | None
    """None if the file has only nodes."""
    notes: list[str] = field(default_factory=list)
    """How the file was read, to be shown with the warnings."""
    is_declared: bool = True
    """Whether the format says what the keys and the ends are. The sheets then have the columns
    `:ID`, `:START_ID` and `:END_ID`, and no other reading is to be sought. A workbook's sheets
    are ordinary tables."""
    held_back: tuple[str, ...] = ()
    """Properties, such as those of a drawing, that are attributes only if they are declared."""
