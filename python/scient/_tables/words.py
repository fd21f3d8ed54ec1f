"""What the words of a header or a name say about it."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


POOL, ITEM, READING, LABEL = "pool", "item", "reading", "label"
WELL, PLATE, ITEM_WELL, ITEM_PLATE = "well", "plate", "item well", "item plate"
TARGET, DEPTH = "target", "depth"
NAMING = (POOL, ITEM, WELL, PLATE, TARGET)

_MEANINGS = {
    POOL: "pool mix mixture destination dest",
    ITEM: "item sample specimen individual patient subject clone source",
    READING: "count reading",
    LABEL: "label",
    WELL: "well position pos",
    PLATE: "plate",
    TARGET: "target",
    DEPTH: "depth",
}
_ROLE_OF_WORD = {
    word + ending: role
    for role, words in _MEANINGS.items()
    for word in words.split()
    for ending in ("", "s", "id", "name")
}
_ROLE_OF_PAIR = {
    frozenset({POOL, WELL}): WELL,
    frozenset({POOL, PLATE}): PLATE,
    frozenset({ITEM, WELL}): ITEM_WELL,
    frozenset({ITEM, PLATE}): ITEM_PLATE,
    frozenset({POOL, READING}): READING,
    frozenset({LABEL, READING}): LABEL,
    frozenset({POOL, DEPTH}): DEPTH,
}
_FILLERS = frozenset({"id", "ids", "name", "names", "no", "nr", "num", "number", "index", "code"})
_FILLERS |= {"barcode"}
_BARE_NAMES = frozenset({"id", "name", "names", "barcode"})
_THINGS = vocabulary(
    "peptide strain line mutant isolate donor plant animal accession antigen compound drug "
    "construct colony genotype"
)
_READS = vocabulary("hit hits read reads alt ad ao")
_CONDITIONS = vocabulary("temperature temp time date humidity")
_LAYOUTS = vocabulary("layout platemap map dilution dilutions dil exposure")
_SETTINGS = (
    _CONDITIONS
    | _LAYOUTS
    | vocabulary(
        "threshold baseline cycle cycles volume wavelength gain height row column col index omit "
        "df slope intercept efficiency sensitivity preset id"
    )
)
_DERIVED = vocabulary(
    "mean average avg sd stdev std dev cv ci conf confidence error ratio ratios corrected "
    "subtracted subtraction less minus net normalized normalised norm calculated calc derived "
    "reduced adjusted adj fitted residual recovery delta"
)
_CHANNELS = vocabulary(
    "dye fluor fluorophore reporter detector channel filter assay gene analyte probe color colour "
    "wavelength primer primers marker"
)
_DYES = vocabulary(
    "fam hex vic rox cy sybr tamra joe gfp rfp yfp cfp mcherry dapi fitc od lum abs firefly renilla"
)
_WAVELENGTH = re.compile(r"[2-8]\d\d")
_SIGNALS = vocabulary(
    "signal fluorescence luminescence absorbance abs od rfu rlu intensity spot peak cell raw"
)
"""With one of these, a title such as "spot volume" is of no setting."""
_ANNOTATIONS = vocabulary("chr chrom pos position start end length qual")
_REPLICATES = vocabulary("rep replicate replicates repeat duplicate")
_MEASURES = vocabulary(
    "rep replicate repeat run read reads hits count reading value signal raw net mean average "
    "sd cv ct cq cp od rfu rlu abs absorbance fluorescence intensity quantity concentration "
    "conc copies volume dilution time temperature cycle row column channel ch background blank "
    "total"
)


@lru_cache(maxsize=4096)
def words_of(cell: str) -> tuple[str, ...]:
    """The words and numbers of "Sample ID", "sample_id" or "SampleID (text)"."""
    text = re.sub(r"\(.*\)|\[.*\]", " ", unicodedata.normalize("NFKC", cell))
    return tuple(re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()))


def _role(words: tuple[str, ...]) -> str | None:
    roles = frozenset(_ROLE_OF_WORD.get(word, "") for word in words if word not in _FILLERS)
    return (min(roles) or None) if len(roles) == 1 else _ROLE_OF_PAIR.get(roles)


@lru_cache(maxsize=4096)
def role_of(cell: str) -> str | None:
    """The role of a header such as "Pool ID". "Pool 3" is a name, and has none."""
    return _role(words_of(cell))


def stem_of(cell: str) -> tuple[str, ...]:
    """The words without the number or letter that counts them, as in "Pool 3" or "pool_b"."""
    words = words_of(cell)
    counting = [word.isdecimal() or (at > 0 and len(word) == 1) for at, word in enumerate(words)]
    return tuple(word for word, counts in zip(words, counting, strict=True) if not counts)


def stem_role(cell: str) -> str | None:
    return _role(stem_of(cell))


def heads_names(cell: str) -> bool:
    """Whether the cell heads the items' names, where no pools are near."""
    return role_of(cell) == ITEM or "".join(words_of(cell)) in _BARE_NAMES or names_a_thing(cell)


