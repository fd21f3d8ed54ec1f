"""One file of readings: an export, a table or a VCF."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from scient._base.atomic import FilePath
from scient._base.wells import are_wells
from scient._errors import InputError, Setting
from scient._tables import files, joining, vcf, words
from scient._tables.exports import across, finding, lists, plates, region
from scient._tables.exports.blocks import Survey
from scient._tables.exports.choosing import chosen
from scient._tables.exports.question import Question
from scient._tables.exports.reading import read_block
from scient._tables.found import Found
from scient._tables.frames import KEY_COLUMNS
from scient._tables.names import Roster
from scient._tables.table import Choices, Table

ROWS_WITH_NAMES = 100
"""Longer names of pools are looked for in so many rows."""


class ReadingsFile:
    """Opened before the design, as it may tell which side of the design holds the pools."""

    def __init__(self, path: FilePath, choices: Choices) -> None:
        self.choices, self.sheets = choices, list[Table]()
        self.variants: vcf.Variants | None = None
        sheet = choices.sheet or (region.parsed(choices.cells)[0] if choices.cells else None)
        with files.opened(path) as (self.source, stream):
            if files.is_vcf(stream):
                self.variants = vcf.read_variants(self.source, stream, choices)
                return
            file = files.File.of(self.source, stream)
        sheets = file.sheets(choices.encoding, Setting("sheet", sheet))
        self.sheets = [table.split_on_spaces() for table in sheets]

    def fit(self, pools: Roster) -> float:
        """How well the names, or else the number of readings, suit these pools."""
        pools = pools.within(self._lines(), pools.size)
        return max(self._fit(sheet, pools) for sheet in self.sheets)

    def _fit(self, sheet: Table, pools: Roster) -> float:
        for at, row in enumerate(sheet.rows[: min(across.SEARCHED_ROWS, len(sheet.rows) - 1)]):
            if across.names_pools(sheet.rows, at, pools, pools.size):
                return joining.coverage(row.cells, pools)
        if plates.plates_in(replace(sheet, rows=sheet.rows[: across.SEARCHED_ROWS]))[0]:
            return float(are_wells(pools.names))
        try:
            frame = lists.whole(lists.with_decimal_commas(sheet, pools), self.choices).frame
        except InputError:  # Another sheet may hold the readings, and `read` names any fault.
            return 0.0
        if frame.width == 1:
            spanned = frame.body[-1].number - frame.body[0].number + 1
            count = len(frame.body) if len(frame.body) == pools.size else spanned
            return min(count, pools.size) / max(count, pools.size)
        columns = frame.with_role(words.POOL) or range(min(frame.width, KEY_COLUMNS))
        return max((joining.coverage(frame.column(at), pools) for at in columns), default=0.0)

    def _lines(self) -> Iterator[Sequence[str]]:
        """The rows and columns that could name the pools."""
        for sheet in self.sheets:
            yield from (row.cells for row in sheet.rows[:ROWS_WITH_NAMES])
            for at in range(KEY_COLUMNS):
                yield [row.cell(at) for row in sheet.rows[: plates.SEARCHED_ROWS]]

    def read(self, pools: Roster, n_labels: int | None, span: range) -> Found:
        """`span` has the pools that this file is expected to hold."""
        question = Question(pools.within(self._lines(), len(span)), span, n_labels, self.choices)
        return read_block(chosen(self.source, self._surveys(question), question))

    def _surveys(self, question: Question) -> list[Survey]:
        if self.choices.cells:
            listings = region.listings_in(self.source, self.sheets, question)
            return [Survey(listing, question) for listing in listings]
        sheets = [lists.with_decimal_commas(sheet, question.pools) for sheet in self.sheets]
        surveys = [Survey(listing, question) for listing in finding.listings_in(sheets, question)]
        if joining_ones := [survey for survey in surveys if survey.naming]:
            return joining_ones
        tables = [sheet for sheet in sheets if not files.is_notes(sheet)] or sheets
        return [Survey(lists.whole(table, self.choices), question) for table in tables]
