"""Which columns of a listing name the pools, and which could hold the readings."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

from scient._errors import Setting
from scient._noise import Model
from scient._tables import joining, words
from scient._tables.exports.listing import Listing
from scient._tables.exports.question import Question, model_named_by
from scient._tables.exports.values import are_readings, are_words, is_silent
from scient._tables.frames import SAMPLE_COLUMNS, filled_down
from scient._tables.names import folded, unescaped

SAMPLE_CELLS = 500
MEASURES_AMONG_TARGETS = 0.1
"""A few genes are called like a measure. More of them are replicates and figures of one target."""
FEWEST_WELLS = 0.25
"""Of the pools, for a column of wells that is not headed as one."""
FULL_TARGET = 0.95
"""The share of the pools in which a target that the design was made for is measured."""


@dataclass(frozen=True)
class Block:
    """Cells that could be the readings."""

    survey: "Survey"
    columns: Sequence[int | None]
    """One, or one for each target, replicate or label. That of label 0 may be absent."""
    each: str = ""
    """What each of several columns is: "target", "replicate" or "label"."""
    is_split: bool = True
    """Whether a column of targets divides the rows."""

    @property
    def used(self) -> list[int]:
        return [at for at in self.columns if at is not None]

    @property
    def label(self) -> str:
        return self.survey.listing.label(self.used[0]) if self.columns else ""

    @property
    def model(self) -> type[Model]:
        listing, question = self.survey.listing, self.survey.question
        titles = [""] if listing.are_targets else map(listing.label, self.used)
        models = set(map(question.model_for, titles))
        return models.pop() if len(models) == 1 else question.model_for("")


class Survey:
    """What each column of a listing is."""

    def __init__(self, listing: Listing, question: Question) -> None:
        self.listing, self.question, self.frame = listing, question, listing.frame
        if listing.form == "list":
            self.frame = joining.without_footer(listing.frame, listing.key, question.pools)
            self.listing = replace(listing, frame=self.frame)
        self.width = max(self.frame.width, len(self.frame.titles))
        self.is_stacked = listing.form == "plate" and self.width > 2

    # The pools

    def keys_in(self, column: int) -> joining.Keys:
        frame, listing = self.frame, self.listing
        if listing.form == "list" and not listing.plates:
            keys = joining.Keys.of(frame, column, self.question.pools)
            return replace(keys, has_rivals=not self.question.choices.pool_column)
        plates = listing.plates or [""] * len(frame.body)
        return joining.Keys(frame.table, frame.body, frame.column(column), plates)

    @cached_property
    def naming(self) -> list[int]:
        """The columns that join to the pools, if not all alike then in doubt."""
        frame, pools, choices = self.frame, self.question.pools, self.question.choices
        if self.listing.form != "list":
            return [0]
        if choices.pool_column and (given := frame.called(choices.pool_column)):
            return given
        columns = self._may_name()
        found = {at: len(set(map(pools.find, set(frame.column(at)))) - {None}) for at in columns}
        if titled := [at for at in frame.with_role(words.POOL) if at in columns]:
            return [max(titled, key=found.__getitem__)]
        fitting = [at for at in columns if 2 * found[at] > min(pools.size, len(frame.body))]
        named = [at for at in fitting if not self._holds_readings(at)]
        # A few genes such as N1 and N2 are no wells.
        is_long = len(frame.body) > FEWEST_WELLS * len(self.question.span)
        wells = [at for at in columns if is_long or self._role(at) == words.WELL]
        wells = [at for at in wells if self.keys_in(at).are_wells]
        samples = [at for at in fitting if at in frame.with_role(words.ITEM)]
        # A column without a title under a header is mostly a count of the rows.
        numbered = [at for at in fitting if frame.title(at)] or fitting[:1]
        return named or samples + wells or numbered

    def _may_name(self) -> list[int]:
        frame, column = self.frame, self.question.choices.column
        labels = self.question.n_labels or 1
        is_histogram = not frame.header and 1 < labels == frame.width - 1
        if frame.width == 1 or (is_histogram and self._holds_readings(0)):
            return []
        readings = {*self._of_label.values(), *(frame.called(column) if column else ())}
        for role in (words.READING, words.DEPTH, words.TARGET):
            readings.update(frame.with_role(role))
        near = {*range(min(frame.width, SAMPLE_COLUMNS)), frame.width - 1}

        def may_name(at: int) -> bool:
            if words.role_of(frame.title(at)) == words.POOL or len(frame.body) == 1:
                return any(frame.column(at))
            if self._holds_readings(at):
                return at in near and not model_named_by(frame.title(at))
            return len(set(frame.column(at))) > 1

        return [at for at in range(frame.width) if at not in readings and may_name(at)]

    @cached_property
    def _presumed(self) -> list[int]:
        """Where no column joins, the first may still be meant to."""
        columns = self.naming or self._may_name()[:1]
        is_readings = (
            not self.naming and self.frame.header and any(map(self._holds_readings, columns))
        )
        return [] if is_readings else columns

    def key(self) -> int | None:
        """The column that names the pools. None if the table holds nothing but readings."""
        frame, pools, choices = self.frame, self.question.pools, self.question.choices
        if choices.pool_column and self.listing.form == "list":
            return frame.named(choices.pool_column, "pool_column")
        if not self._presumed and self._may_name():
            raise frame.table.error(
                frame.header,
                f"no column names the design's pools ({pools.span}); call that column pool ",
                *("or give ", Setting("pool_column")),
                ", or leave only the readings, in the design's order",
            )
        joins = (tuple(map(cache(pools.find), frame.column(at))) for at in self.naming)
        if len(self.naming) > 1 and len(set(joins)) > 1:
            raise frame.table.error(
                frame.header,
                f"the columns {frame.describe(self.naming)} could each name the pools; "
                "choose one with ",
                Setting("pool_column"),
            )
        return next(iter(self._presumed), None)

    # The targets

    @cached_property
    def targets(self) -> list[str] | None:
        """Each row's target, if there are several: its own name, or else its dye or channel."""
        if self.listing.form != "list":
            return None
        frame = self.frame
        named = [frame.column(at) for at in frame.with_role(words.TARGET)[:1]]
        titled = [at for at in range(self.width) if words.heads_a_channel(frame.title(at))]
        channels = [frame.column(at) for at in titled if len(set(frame.column(at)) - {""}) > 1]
        names = named[0] if named else [""] * len(frame.body)
        if channels and self._repeat([*self._places, names]):
            pairs = list(zip(names, channels[0], strict=True))
            is_one = len(set(names) - {""}) < 2 or not self._repeat([*self._places, channels[0]])
            names = [name if name and not is_one else channel or name for name, channel in pairs]
        if len(set(names) - {""}) < 2:
            return None
        first = next(filter(None, names))
        names = [unescaped(name or first) for name in filled_down(names)]
        # n1 is N1, unless a pool has both.
        spelling = {folded(name): name for name, _ in reversed(Counter(names).most_common())}
        if len(spelling) < len(set(names)):
            alike = [spelling[folded(name)] for name in names]
            names = names if self._repeat([*self._places, alike]) else alike
        return names

    @cached_property
    def _places(self) -> list[Sequence[str]]:
        """What tells one pool's rows from another's."""
        if not self._presumed:
            return []
        keys = self.keys_in(self._presumed[0])
        return [keys.names, keys.plates]

    def _repeat(self, columns: Sequence[Sequence[str]]) -> bool:
        rows = [row for row in zip(*columns, strict=True) if row[0]] if self._places else []
        return len(set(rows)) < len(rows)

    @cached_property
    def has_repeats(self) -> bool:
        return self._repeat([*self._places, *filter(None, [self.targets])])

    @cached_property
    def has_scattered_targets(self) -> bool:
        """Whether no target covers the pools, as on a plate that several assays share."""
        if not (self.targets and self._places):
            return False
        rows = {row for row in zip(*self._places, self.targets, strict=True) if row[0]}
        known = {
            name for name in set(self._places[0]) if self.question.pools.find(name) is not None
        }
        in_design = [row for row in rows if row[0] in known] or rows
        most = max(Counter(row[-1] for row in in_design).values(), default=0)
        return most < FULL_TARGET * len({row[:-1] for row in in_design})

    @property
    def may_be_one_target(self) -> bool:
        """Whether its column of targets may only label the wells."""
        return self.has_scattered_targets and not self._repeat(self._places)

    # The readings

    def _holds_readings(self, column: int) -> bool:
        texts = self.frame.column(column)[:SAMPLE_CELLS]
        return are_readings(texts, self.question.model_for(self.listing.label(column)))

    @cached_property
    def depth(self) -> int | None:
        titles = enumerate(self.frame.titles)
        likely = (at for at, title in titles if words.DEPTH in title.casefold())
        return next((at for at in likely if self._role(at) == words.DEPTH), None)

    def _role(self, column: int) -> str | None:
        return words.role_of(self.frame.title(column))

    @cached_property
    def _of_label(self) -> dict[int, int]:
        """By label, the columns called count_0, "label 1" or just 2."""
        found = {}
        for at, title in enumerate(self.frame.titles):
            numbers = [int(word) for word in words.words_of(title) if word.isdecimal()]
            counts = title.isdecimal() or words.stem_role(title) in (words.READING, words.LABEL)
            if counts and len(numbers) == 1:
                found[numbers[0]] = at
        return found

    @cached_property
    def others(self) -> list[int]:
        """The columns that neither name anything nor are the depth."""
        taken = {*self._presumed, self.depth}
        columns = [at for at in range(self.width) if at not in taken]
        if self.listing.form != "list":
            return columns
        return [at for at in columns if self._role(at) not in words.NAMING]

    @cached_property
    def numeric(self) -> list[int]:
        if self.listing.are_targets:
            return self.others

        def may_hold_readings(at: int) -> bool:
            if self._holds_readings(at) or self._is_called_readings(at):
                return True
            is_headed = model_named_by(self.frame.title(at)) is not None
            return is_headed and all(map(is_silent, self.frame.column(at)))

        return list(filter(may_hold_readings, self.others))

    @cached_property
    def omitted(self) -> list[int]:
        """The rows that were struck out in the instrument's software."""
        if self.listing.form != "list":
            return []
        for at, title in enumerate(self.frame.titles):
            if marks := words.marks_of_omission(title):
                column = self.frame.column(at)
                return [record for record, cell in enumerate(column) if folded(cell) in marks]
        return []

    def _is_called_readings(self, column: int) -> bool:
        return self.listing.form == "list" and self._role(column) == words.READING

    @cached_property
    def named(self) -> list[int]:
        """The columns whose titles, or whose words, say plainly that they are the readings."""
        kind, label = self.question.choices.readings, self.listing.label
        asked = self.question.model_for("")
        plain = [at for at in self.numeric if not words.is_derived(label(at))]
        by_role = [at for at in plain if self._is_called_readings(at)]
        by_kind = [at for at in plain if model_named_by(label(at)) and self._holds_readings(at)]
        if not kind:
            return by_role or by_kind
        if asked._takes_depth and self.depth is not None:
            return [at for at in plain if words.heads_reads(label(at))] or by_role
        by_kind = [at for at in by_kind if model_named_by(label(at)) is asked]
        by_words = [at for at in plain if are_words(self.frame.column(at), asked)]
        return by_kind or [at for at in by_words if not self.is_setting(at)] or by_role

    def is_setting(self, column: int) -> bool:
        listing = self.listing
        if listing.form == "plate":
            return words.is_a_layout(listing.label(column)) or (
                self.is_stacked and words.is_a_layout(listing.title)
            )
        is_untitled = not listing.label(column) and any(map(listing.label, self.numeric))
        return words.heads_a_setting(listing.label(column)) or is_untitled

    def as_targets(self) -> Block:
        columns = self.numeric
        if not self.listing.are_targets:
            columns = [at for at in columns if not words.is_total(self.frame.title(at))]
            columns = [at for at in columns if self.frame.title(at)] or columns
        return Block(self, columns, "target")

    def together(self) -> Block | None:
        """Several columns that are read as one block without being asked."""
        if self.listing.are_targets:
            return self.as_targets()
        if labels := self._labels():
            return Block(self, labels, "label")
        if self.listing.form != "list" or self.targets or not self._presumed:
            return None
        replicates = [at for at in self.numeric if words.is_a_replicate(self.frame.title(at))]
        columns = self.named or replicates
        titles = list(map(self.frame.title, columns))
        if len(titles) > 1 and all(self.question.model_for(title)._words for title in titles):
            if len(set(titles)) < len(titles) and not self.question.choices.duplicates:
                # Ct and Ct may be replicates, or genes that are named elsewhere.
                return None
            each = "replicate" if words.are_replicates(titles) else "target"
            return Block(self, columns, each)
        block = self.as_targets()
        measures = sum(words.heads_a_measure(self.frame.title(at)) for at in block.used)
        is_worded = any(are_words(self.frame.column(at), block.model) for at in self.named)
        are_targets = measures <= MEASURES_AMONG_TARGETS * len(block.used) and not is_worded
        is_titled = len(block.used) > 1 and bool(block.label)
        return block if is_titled and are_targets and 0 not in self._of_label else None

    def _labels(self) -> Sequence[int | None]:
        of_label, n_labels = self._of_label, self.question.n_labels
        highest = max(of_label, default=0)
        # Without label 0 or the design's word for it, count_1 and count_2 may be replicates.
        are_all = set(self.numeric) <= set(of_label.values())
        is_worded = 0 in of_label and not self.frame.title(of_label[0]).isdecimal()
        are_labels = highest == n_labels or (
            0 in of_label and not n_labels and (is_worded or are_all)
        )
        if are_labels and highest == len(of_label.keys() - {0}) > 0:
            return [of_label.get(label) for label in range(highest + 1) if label or highest > 1]
        is_bare = n_labels and n_labels > 1 and not self.frame.header
        return self.numeric if n_labels and is_bare and len(self.numeric) == n_labels + 1 else ()
