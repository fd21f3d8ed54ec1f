"""Readings as people save them give the same counts, or an error that names the row and flag."""

import re
import warnings

import numpy as np
import openpyxl
import pytest

from scient import Design, ScientError, ScientWarning
from scient._cli._wording import in_flags
from scient._tables import files, rounds, samples
from scient._tables.designs import NamedDesign
from scient._tables.names import Roster
from scient._tables.readings import ReadingsFile
from scient._tables.table import Choices

NAN = np.nan
FOUR = Roster("pool", 4)
WELLS = Roster("pool", 4, ("A1", "A2", "B1", "B2"))
VALUES = [0, 1.5, NAN, 2]
CLEAN = "pool,count\n1,0\n2,1.5\n3,\n4,2\n"


def read_samples(path, choices):
    return samples.read_samples(path, choices).names


def read(path, pools, n_labels, choices):
    design = Design.from_matrix(np.eye(pools.size), k=n_labels and (1,) * n_labels)
    return rounds.read([ReadingsFile(path, choices)], NamedDesign(design, pools, pools))


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        path = tmp_path / "table"
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)

    return saved


@pytest.fixture
def check(saved):
    def check(content, expected, pools=FOUR, n_labels=None, warning=None, **flags):
        """`expected` is the counts, or a pattern of the error."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            if isinstance(expected, str):
                with pytest.raises(ScientError) as error:
                    read(saved(content), pools, n_labels, Choices(**flags))
                assert re.search(expected, in_flags(error.value))
                return
            found = read(saved(content), pools, n_labels, Choices(**flags))
        np.testing.assert_array_equal(found.counts, expected)
        said = " ".join(str(w.message) for w in caught if w.category is ScientWarning)
        assert warning in said if warning else not said

    return check


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , ").replace("\n", "\u00a0\n\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("1.5", '"1,5"'),
        CLEAN.replace("3,", "3,Undetermined"),
        CLEAN.replace("3,", "3,NA").replace(",", " "),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Run 7, Monday\nSamples,96\n\n" + CLEAN + "Total,3.5\n",
        CLEAN.removeprefix("pool,count\n"),
        "Count,POOL ID,Volume\n2,Pool 4,5\nn/a,pool_3,5\n1.5,P2,5\n0,01,5\n",
        ",pool,value\n0,4.0,2\n1,3.0,\n2,2.0,1.5\n3,1.0,0\n",
        "Gruppe;Wert\n;(Kopien)\n4;2\n3;\n2;1,5\n1;0\n",
        "Well,Sample Name,Quantity\nA1,Pool 4,2\nA2,Pool 3,\nA3,Pool 2,1.5\nA4,Pool 1,0\n",
        "pool,1,2,3,4\ncount,0,1.5,,2\n",
        "0\n1.5\nNA\n2\n",
        "count,note\n0,ok\n1.5,ok\n,ok\n2,ok\n",
        "count\n0\n\n1.5\nNA\n2\n\n\n",
        "0\n1,5\nNA\n2\n",
        {
            "Notes": [["Run 7"]],
            "Data": [
                [],
                [None, "pool", "count"],
                *[[None, 1, 0], [None, 2, 1.5]],
                *[[None, 3, "#N/A"], [None, "4", "2"]],
            ],
        },
    ],
)
def test_the_same_readings(check, content):
    check(content, VALUES)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("0\n1\n\n2\n", [0, 1, NAN, 2]),
        ("count\n\n1\n0\n2\n", [NAN, 1, 0, 2]),
        ("1\n0\n2\n\n", [1, 0, 2, NAN]),
        ('count\n1\n""\n\n2\n\n', [1, NAN, NAN, 2]),
        ({"A": [["count"], [1], [], [0], [2]]}, [1, NAN, 0, 2]),
    ],
)
def test_an_empty_cell_in_a_bare_column_shifts_nothing(check, content, expected):
    check(content, expected, warning="the row is empty")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1\n0\n2\n", "3 readings, but the design has 4 pools"),
        ("\n1\n0\n2\n\n", "write 'failed'"),
        ("1\n0\n2\n0\n1\n", "5 readings"),
        (CLEAN.replace("1.5", "1.5x"), "row 3: '1.5x' is not a number"),
        (CLEAN.replace("1.5", "inf"), "row 3: 'inf' is not a number"),
        (CLEAN.replace("1.5", "1,5"), "row 3: there are 3 cells"),
        (CLEAN.replace("1.5", '"1.5'), "row 3: a quote"),
        (CLEAN + ",7\n", "row 6: the reading has no pool"),
        ("pool,count\n", "no readings"),
        ("pool\n1\n2\n3\n4\n", "no readings"),
        ("pool,count\n1,\n2,NA\n", "no pool has a result"),
        ("name,count\nw,0\nx,1\ny,0\nz,1\n", "row 2: the design has no pool 'w'"),
        ("tag,count\n11,0\n12,1\n13,0\n14,1\n", "--pool-column"),
        ("row,tag,count\n1,4,0\n2,3,1\n3,2,0\n4,1,1\n", "--pool-column"),
        (b"\xd0\xcf\x11\xe0", "cannot be read as a workbook"),
        ("pool,count\néèê,1\n".encode() + b"\xeb,2\n", "row 3: the text is not valid utf-8"),
        (b"PK\x03\x04 torn", "cannot be read as a workbook"),
        (b"\x89PNG\r\n\0\0" + bytes(range(256)), "not a table"),
        ({"A": [["pool", "count"], [1, 0], [2, "=1+1"]]}, "row 3: the formula =1.1 has no saved"),
    ],
)
def test_faults_are_named(check, content, message):
    check(content, message)


SHEETS = {
    name: [["pool", "count"], *([at, x] for at in range(1, 5))] for x, name in enumerate("ab")
}


@pytest.mark.parametrize(
    ("content", "message", "flags", "expected", "warning"),
    [
        (
            CLEAN + "4,3\n",
            "row 6: .* row 5 .*--duplicates",
            {"duplicates": "mean"},
            [0, 1.5, NAN, 2.5],
            None,
        ),
        (
            CLEAN + "NTC,0\n",
            "row 6: .*'NTC'.*--ignore-unknown",
            {"ignore_unknown": True},
            VALUES,
            "NTC",
        ),
        (
            "pool,count\n0,1\n1,2\n2,0\n",
            "row 2: .*--numbered-from 0",
            {"numbered_from": 0},
            [1, 2, 0, NAN],
            "no row for pool 4",
        ),
        (
            "pool,rep 1,rep 2\n1,0,1\n2,0,1\n3,0,1\n4,0,1\n",
            "(?s)--table.*1 .*'rep 1'.*2 .*'rep 2'",
            {"table": 2},
            [1] * 4,
            None,
        ),
        (
            'count\n"1,234"\n1\n2\n3\n',
            "row 2: .*1234 or 1.234.*--decimal",
            {"decimal": "point"},
            [1234, 1, 2, 3],
            None,
        ),
        (
            "pool;count\n1;1.234\n2;1\n3;2\n4;3\n",
            "--decimal",
            {"decimal": "comma"},
            [1234, 1, 2, 3],
            None,
        ),
        (SHEETS, "(?s)--table.*1 .*'a'.*2 .*'b'", {"table": 2}, [1] * 4, None),
        (SHEETS, "sheet 'b'", {"sheet": "B"}, [1] * 4, None),
        (
            "well,count\nA1,0\nB1,1\nC1,2\nD1,3\nE1,0\n",
            "--plate 96 --by column",
            {"plate": 96, "by": "column", "ignore_unknown": True},
            [0, 1, 2, 3],
            "E1",
        ),
    ],
)
def test_the_flag_that_is_named_settles_it(check, content, message, flags, expected, warning):
    check(content, message)
    check(content, expected, warning=warning, **flags)


def test_other_cells_say_what_a_comma_means(check):
    check("Wert\n0,1\n1,5\n0,0\n2,0\n", [0.1, 1.5, 0, 2])
    check("3,1\n1,5\n4,0\n2,0\n", [5, 0, 1, 0])
    check("pool;count\n1;1.234\n2;0,5\n3;1 000,5\n4;1,234\n", [1234, 0.5, 1000.5, 1.234])
    check("pool\tcount\n1\t1,234\n2\t0.5\n3\t1.234\n4\t\u22121\n", [1234, 0.5, 1.234, -1])
    check({"A": [["count"], [1.234], ["0,5"], [1], [2]]}, [1.234, 0.5, 1, 2])


def test_a_whole_run_from_zero_is_read_with_a_warning(check):
    check("pool,count\n3,2\n2,\n1,1.5\n0,0\n", VALUES, warning="numbered from 0")
    from_zero = Roster("pool", 4, tuple("0123"))
    check("pool,count\n3,2\n2,\n1,1.5\n0,0\n", VALUES, from_zero)
    check(CLEAN, VALUES, from_zero, warning="numbered from 1")


def test_names_join_in_any_spelling(check):
    check("Well,x\nb02,2\nB01,\nA02,1.5\na1,0\nC1,\n", VALUES, WELLS)
    check(
        "pool,count\nna,2\n7,\n007,1.5\n'-x,0\n",
        VALUES,
        Roster("pool", 4, ("-x", "007", "7", "NA")),
    )
    check(CLEAN, VALUES, Roster("pool", 4, ("pool_1", "pool_2", "pool_3", "pool_4")))
    check("A1,1o\nA2,1\nB1,0\nB2,0\n", "row 1: '1o'", WELLS)


def test_columns_of_several_labels(check):
    counts = np.arange(12).reshape(4, 3)
    rows = "".join(f"{at + 1},{a},{b},{c}\n" for at, (a, b, c) in enumerate(counts))
    check("pool,count_0,count_1,count_2\n" + rows, counts)
    check("pool,2,1,0\n" + rows, counts[:, ::-1], n_labels=2)
    check(rows, counts, n_labels=2)
    check("pool,x,label 1,label 2\n" + rows, np.where([0, 1, 1], counts, NAN), n_labels=2)
    check("pool,count_1,count_2,count_3\n" + rows, "--table")
    check(CLEAN, "count_0 to count_2", n_labels=2)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Müller", "Éloïse", "Søren"]),
        ("cp1251", ["Образец первый", "Проба вторая", "Контрольная смесь"]),
        ("cp1251", ["Анна", "Борис"]),
        ("cp932", ["サンプル一番", "検体の二番", "コントロール"]),
    ],
)
def test_code_pages(saved, encoding, names):
    path = saved("\n".join(["sample", *names]).encode(encoding))
    with pytest.warns(ScientWarning, match="give encoding"):
        assert read_samples(path, Choices()) == names
    assert read_samples(path, Choices(encoding=encoding)) == names


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("name\nZoe\u0308\nAnn\u00a0Lee\n", ["Zo\u00eb", "Ann Lee"]),
        ("sample,age\n,years\nS1,30\nS2,31\n", ["S1", "S2"]),
        ("sample,note\n,-\nS1,a\nS2,b\n", ["S1", "S2"]),
        ("S1\nS2\nS3\n", ["S1", "S2", "S3"]),
        ("ann\nSample\nbo\n", ["ann", "Sample", "bo"]),
        ("Sample ID\n007\nNA\n\nleaf 1\n", ["007", "NA", "leaf 1"]),
        ("Batch 3\n\nwell,name\nA1,x\nA2,y\n", ["x", "y"]),
        ('name\n"leaf, top"\n"leaf, low"\n', ["leaf, top", "leaf, low"]),
    ],
)
def test_sample_lists(saved, content, names):
    assert read_samples(saved(content), Choices()) == names


def test_a_first_sample_that_may_be_a_header(saved):
    path = saved("Control\nS1\nS2\nS3\n")
    with pytest.raises(ScientError, match=r"row 1: .*column='Control'.*column='1'"):
        read_samples(path, Choices())
    assert len(read_samples(path, Choices(column="Control"))) == 3
    assert len(read_samples(path, Choices(column="1"))) == 4
    with pytest.raises(ScientError, match="row 3: 'A01' repeats 'a1' of row 1"):
        read_samples(saved("a1\nA2\nA01\n"), Choices())


def test_the_size_limit(check, monkeypatch):
    monkeypatch.setattr(files, "LARGEST_FILE", 10)
    check(CLEAN, "larger than 10 bytes")