def names_a_thing(cell: str) -> bool:
    """Whether the cell is a field's own word for its items."""
    said = {word.removesuffix("s") for word in words_of(cell) if word not in _FILLERS}
    return bool(said) and said <= _THINGS


def heads_annotation(title: str) -> bool:
    """Whether a column among the pools' says something of its row, and is no control."""
    return heads_a_setting(title) or _ANNOTATIONS.issuperset(words_of(title) or ("",))


def heads_reads(cell: str) -> bool:
    return not _READS.isdisjoint(words_of(cell)[:2]) and words_of(cell)[0] not in ("ref", "total")


def is_a_condition(text: str) -> bool:
    """Whether a line only tells when, or how warm."""
    return not _CONDITIONS.isdisjoint(words_of(text))


def is_a_layout(title: str) -> bool:
    """Whether a plate of this title holds what was put in, and not what was read."""
    said = set(words_of(title))
    is_standard = "standard" in said and not said.isdisjoint({"conc", "concentrations"})
    return is_standard or not _LAYOUTS.isdisjoint(said)


def heads_a_setting(title: str) -> bool:
    said = words_of(title)
    if said == ("id",) or role_of(title):
        return False
    if "cycle" in said and re.search(r"threshold|quantif|\(c[tq]\)", title.casefold()):
        return False
    if not _SIGNALS.isdisjoint(said) and {"threshold", "baseline"}.isdisjoint(said):
        return False
    return "°" in title or is_a_layout(title) or not _SETTINGS.isdisjoint(said[:1] + said[-2:])


def is_derived(title: str) -> bool:
    return not _DERIVED.isdisjoint(words_of(title))


def heads_a_channel(title: str) -> bool:
    """Whether the column says which of several things a row measures."""
    said = set(words_of(title)) - _FILLERS
    return bool(said) and said <= _CHANNELS


def is_a_replicate(title: str) -> bool:
    return not _REPLICATES.isdisjoint(words_of(title))


def measure_in(title: str) -> frozenset[str]:
    """The dyes, wavelengths and corrections that a title names. Replicates agree in these."""
    said = words_of(re.sub(r"[()\[\]]|(?i:(plate|barcode|id)\W*\S*\d+)", " ", title))
    wavelengths = set(filter(_WAVELENGTH.fullmatch, said))
    return frozenset(wavelengths | (_DERIVED | _DYES | {"blank"}).intersection(said))


def are_replicates(titles: Sequence[str]) -> bool:
    """As "Ct 1" and "Ct 2" are, but not "Target 1 Ct" and "Target 2 Ct"."""
    stem, *others = set(map(_without_count, titles))
    return not others and _CHANNELS.isdisjoint(stem) and not {TARGET, "ch"}.intersection(stem)


def marks_of_omission(title: str) -> frozenset[str]:
    """The cells by which a column of this title strikes out a row."""
    said = " ".join(words_of(title))
    if said in ("omit", "omitted", "exclude", "excluded"):
        return vocabulary("true yes y x 1")
    return vocabulary("false no n 0" if said in ("include", "included") else "")


def _without_count(title: str) -> tuple[str, ...]:
    """The same for "Ct 1" and "Ct rep 2", but not for "Ct N1" and "Ct N2"."""
    said = re.findall(r"[^\W_]+", title.casefold())
    if len(said) == 1:
        return (said[0].rstrip("0123456789"),)
    return tuple(word for word in said if word.rstrip("0123456789") not in {"", *_REPLICATES})


def without_shared_words(titles: Sequence[str]) -> list[str]:
    """N1 and IC, for "Ct N1" and "Ct (IC)"."""
    pieces = [[piece.strip("()[]") for piece in re.split(r"[\s_:]+", title)] for title in titles]
    shared = set(pieces[0]).intersection(*pieces)
    short = [" ".join(piece for piece in each if piece not in shared) for each in pieces]
    return short if all(short) else list(titles)


def edge_of(title: str) -> str | None:
    """Whether the column holds each well's "row" or its "column"."""
    said = "".join(word for word in words_of(title) if word not in (WELL, PLATE))
    return {"row": "row", "col": "column", "column": "column"}.get(said)


def heads_a_measure(cell: str) -> bool:
    """Whether the cell heads a replicate or another figure of one target, and so is no target."""
    return not _MEASURES.isdisjoint(words_of(cell)) or is_derived(cell) or heads_a_setting(cell)


def is_total(cell: str) -> bool:
    return words_of(cell) in (("total",), ("totals",), ("sum",), ("grand", "total"))
