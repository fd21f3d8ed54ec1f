"""Instruments' exports and programs' arrays, through the public readers."""

import gzip
import pickle

import numpy as np
import pytest
from scipy import io, sparse

from scient import Design, ScientError, ScientWarning, read_design, read_readings
from scient._tables import files

WELLS = [f"{row}{column}" for row in "ABCDEFGH" for column in range(1, 13)]
PLAIN = Design.sparse(300, 3, pools=96, max_pools_per_item=4)
DESIGN = PLAIN.with_names(pools=WELLS)
VALUES = np.arange(96) * 7 % 101 + 0.5
SETTINGS = "Software,Reader 3.1\nDate,2024-05-01\nTemperature,25\n\n"


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="export.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return saved


def as_plate(values, columns=12):
    rows = zip("ABCDEFGHIJKLMNOP", np.reshape(values, (-1, columns)), strict=False)
    lines = [["<>", *range(1, columns + 1)], *([letter, *row] for letter, row in rows)]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def as_list(values, header="Well,Signal"):
    return "".join([f"{header}\n", *(f"{w},{v}\n" for w, v in zip(WELLS, values, strict=True))])


@pytest.mark.parametrize(
    "text",
    [
        as_plate(VALUES),
        SETTINGS + as_plate(VALUES) + "\nEnd time,10:41\n",
        (SETTINGS + as_plate(VALUES)).replace(",", ";").replace(".5", ",5"),
        (SETTINGS + as_plate(VALUES)).replace(",", "\t"),
        as_list(VALUES) + "\n" + SETTINGS,
        as_list(["Unknown"] * 96, "Well,Task") + "\n[Results]\n" + as_list(VALUES),
        as_list(VALUES).replace("\nA1,", "\nA01,"),
    ],
    ids=["plate", "settings", "semicolons", "tabs", "footer", "sections", "padded well"],
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain", "gzip"])
def test_the_block_that_joins_to_the_pools_is_found(text, pack, saved):
    assert read_readings(saved(pack(text.encode())), DESIGN).tolist() == VALUES.tolist()


def test_two_tables_of_readings_need_a_choice(saved):
    path = saved(f"OD600\n{as_plate(VALUES)}\nGFP\n{as_plate(2 * VALUES)}")
    with pytest.raises(ScientError, match=r"(?s)table.*OD600.*GFP"):
        read_readings(path, DESIGN)
    assert read_readings(path, DESIGN, table=2).tolist() == (2 * VALUES).tolist()


def test_numbered_pools_fill_plates_as_the_list_says(saved):
    values, design = np.arange(384) + 0.5, Design.sparse(400, 3, 384, max_pools_per_item=4)
    found = read_readings(saved(as_plate(values, 24)), design, plate=384, by="column")
    assert found.tolist() == values.reshape(16, 24).T.ravel().tolist()
    with pytest.raises(ScientError, match="by='column'"):
        read_readings(saved(as_plate(values, 24)), design)


@pytest.mark.parametrize(
    ("text", "plates"),
    [
        (f"Plate 2\n{as_plate(VALUES + 200)}\nPlate 1\n{as_plate(VALUES)}", None),
        (f"Barcode,ZX9\n{as_plate(VALUES + 200)}\nBarcode,QK4\n{as_plate(VALUES)}", "QK4,ZX9"),
        (
            "plate,well,reading\n"
            + "".join(
                f"{plate if well == 'A1' else ''},{well},{value + 200 * (plate - 1)}\n"
                for plate in (2, 1)
                for well, value in zip(WELLS, VALUES, strict=True)
            ),
            None,
        ),
    ],
    ids=["numbers", "barcodes", "named once"],
)
def test_several_plates_are_told_by_their_names(text, plates, saved):
    design = Design.sparse(300, 3, pools=192, max_pools_per_item=4)
    found = read_readings(saved(text), design, plate=96, by="row", plates=plates)
    assert found.tolist() == [*VALUES, *(VALUES + 200)]


@pytest.mark.parametrize("layout", [as_plate, as_list])
def test_an_instruments_word_is_no_result_but_a_mistyped_number_is_an_error(layout, saved):
    with pytest.warns(ScientWarning, match="OVRFLW"):
        found = read_readings(saved(layout(["OVRFLW", *VALUES[1:]])), DESIGN)
    np.testing.assert_array_equal(found, [np.nan, *VALUES[1:]])
    with pytest.raises(ScientError, match="'1O' is not a number"):
        read_readings(saved(layout(["1O", *VALUES[1:]])), DESIGN)


def test_pool_numbers_may_be_floats_but_numbered_wells_get_a_warning(saved):
    rows = "".join(f"{at + 1:.1E},{VALUES[at]}\n" for at in reversed(range(96)))
    assert read_readings(saved(f"pool,count\n{rows}"), PLAIN).tolist() == VALUES.tolist()
    with pytest.warns(ScientWarning, match="Well"):
        read_readings(saved(f"Well,Signal\n{rows}"), PLAIN)


def test_the_limits_are_named(saved, monkeypatch):
    notes = "".join(f"note {chr(97 + at % 26) * (1 + at // 26)}\n" for at in range(120))
    rows = "".join(f"{at + 1},{value}\n" for at, value in enumerate(VALUES))
    assert read_readings(saved(f"{notes}pool,count\n{rows}"), PLAIN).tolist() == VALUES.tolist()
    with pytest.raises(ScientError, match="first 100 rows"):
        read_design(saved(f"{notes}pool,item\n1,a\n2,b\n"))
    monkeypatch.setattr(files, "LARGEST_FILE", 5000)
    with pytest.raises(ScientError, match=r"5\.0 kB unpacked"):
        read_readings(saved(gzip.compress(b"0\n" * 3000)), PLAIN)


MATRIX = Design.sparse(20, 1, pools=8, max_pools_per_item=3).matrix().toarray()


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.npy", np.save),
        ("a.npz", lambda path, a: np.savez_compressed(path, design=a, note=np.arange(3))),
        ("a.npz", lambda path, a: sparse.save_npz(path, sparse.csr_array(a))),
        ("a.mat", lambda path, a: io.savemat(path, {"M": a * 1.0})),
        ("a.mat", lambda path, a: io.savemat(path, {"M": sparse.csc_matrix(a * 1.0)})),
        ("a.mat", lambda path, a: io.savemat(path, {"M": a * 1.0}, format="4")),
        ("a.mat", lambda path, a: io.savemat(path, {"run": {"k": 2, "plan": {"M": a}}})),
        ("a.mtx", lambda path, a: io.mmwrite(path, sparse.coo_array(a))),
        ("a.txt", lambda path, a: path.write_text(repr(a))),
        ("a.txt", lambda path, a: path.write_text(str(a))),
        ("a.txt", lambda path, a: path.write_text(str(a), "utf-16")),
        ("a.json", lambda path, a: path.write_text(str(a.tolist()))),
        ("a.m", lambda path, a: path.write_text(f"A = [{';'.join(str(r)[1:-1] for r in a)}];")),
    ],
)
def test_a_design_from_a_program(name, save, tmp_path):
    save(tmp_path / name, MATRIX)
    assert read_design(tmp_path / name) == Design.from_matrix(MATRIX)
    assert read_design(tmp_path / name, rows="items") == Design.from_matrix(MATRIX.T)


def test_nothing_is_unpickled(tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", MATRIX.astype(object))
    np.savez(tmp_path / "a.npz", a=MATRIX.astype(object))
    monkeypatch.setattr(pickle, "load", pytest.fail)
    for name in "a.npy", "a.npz":
        with pytest.raises(ScientError, match="cannot be read as a matrix"):
            read_design(tmp_path / name)


SMALL = Design.from_matrix(MATRIX).with_names(pools=list("abcdefgh"))


def test_a_wide_table_may_have_a_row_of_units(saved):
    rows = ["gene,a,b,c,d,e,f,g,h", "," + "reads," * 7 + "reads", "g1" + ",1" * 8, "g2" + ",2" * 8]
    table = read_readings(saved("\n".join(rows)), SMALL)
    assert (table.targets, table.tolist()) == (("g1", "g2"), [[1] * 8, [2] * 8])


def test_an_ambiguous_number_stops_a_table_of_targets(saved):
    counts = {"g1": "7", "g2": "1.234"}
    rows = [f"{target};{pool};{count}" for target, count in counts.items() for pool in "abcdefgh"]
    path = saved("\n".join(["target;pool;count", *rows]))
    with pytest.raises(ScientError, match="decimal='point'"):
        read_readings(path, SMALL)
