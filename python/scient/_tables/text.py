"""Delimited text: its encoding, its delimiter and its cells."""

import codecs
import csv
import io
import re
import warnings
from collections import Counter
from contextlib import suppress
from itertools import chain, islice, pairwise

from scient._errors import InputError, ScientWarning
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
END = "\uffff"
"""A last line of our own, which only a quote that is left open can swallow."""


def read_text(source: str, content: bytes, encoding: str | None) -> Table:
    text = _decoded(source, content, encoding)
    if "\0" in text:
        raise InputError(f"{source} is not a table of text; save it as CSV, TSV or xlsx")
    # The limit on the file's size bounds a cell's, and one cell may list a whole pool.
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    declared = re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE)
    delimiter = declared[1] if declared else _delimiter(text)
    lines = chain(io.StringIO(text, newline=None), [END])
    reader = csv.reader(lines, delimiter=delimiter or "\x1f", skipinitialspace=True)
    rows, number = [], 0
    trim = str.strip if text.isascii() else trimmed
    for cells in reader:
        row, number = row_of(number + 1, map(trim, cells)), reader.line_num
        if cells and cells[-1].endswith(END):
            if cells != [END]:
                raise InputError(
                    f'{source}, row {row.number}: a quote (") is never closed; remove it'
                )
            break
        if row.cells and not (declared and number == 1):
            rows.append(row)
    return Table(source, rows, number - 1, delimiter)


def _decoded(source: str, content: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in MARKS.items() if content.startswith(mark)), None)
    start = content[:1000]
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
            "save the file as UTF-8, or name its code page with --encoding"
        ) from error
    if not (marked or encoding) and (example := re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)):
        warnings.warn(
            f"{source} is not UTF-8, so it was read as {chosen}, which gives {example[0]!r}; "
            "if that is wrong, give --encoding",
            ScientWarning,
            stacklevel=2,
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
    lines = list(islice((x for x in io.StringIO(text, None) if x.strip()), SAMPLE_LINES))
    merits = {}
    for delimiter in DELIMITERS:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        widths = Counter(len(row) for row in rows if len(row) > 1)
        heads = any(
            min(len(row), len(following)) > 1 and any(words.role_of(c) for c in row[:20])
            for row, following in pairwise([*rows, ["", ""]])
            if row is not rows[-1] or not any(map(str.isdigit, "".join(row)))
        )
        if heads or 2 * widths.total() > len(rows):
            merits[delimiter] = heads, max(widths.values()) >= 0.8 * len(rows)
    # Decimal commas or names with commas can be more even than the lists that tabs separate.
    if "\t" in merits and merits["\t"][0] >= max(merits.values())[0]:
        return "\t"
    return max(merits, key=merits.__getitem__, default="")
