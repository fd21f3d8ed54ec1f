"""A table of an export, of whatever form, turned so that each row is about one pool."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from scient._errors import Message
from scient._tables import cells, words
from scient._tables.frames import Frame
from scient._tables.table import Row, Table, column_letters

LABEL_ROWS = 4
"""How far above a table its title is looked for."""


@dataclass(frozen=True)
class Listing:
    frame: Frame
    form: Literal["list", "across", "plate"]
    """A list is as it stood. In the others, column 0 names the pools and the rest were lines."""
    above: Sequence[Row] = ()
    """Titles and settings, back to the table before."""
    key: int = 0
    """The column by which it was found."""
    offsets: Sequence[int] = ()
    """By column, how far its cells stand below their row's number."""
    left: int = 0
    """Of a plate, the column of the sheet where it starts."""
    plates: Sequence[str] | None = None
    """Each row's plate, where tables of several plates were put together."""
    are_targets: bool = False
    """Whether the form itself says that each line is a target."""
    faults: Mapping[int, Message] = field(default_factory=dict)
    """Of the columns that cannot be read."""
    caveat: str = ""
    """What was assumed, for a warning if this is the table that is read."""

    @property
    def table(self) -> Table:
        return self.frame.table

    @property
    def title(self) -> str:
        """The nearest words above that are not a time or a temperature."""
        for row in reversed(self.above[-LABEL_ROWS:]):
            text = " ".join(filter(None, row.cells)).strip("=[]*#:<> ")
            is_short = row.filled <= 2 or self.table.delimiter == " "
            is_markup = text.startswith("~") or row.cells[0].startswith("##")
            says_something = any(map(str.isalpha, text)) or words.measure_in(text)
            if is_short and says_something and not is_markup and not words.is_a_condition(text):
                return text
        return ""

    def label(self, column: int) -> str:
        return self.frame.title(column) or (self.title if self.form == "plate" else "")

    def row_of(self, record: int, column: int) -> Row:
        """Where a cell stands in the file."""
        row = self.frame.body[record]
        return Row(row.number + self.offsets[column], ()) if self.offsets else row

    def place(self, column: int) -> str:
        first = self.row_of(0, column)
        if self.form == "across":
            return f"row {first.number}"
        if self.form == "plate":
            return f"plate at {self.table.address(first, self.left)}"
        return f"column {column_letters(self.table.margin + column + 1)} from row {first.number}"


def are_mostly_values(texts: Sequence[str]) -> bool:
    """Of those that are not empty."""
    filled = list(filter(None, texts))
    return 2 * sum(map(cells.is_value, filled)) > len(filled)
