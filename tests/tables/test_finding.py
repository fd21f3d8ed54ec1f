"""Find, choose and join: each form of export, the list of tables, and advice that ends."""

import re
import warnings

import numpy as np
import openpyxl
import pytest

from scient import Design, ScientError, ScientWarning, read_design, read_readings
from scient._cli import main
from scient._errors import Message, Setting

LETTERS = "ABCDEFGH"
WELLS = [f"{row}{column}" for row in LETTERS for column in range(1, 13)]
VALUES = np.arange(96) * 7 % 101 + 200
RAW = dict(zip(WELLS, VALUES.tolist(), strict=True))
LESS = {well: value - 150 for well, value in RAW.items()}
NUMBERS = ",".join(map(str, range(1, 13)))

pytestmark = pytest.mark.filterwarnings("ignore::scient.ScientWarning")


def design_of(names):
    return Design.from_matrix(np.eye(len(names))).with_names(pools=names)


def wells_of(letters, columns=range(1, 13)):
    return [f"{letter}{column}" for letter in letters for column in columns]


def line(letter, values=RAW, columns=range(1, 13)):
    return ",".join(str(values[f"{letter}{column}"]) for column in columns)


def plate(values=RAW, letters=LETTERS):
    return f",{NUMBERS}\n" + "".join(f"{letter},{line(letter, values)}\n" for letter in letters)


def listed(header, row="{well},{raw}"):
    rows = (
        row.format(
            well=well, raw=RAW[well], less=LESS[well], letter=well[0], column=well[1:], at=at
        )
        for at, well in enumerate(WELLS, 1)
    )
    return "\n".join([header, *rows, ""])


def across(*lines, corner="Time,Temp"):
    rows = (f"{name},{','.join(map(str, values.values()))}\n" for name, values in lines)
    return f"{corner},{','.join(WELLS)}\n{''.join(rows)}"


@pytest.fixture
def read(tmp_path):
    def read(content, names=WELLS, **flags):
        path = tmp_path / "export"
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, text in content.items():
                sheet = book.create_sheet(title)
                for row in text.splitlines():
                    sheet.append([int(x) if x.isdecimal() else x or None for x in row.split(",")])
            book.save(path)
        else:
            path.write_text(content, encoding="utf-8")
        return read_readings(path, design_of(names), **flags)

    return read


