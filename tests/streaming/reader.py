"""A decoder's results as objects. Each reading also checks the scanner against the slow way."""

from stoc_core.graph.change_table import ChangeTable
from stoc_streaming.decoder import Decoder
from tests.changes import messages_of, rows_of, table_of


def contents(table):
    """All that a table says, with each value also as the graph would store it."""
    cells = table.cells
    values = [
        {
            cells.names[cells.name_codes[cell]]: cells.values.literal(cell)
            for cell in range(*cells.offsets[position : position + 2])
        }
        for position in table.properties
        if position >= 0
    ]
    return rows_of(table), [each for each in values if each], table.ids.tolist()


class Reader:
    """Values come as they were sent."""

    def __init__(self, *settings):
        self._decoder = Decoder(*settings)

    def sift(self, value, key=None):
        table, faults = self._decoder.sift(value, key)
        written, same_faults = self._decoder.examine(value, key)
        assert (contents(table), faults) == (contents(ChangeTable.of(written)), same_faults)
        return messages_of(written), faults

    def decode(self, raw):
        self._decoder.decode(raw)
        return self.sift(raw)[0]

    def convert(self, messages):
        """Here and from a file, values only read as those that were sent."""
        return messages_of(self._decoder.convert(messages))

    def read_file(self, path):
        return messages_of(self._decoder.read_file(path))


def as_stored(messages):
    """With their values as they come back from a table."""
    return messages_of(table_of(messages))
