"""Design files that are damaged, edited or newer, and writes that fail midway."""

import hashlib
import json
import os
import pickle
import stat
from pathlib import Path

import pytest

from scient import Design, ScientError
from scient._base.atomic import replacing

DATA = Path(__file__).parents[1] / "data"
SCHEMES = ["ring", "ring-separate", "staircase", "sparse", "matrix"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and pipes")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "design.json"


@pytest.fixture
def design():
    return Design.load(DATA / "version-1-ring.json")


def document_of(scheme):
    return json.loads((DATA / f"version-1-{scheme}.json").read_text())


def with_checksum(document):
    content = {key: value for key, value in document.items() if key != "checksum"}
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return {**content, "checksum": hashlib.sha256(text.encode()).hexdigest()[:32]}


def refusal(path, content):
    path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    with pytest.raises(ScientError) as caught:
        Design.load(path)
    assert isinstance(caught.value, ValueError)
    assert str(path) in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_layout_and_encoding_are_not_content(path, encoding):
    text = json.dumps(document_of("matrix"), indent=4, sort_keys=True, ensure_ascii=False)
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert Design.load(path) == Design.load(DATA / "version-1-matrix.json")


def test_a_file_cut_short_anywhere_is_refused(path):
    content = (DATA / "version-1-staircase.json").read_bytes().rstrip()
    for length in range(len(content)):
        assert "damaged" in refusal(path, content[:length])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_any_changed_digit_is_refused(path, scheme):
    content = json.dumps(document_of(scheme)).encode()
    for at in (at for at, byte in enumerate(content) if chr(byte).isdigit()):
        if content[at + 1 :].startswith(b', "seed"') and scheme.startswith("ring"):
            continue  # The last digit of alpha can change without changing the float.
        changed = content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]
        assert "damaged" in refusal(path, changed)


@pytest.mark.parametrize("content", [b"[]", b"null", b'{"format": "other"}'])
def test_other_json_is_not_a_design(path, content):
    assert "not a scient design" in refusal(path, content)


@pytest.mark.parametrize(
    "content", [b"pool,count\n1,2\n", b"\x89PNG\xff\0", b"[" * 10**5], ids=["csv", "png", "deep"]
)
def test_other_files_are_not_json(path, content):
    assert "not valid JSON" in refusal(path, content)


def test_a_newer_file_asks_for_an_upgrade(path):
    assert "upgrade" in refusal(path, {"format": "scient-design", "version": 4})


@pytest.mark.parametrize("version", [0, "1", True, None])
def test_an_impossible_version_is_named(path, version):
    assert "its version is" in refusal(
        path, with_checksum(document_of("ring") | {"version": version})
    )


@pytest.mark.parametrize("scheme", ["ring", "staircase", "sparse"])
def test_other_pools_under_a_right_checksum_fail_the_fingerprint(path, scheme):
    document = document_of(scheme)
    document["parts"][0]["seed"] += 1
    assert "fingerprint" in refusal(path, with_checksum(document))


@pytest.mark.parametrize("scheme", ["ring", "staircase", "sparse", "matrix"])
def test_missing_and_senseless_fields_are_refused_under_a_right_checksum(path, scheme):
    document = document_of(scheme)
    part = document["parts"][0]
    for key in document.keys() - {"checksum"}:
        refusal(path, with_checksum({each: document[each] for each in document if each != key}))
    for value in (-1, 10**30, 1.5, float("nan"), True, "x", [], [-1], [[1]], {"a": 1}):
        for key in document.keys() - {"checksum", "fingerprint"}:
            refusal(path, with_checksum(document | {key: value}))
        for key in part:
            refusal(path, with_checksum(document | {"parts": [part | {key: value}]}))


@pytest.mark.parametrize(
    ("scheme", "change"),
    [
        ("ring", {"compartments": 2000}),
        ("ring", {"draws": 126}),
        ("ring", {"positives": 10**8}),
        ("staircase", {"groups": [5, 0]}),
        ("staircase", {"groups": [10**8]}),
        ("sparse", {"pools_per_item": 49}),
        ("matrix", {"sizes": [7]}),
        ("matrix", {"sizes": [2, 2]}),
        ("matrix", {"members": "AAAA"}),
    ],
    ids=str,
)
def test_sizes_that_do_not_fit_each_other_are_refused(path, scheme, change):
    document = document_of(scheme)
    document["parts"][0].update(change)
    refusal(path, with_checksum(document))


def test_a_sound_file_is_not_blamed_for_the_machine(path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("scient._design.recipes.machine_memory", lambda: 1000)
        message = refusal(path, document_of("sparse"))
    assert "of memory" in message
    assert "damaged" not in message
    monkeypatch.setenv("SCIENT_SIMD", "none")
    message = refusal(path, document_of("ring"))
    assert "SCIENT_SIMD" in message
    assert "damaged" not in message


def test_an_edited_pickle_is_refused(design):
    with pytest.raises(ScientError, match="pickled design is damaged"):
        pickle.loads(pickle.dumps(design).replace(b"draws", b"drows"))


def test_an_interrupted_write_keeps_the_old_file_and_leaves_no_draft(path):
    def write_half():
        with replacing(path) as stream:
            stream.write(b"new")
            stream.flush()
            assert path.read_text() == "old"
            raise KeyboardInterrupt

    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_full_disk_keeps_the_old_file(path, design, monkeypatch, step):
    def fail(*_):
        raise OSError(28, "No space left on device")

    path.write_text("old")
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(ScientError, match="No space left"):
        design.save(path)
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("name", ["", "missing/design.json", "nul\0.json", "x" * 300], ids=len)
def test_an_unusable_path_is_refused(tmp_path, design, name):
    for action in (design.save, Design.load):
        with pytest.raises(ScientError, match="cannot"):
            action(tmp_path / name)
    assert not list(tmp_path.iterdir())


@posix_only
@pytest.mark.parametrize("name", ["x" * 255, "試" * 85], ids=["ascii", "three bytes each"])
def test_the_longest_file_name_can_be_written(tmp_path, design, name):
    design.save(tmp_path / name)
    assert Design.load(tmp_path / name) == design


@posix_only
def test_replacing_keeps_a_link_and_the_mode(path, design):
    path.write_text("old")
    path.chmod(0o640)
    link = path.with_name("link.json")
    link.symlink_to(path)
    design.save(link)
    assert link.is_symlink()
    assert stat.S_IMODE(path.stat().st_mode) == 0o640
    assert Design.load(path) == design


@posix_only
def test_a_link_to_itself_is_refused(path, design):
    path.symlink_to(path)
    with pytest.raises(ScientError, match="cannot write"):
        design.save(path)


@posix_only
def test_a_pipe_is_written_to_not_replaced(path, design):
    os.mkfifo(path)
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        design.save(path)
        assert json.load(reader)["fingerprint"] == document_of("ring")["fingerprint"]
    assert path.is_fifo()