EMPTY = "," * 13 + "\n"
BARE = "".join(f"{line(letter)}\n" for letter in LETTERS)
UNLETTERED = f",Temp,{NUMBERS}\n{EMPTY * 2}" + "".join(f",,{line(x)}\n" for x in "CDEF") + EMPTY * 2
ALIGNED = "Mode\tauto\nSpots\t\tPlate 1\n" + plate().replace(",", "    ")
STACKED = f",{NUMBERS}\n" + "".join(
    f"{x},{line(x)},Raw 520\n,{line(x, LESS)},Less blank\n" for x in LETTERS
)
FORMS = {
    "a rule under the numbers": (plate().replace("\nA,", "\n,______\nA,"), WELLS),
    "skipped letters": (plate(letters="ACEG"), wells_of("ACEG")),
    "one row": ("Results\n" + plate(letters="B"), wells_of("B")),
    "some columns": (
        "<>,3,4,7\n" + "".join(f"{x},{line(x, columns=(3, 4, 7))}\n" for x in "BCD"),
        wells_of("BCD", (3, 4, 7)),
    ),
    "on its side": (
        f",{','.join(LETTERS)}\n"
        + "".join(f"{n},{','.join(str(RAW[f'{x}{n}']) for x in LETTERS)}\n" for n in range(1, 13)),
        WELLS,
    ),
    "no corner": (plate()[1:], WELLS),
    "aligned by spaces": (ALIGNED, WELLS),
    "no letters": (f"{NUMBERS}\n\n{BARE}", WELLS),
    "no letters, and empty rows": (f"Run,7\n{UNLETTERED}\n{UNLETTERED}End\n", wells_of("CDEF")),
    "no letters, and an end mark": (
        f",,{NUMBERS}\n" + "".join(f",,{line(x)}\n" for x in LETTERS) + "~End\nGroup: all\n",
        WELLS,
    ),
    "neither, and an empty well": (f"Run,7\n{BARE}".replace(f",{RAW['H12']}\n", ",\n"), WELLS[:-1]),
    "times above the wells": (listed("Cycle,1\nTime [s],0\nTemp. [°C],25"), WELLS),
    "no numbers": ("Run,7\n\n" + plate().split("\n", 1)[1], WELLS),
    "neither": (f"Repeat,Height\n1,14.2\n\n{BARE}\nProtocol,x\n", WELLS),
    "beside its layout": (
        f"Dilutions\n{plate(LESS)}\nTemperature: 25\n{plate()}".replace("Temp", "Read\nTemp"),
        WELLS,
    ),
    "wells across": ("Run,7\n" + across(("0:00,24.5", RAW)) + "End\n", WELLS),
    "units with digits": (listed("Well,Read1\n,0s\n,25.0 °C"), WELLS),
    "settings beside": (listed("Well,Temperature,OD,Time (s)", "{well},25.{at},{raw},{at}"), WELLS),
    "row and column": (listed("Well Row,Well Col,Signal", "{letter},{column},{raw}"), WELLS),
    "bead locations": (listed("Location,Sample,MFI", '"{at}(1,{well})",U{at},{raw}'), WELLS),
    "on one of the sheets": (
        {"Notes": "Run,7", "Map": listed("Well,Name", "{well},x"), "OD": plate()},
        WELLS,
    ),
    "printed twice": (
        {"Plate": plate(), "List": listed("Well,OD,Result", "{well},{raw},{less}")},
        WELLS,
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_read_as_it_is(read, form):
    content, names = FORMS[form]
    assert read(content, names).tolist() == [RAW[well] for well in names]


SEVERAL = {
    "plates": f"Raw\n{plate()}\nBlank corrected\n{plate(LESS)}",
    "stacked lines": STACKED,
    "side by side": "".join(
        f"{a},,{b}\n" for a, b in zip(plate().split(), plate(LESS).split(), strict=True)
    ),
    "reads under wells": across(("0:00,24.5", RAW), ("0:30,24.6", LESS)),
    "named reads under wells": across(("Raw data", RAW), ("Blank corrected", LESS), corner="Well"),
    "ratios after a row": across(("0:00,24", RAW))
    + "\nRatios\n"
    + listed("Well,Reading", "{well},{less}"),
    "columns": listed("Well,Raw,Net", "{well},{raw},{less}"),
    "sections": f"Median\n{listed('Well,IL2')}\nNet\n{listed('Well,IL2', '{well},{less}')}",
    "sheets": {"Raw": plate(), "Less blank": plate(LESS)},
}


@pytest.mark.parametrize("form", SEVERAL)
def test_several_blocks_are_listed_and_taken_by_number(read, form):
    with pytest.raises(ScientError) as refusal:
        read(SEVERAL[form])
    assert re.search(r"table.*:\n +1 .* 200  207  214\n +2 .* 50  57  64$", str(refusal.value))
    assert "duplicates" not in str(refusal.value)
    for number, values in enumerate((RAW, LESS), 1):
        assert read(SEVERAL[form], table=number).tolist() == list(values.values())


def test_tables_keep_their_numbers_whatever_else_is_found(read):
    setup, both = listed("Well,Task", "{well},x"), listed("Well,Raw,Net", "{well},{raw},{less}")
    content = f"{setup}\nDilutions\n{plate(LESS)}\n{both}"
    assert read(content, table=2).tolist() == list(LESS.values())
    assert read(content, table=3, column="Net").tolist() == list(LESS.values())
    with pytest.raises(ScientError, match=r":\n +3 .*'Raw'.*\n +4 .*'Net'[^\n]*$"):
        read(content)


def test_stacked_lines_go_by_their_labels(read):
    swapped = STACKED.replace(
        f"B,{line('B')},Raw 520\n,{line('B', LESS)},Less blank",
        f"B,{line('B', LESS)},Less blank\n,{line('B')},Raw 520",
    )
    assert read(swapped, column="raw 520").tolist() == VALUES.tolist()
    assert read(swapped, targets=True).targets == ("Raw 520", "Less blank")


def test_only_replicates_are_averaged(read):
    replicates = f"Replicate 1\n{plate()}\nReplicate 2\n{plate(LESS)}"
    with pytest.raises(ScientError, match="duplicates='mean'"):
        read(replicates)
    assert read(replicates, duplicates="mean").tolist() == (VALUES - 75).tolist()
    with pytest.warns(ScientWarning, match="'Donor', 'Acceptor' are averaged"):
        read(f"Donor\n{plate()}\nAcceptor\n{plate(LESS)}", duplicates="mean")
    for first, second in (
        ("Raw", "Blank corrected"),
        ("Raw (450)", "Raw (620)"),
        ("450", "620"),
        ("FAM", "HEX"),
        ("Firefly", "Renilla"),
    ):
        with pytest.raises(ScientError, match="choose by number"):
            read(f"{first}\n{plate()}\n{second}\n{plate(LESS)}", duplicates="mean")


def test_dyes_are_targets_and_no_replicates(read):
    rows = listed("Well,Fluor,Target,RFU", "{well},FAM,,{raw}\n{well},HEX,,{less}")
    table = read(rows, duplicates="mean")
    assert table.targets == ("FAM", "HEX")
    assert table.tolist() == [list(RAW.values()), list(LESS.values())]
    with pytest.raises(ScientError, match=r"'FAM' for 'HEX' in column 'Farbe'; keep the rows"):
        read(rows.replace("Fluor", "Farbe"))


def test_a_plate_on_each_sheet(read):
    names = [f"{number}:{well}" for number in (1, 2) for well in WELLS]
    found = read({"Plate 2": plate(LESS), "Plate 1": plate()}, names)
    assert found.tolist() == [*RAW.values(), *LESS.values()]


def test_a_plate_without_letters_that_misses_the_pools_is_refused(read):
    with pytest.raises(ScientError, match="taken as D, E, F, G, but the pools are C1 to F12"):
        read(UNLETTERED.replace("\n", "\n\n", 1), wells_of("CDEF"))


def test_later_reads_of_a_plate_without_letters_are_blocks(read):
    later = "".join(f"{line(letter, LESS)}\n" for letter in LETTERS)
    assert read(f"{NUMBERS}\n{BARE}\n{later}", table=2).tolist() == list(LESS.values())


def test_a_sheet_of_notes_does_not_hide_which_side_holds_the_pools(tmp_path, capsys):
    (tmp_path / "design.csv").write_text(",x,y\na,1,0\nb,1,1\nc,0,1\n")
    book = openpyxl.Workbook()
    book.active.append(["sample", "plate"])
    counts = book.create_sheet("run")
    for row in ["pool", "count"], ["x", 1], ["y", 0]:
        counts.append(row)
    book.save(tmp_path / "run.xlsx")
    assert main(["decode", str(tmp_path / "design.csv"), str(tmp_path / "run.xlsx")]) == 0
    assert capsys.readouterr().out.splitlines()[1].startswith("a,")


def test_spaces_do_not_shift_a_row_with_an_empty_well(read):
    with pytest.raises(ScientError, match="spaces do not show"):
        read(ALIGNED.replace(f"  {RAW['C2']}  ", "       "))


@pytest.mark.parametrize(
    ("content", "cells", "names"),
    [
        ("x\n" + "".join(f"y,z,{line(x)},0\n" for x in LETTERS), "C2:N9", WELLS),
        ("x\n" + "".join(f"y,{line(x)}\n" for x in "CDEF"), "b2:m5", wells_of("CDEF")),
        (f"Raw\n{plate()}\nNet\n{plate(LESS)}", "A2:M10", WELLS),
        (plate(), "C3:E4", wells_of("BC", (2, 3, 4))),
        (listed("Well,Net,Raw", "{well},{less},{raw}"), "C2:C97", WELLS[::-1]),
        (listed("Net,Raw", "{less},{raw}"), "B2:B97", WELLS),
        (across(("0,24", LESS), ("1,25", RAW)), "C3:CT3", WELLS[::-1]),
        ({"One": plate(LESS), "Two": plate()}, "Two!$B$2:$M$9", WELLS),
    ],
)
def test_cells_say_where_the_readings_stand(read, content, cells, names):
    assert read(content, names, cells=cells).tolist() == [RAW[well] for well in names]


POOLS = [f"Pool {number}" for number in range(1, 9)]


@pytest.mark.parametrize(
    "name",
    [
        "QX-P{}",
        "aligned/run2/P{}.sorted.bam",
        "[1{0}]P{0}:AD",
        "lib_{}_R1",
        "P{0}_S1{0}_L001.bam",
        "2024_pool_0{}",
    ],
)
def test_pools_are_found_inside_longer_names(read, name):
    names = [name.format(number) for number in range(8, 0, -1)]
    long = "".join(f"{each},{at // 3}\n" for at, each in enumerate(names))
    wide = f"gene,{','.join(names)}\ng1,0,0,0,1,1,1,2,2\ng2,0,0,0,0,0,0,0,0\n"
    with pytest.warns(ScientWarning, match="is taken as pool"):
        assert read(f"name,count\n{long}", POOLS).tolist() == [2, 2, 1, 1, 1, 0, 0, 0]
    assert read(wide, POOLS)[0].tolist() == [2, 2, 1, 1, 1, 0, 0, 0]


def test_longer_names_must_match_one_to_one(read):
    rows = "".join(f"run{run}-P{number},1\n" for number, run in enumerate("12341234", 1))
    with pytest.raises(ScientError, match="has no pool 'run1-P1'"):
        read(f"name,count\n{rows}", POOLS)


@pytest.mark.parametrize(
    ("text", "items"),
    [
        ("P1,1,2,3\nP2,2,0,0\nP3,3,4,0", "1234"),
        ("P1,1,2,3\nP2,2,4,0\nP3,3,4,0", "1234"),
        ("P1,1,2,3\nP2,0,2,4\nP3,3,4,0", "01234"),
        ("P1,3,2,1\nP2,4,2,0\nP3,4,3,0", "01234"),
    ],
)
def test_zeros_that_pad_lists_are_no_item(text, items, tmp_path):
    (tmp_path / "design.csv").write_text(f"pool,item 1,item 2,item 3\n{text}\n")
    assert read_design(tmp_path / "design.csv").n_items == len(items)


def remedies(message):
    """Each setting that a message offers, with each value that it could take from the message."""
    for part in message.parts:
        if isinstance(part, Message):
            yield from remedies(part)
        elif isinstance(part, Setting) and part.name == "table":
            yield from (("table", int(n)) for n in re.findall(r"\n +(\d+) ", str(message)))
        elif isinstance(part, Setting) and part.value is not None:
            yield part.name, part.value


@pytest.mark.parametrize(
    "content",
    [
        *SEVERAL.values(),
        f"Repeat 1\n{plate()}\nRepeat 2\n{plate(LESS)}",
        {"A": SEVERAL["columns"], "B": SEVERAL["reads under wells"], "C": SEVERAL["stacked lines"]},
        listed("Well,Target,Raw,Net", "{well},{letter},{raw},{less}"),
        listed("Well,Raw,Net", "{well},{raw},{less}\n{well},{less},{raw}") + "NTC,1,2\n",
    ],
    ids=range(len(SEVERAL) + 4),
)
def test_following_advice_never_brings_the_same_message_back(read, content):
    def follow(flags, seen):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                read(content, **flags)
            return
        except ScientError as error:
            message = error.message
        assert str(message) not in seen
        offered = list(remedies(message))
        assert offered
        for name, value in offered:
            follow(flags | {name: value}, {*seen, str(message)})

    follow({}, set())
