"""Dense matrices that users bring."""

import pickle

import numpy as np
import pytest

import scient
from scient import Design, ScientError


def coins(pools, n, density=0.5):
    return np.random.default_rng(1).random((pools, n)) < density


@pytest.mark.parametrize("dtype", [bool, "i1", "f2", "f4", ">f4", ">i2", "i8", "f8", np.longdouble])
@pytest.mark.parametrize("order", "CF")
def test_a_dense_matrix_is_packed_whole(dtype, order):
    matrix = coins(131, 1021)
    design = Design.from_matrix(matrix.astype(dtype, order=order))
    assert (design.matrix().toarray() == matrix).all()
    assert design == Design.from_matrix(design.matrix()) == pickle.loads(pickle.dumps(design))


@pytest.mark.parametrize(
    "view",
    [
        lambda a: a[::2, ::3],
        lambda a: a[::-1, ::-1],
        lambda a: a.T[::2],
        lambda a: np.broadcast_to(a[0], a.shape),
        lambda a: np.where(a, 1, -0.0),
        lambda a: (a * 255).astype(np.uint8).view(bool),
        lambda a: np.frombuffer(b"\0" + a.tobytes(), offset=1).reshape(a.shape),
    ],
    ids=["strided", "reversed", "transposed", "broadcast", "minus zero", "255", "unaligned"],
)
def test_any_view_of_a_matrix_is_packed_as_it_reads(view):
    matrix = view(coins(131, 1021).astype(float))
    assert (Design.from_matrix(matrix).matrix().toarray() == (matrix != 0)).all()


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("item", [0, 8999])
@pytest.mark.parametrize("value", [2, -1, 0.5, np.nan])
def test_an_entry_that_is_neither_0_nor_1_is_named(value, item, order):
    matrix = coins(300, 9000).astype(float, order=order)
    matrix[290, item] = value
    with pytest.raises(ScientError, match=rf"\[290, {item}\]"):
        Design.from_matrix(matrix)


@pytest.mark.parametrize("density", [0.5, 0.3])
def test_vouched_coins_are_solved_by_the_bound(density, tmp_path):
    matrix, labels = coins(620, 10_000, density), scient.random_labels(10_000, 100, 2)
    Design.from_matrix(matrix, random=True).save(tmp_path / "coins.json")
    result = scient.decode(Design.load(tmp_path / "coins.json"), matrix @ labels)
    assert (result.status, result.labels.tolist()) == ("solved", labels.tolist())
    assert 0 < result.error_bound < 1e-6


@pytest.mark.parametrize(
    "make",
    [
        lambda: Design.staircase(2000, 40).matrix(),
        lambda: Design.sparse(2000, 10, 100, max_pools_per_item=12).matrix(),
        lambda: np.tile(coins(50, 2000), (4, 1)),
        lambda: np.tile(coins(200, 1000), (1, 2)),
        lambda: coins(200, 2000)[[*range(200), 77]],
        lambda: coins(200, 2000)[:, [*range(2000), 77]],
    ],
    ids=["staircase", "balanced", "repeated pools", "repeated items", "one pool", "one item"],
)
def test_a_matrix_that_is_plainly_not_of_coins_is_refused(make):
    with pytest.raises(ScientError, match="random"):
        Design.from_matrix(make(), random=True)


def test_an_exported_staircase_decodes_in_any_order():
    random, staircase = np.random.default_rng(0), Design.staircase(10_000, 100)
    matrix = staircase.matrix().toarray()[random.permutation(staircase.n_pools)]
    matrix, labels = matrix[:, random.permutation(10_000)], scient.random_labels(10_000, 100, 1)
    design = Design.from_matrix(matrix)
    result = scient.decode(design, matrix @ labels)
    assert (result.labels == labels).all()
    if result.status == "ambiguous":
        design = scient.follow_up(design, result)
        result = scient.decode(design, design.measure(labels))
    assert result.status == "solved"


@pytest.mark.parametrize("parts", [2, 3, 4])
def test_a_negative_that_is_the_sum_of_some_positives_is_never_solved(parts):
    matrix, labels = coins(300, 2000, 0.1), (np.arange(2000) < 40) * 1
    assert scient.decode(Design.from_matrix(matrix), matrix @ labels).status == "solved"
    matrix[:, 1999] = False
    for item in range(parts):
        matrix[:, item] &= ~matrix[:, 1999]
        matrix[:, 1999] |= matrix[:, item]
    design = Design.from_matrix(matrix)
    result = scient.decode(design, matrix @ labels, effort=0.1)
    assert result.status == "ambiguous"
    assert 1999 in result.uncertain
