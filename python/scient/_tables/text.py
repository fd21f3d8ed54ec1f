"""Delimited text: its encoding, its delimiter and its cells."""

import codecs
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import filterfalse, islice, pairwise

from scient._errors import InputError, ScientWarning, Setting
from scient._tables import words
from scient._tables.cells import trimmed
from scient._tables.table import Table, row_of

DELIMITERS = "\t;,|"
"""In order of preference: a comma is often part of a number or a name."""
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950)] + ["gbk"]
SAMPLE_LINES = 300
LONG_TEXT = 10**6
_BLANKS = ' \t\v\f\x1c\x1d\x1e\x1f"'
"""What may have to be trimmed from a cell, or may hide a line break at its end."""


def read_text(source: str, content: bytes, encoding: str | None) -> Table:
    text = _decoded(source, content, encoding)
    if "\0" in text:
        raise InputError(f"{source} is not a table of text; save it as CSV, TSV or xlsx")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "```" in text or "~~~" in text:
        text = re.sub(r"^ *(```|~~~)\w* *$", "", text, flags=re.MULTILINE)
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    delimiter = declared[1] if declared else _delimiter(text)
    rows, trim = [], str.strip if text.isascii() else trimmed
    # Cells that recur share one string, which halves the memory of a long table.
    shared = lru_cache(1 << 16)(trim)
    blanks = set(_BLANKS) - {delimiter}
    is_tidy = len(text) < LONG_TEXT and text.isascii() and not any(map(text.__contains__, blanks))
    for number, cells in _records(text, delimiter or "\x1f"):
        if cells is None:
            raise InputError(f'{source}, row {number}: a quote (") is never closed; remove it')
        row = row_of(number, cells if is_tidy else map(shared, cells))
        if row.cells and not (declared and number == 1):
            rows.append(row)
    return Table(source, rows, text.count("\n") + (not text.endswith("\n")), delimiter)


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str] | None]]:
    """Each row's number and cells; None where a quote stays open.

    One cell may list a whole pool, and `csv` takes long cells only if its global limit is raised.
    """
    mark = re.escape(delimiter)
    cell = re.compile(rf' *(?:"([^"]*(?:""[^"]*)*)("?))?([^{mark}\n]*)({mark}?)')
    start, number = 0, 1
    while start < len(text):
        end = text.find("\n", start)
        end = len(text) if end < 0 else end
        if text.find('"', start, end) < 0:
            yield number, text[start:end].split(delimiter)
        else:
            cells, end = [], start
            while found := cell.match(text, end):
                if found[1] is not None and not found[2]:
                    yield number, None
                    return
                cells.append((found[1] or "").replace('""', '"') + found[3])
                end = found.end()
                if not found[4]:
                    break
            yield number, cells
            number += text.count("\n", start, end)
        start, number = end + 1, number + 1


def marked_as(content: bytes) -> str | None:
    return next((name for mark, name in MARKS.items() if content.startswith(mark)), None)


def unmarked(content: bytes) -> bytes:
    """Valid text with a byte-order mark as plain UTF-8, so that its first words tell its kind."""
    with suppress(UnicodeDecodeError):
        return content.decode(marked).encode() if (marked := marked_as(content)) else content
    return content


def _decoded(source: str, content: bytes, encoding: str | None) -> str:
    marked, start = marked_as(content), content[:1000]
    if not marked and start.count(0) > len(start) // 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if not marked:
        with suppress(UnicodeDecodeError):
            return content.decode()
        if 0 in content:
            return "\0"
        lenient = content.decode(errors="replace")
        # UTF-8 with a stray byte: a code page would garble all the rest.
        if len(re.findall(r"[^\0-\x7f\ufffd]", lenient)) > 2 * lenient.count("\ufffd"):
            marked = None if encoding else "utf-8"
    chosen = marked or encoding or _code_page(content)
    try:
        text = content.decode(chosen)
    except UnicodeDecodeError as error:
        row = content[: error.start].decode(chosen, "replace").count("\n") + 1
        raise InputError(
            f"{source}, row {row}: the text is not valid {chosen}; "
            "save the file as UTF-8, or name its code page with ",
            Setting("encoding"),
        ) from error
    if not (marked or encoding) and (example := re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)):
        said = f"{source} is not UTF-8, so it was read as {chosen}, which gives {example[0]!r}; "
        warnings.warn(
            ScientWarning(said, "if that is wrong, give ", Setting("encoding")), stacklevel=2
        )
    return text


def _code_page(content: bytes) -> str:
    telling = b"\n".join(islice((x for x in content.splitlines() if not x.isascii()), 2000))
    # A few accents among Latin letters are too little for statistics, and mostly Western.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|\w[\xa3\xb3\xb9][a-z]", telling):
        return "cp1252"
    # Capitalised words of another alphabet, as names are.
    foreign = re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", telling)
    cyrillic = [re.fullmatch(rb"[\xc0-\xdf][\xe0-\xff]+", word) for word in foreign]
    if all(cyrillic):
        return "cp1251"
    from charset_normalizer import from_bytes

    best = from_bytes(telling, cp_isolation=CODE_PAGES, threshold=0.5).best()
    return best.encoding if best else "cp1252"


def _delimiter(text: str) -> str:
    """The one that splits a header, or else the most even one; "" for a single column."""
    lines = list(islice((x for x in io.StringIO(text[: 1 << 23]) if x.strip()), SAMPLE_LINES))
    merits = {}
    for delimiter in DELIMITERS:
        rows = [cells or [""] for _, cells in _records("".join(lines), delimiter)]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        heads = any(
            min(len(row), len(following)) > 1
            and any(map(words.role_of, filterfalse(str.isdecimal, row[:20])))
            for row, following in pairwise([*rows, ["", ""]])
            if row is not rows[-1] or not any(map(str.isdigit, "".join(row)))
        )
        if heads or 2 * widths.total() > len(rows):
            merits[delimiter] = heads, max(widths.values()) >= 0.8 * len(rows)
    # Decimal commas or names with commas can be more even than the lists that tabs separate.
    if "\t" in merits and merits["\t"][0] >= max(merits.values())[0]:
        return "\t"
    if not merits:
        # An export's settings may outnumber the rows of its table.
        uses = {mark: sum(mark in line for line in text.split("\n", 20_000)) for mark in "\t;,"}
        has_wells = re.search(r"(?m)(^|[\t;,])[A-P]\d\d?[\t;,]|[\t;,]1[\t;,]2[\t;,]3", text)
        return max(uses, key=uses.__getitem__) if has_wells else ""
    return max(merits, key=merits.__getitem__)
