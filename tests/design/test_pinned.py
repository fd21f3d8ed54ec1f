"""Saved designs give the same pools for good.

People have pooled material by these recipes. If a test here fails, the code is wrong: never change
a digest or a file in tests/data.
"""

import hashlib
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import scient
from scient import Design
from scient._core import Graph

DATA = Path(__file__).parents[1] / "data"
MATRIX_DIGESTS = {
    "ring": "ac51c21de7b726e4",
    "ring-separate": "32ea3424f433b2b5",
    "staircase": "9ccea23c3a09c728",
    "sparse": "d2a24c168c6448a3",
    "matrix": "f022af5ae9101217",
}
VERSION_2_DIGESTS = {
    "hadamard": "e760518da5e20238",
    "follow-up": "58c5118313677ab5",
    "hadamard-follow-up": "fd9abc157e4b0056",
    "apart": "f892997709d3e9a8",
    "grid-follow-up": "4141411628abe8cb",
    "detecting": "406a925216b7b28a",
    "coins": "f1a07e425f5a8069",
}
VERSION_3_DIGESTS = {"shuffled": "c4eb96dd37ed16e7", "checks-and-repeats": "437adc94d8c066b9"}
DIGESTS = MATRIX_DIGESTS | VERSION_2_DIGESTS | VERSION_3_DIGESTS


def path_of(name):
    return next(DATA.glob(f"version-?-{name}.json"))


def stored(name):
    return Design.load(path_of(name))


def digest(array):
    return hashlib.sha256(array.tobytes()).hexdigest()[:16]


@pytest.mark.parametrize("name", DIGESTS)
def test_a_stored_file_gives_its_pools_decodes_and_keeps_its_version(name, tmp_path):
    design = stored(name)
    assert digest(np.packbits(design.matrix().toarray())) == DIGESTS[name]
    labels = scient.random_labels(design.n_items, design.k or 1)
    assert_array_equal(scient.decode(design, design.measure(labels)).labels, labels)
    design.save(tmp_path / "again.json")
    before, after = (json.loads(p.read_text()) for p in (path_of(name), tmp_path / "again.json"))
    assert (after["version"], after.keys()) == (before["version"], before.keys())
    assert after["fingerprint"] == before["fingerprint"]


def test_a_version_1_file_keeps_its_names():
    design = stored("matrix")
    assert design.item_names == ("a", "b, c", "é", "試料")
    assert design.pool_names == ("A1", "A2", "A3", "A4")


def test_the_same_arguments_give_the_stored_ring_and_sparse_design():
    assert Design.ring(1003, 10, seed=7) == stored("ring")
    assert Design.ring(1003, (4, 10), seed=2**64 - 1, separate=True) == stored("ring-separate")
    assert Design.sparse(384, 4, pools=48, max_pools_per_item=6, seed=7) == stored("sparse")


def test_the_rings_seed_compartments():
    shares = [
        (positives, sum(counts)) for positives, counts in stored("ring")._graphs[0].seed_shares()
    ]
    assert shares == [(2, 97), (1, 46), (0, 0), (2, 93), (1, 44), (2, 87)]


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: Design.ring(2_100_001, 4, seed=3)._graphs[0], "4ec8a1e80e619034"),
        (lambda: Graph.staircase(2_100_001, [([20, 40], None, 3)]), "8bd09b69d8036827"),
        (lambda: Graph.staircase(2_100_001, [([20, 40], 16, 3)]), "d58bb0f687f2ca61"),
        (lambda: Graph.sparse(20_000, 100, 3, [], 3, None), "1955b671cc3866f4"),
    ],
    ids=["ring", "staircase", "hadamard", "sparse"],
)
def test_a_design_large_enough_to_be_made_in_pieces_or_with_capped_effort(make, expected):
    assert digest(make().rows([1])[0].astype("<u4")) == expected


# What follows is docs/design-file.md in Python, so that the page is enough to rebuild the pools.


def word(key, index):
    z = (key + (index + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def below(key, index, bound):
    return word(key, index) * bound >> 64


def compartments_of(n, count, seed):
    place, key = list(range(n)), word(word(seed, 0), 0)
    for i in range(n):
        other = below(key, i, i + 1)
        place[i], place[other] = place[other], place[i]
    return np.array_split(np.argsort(place), count)


def subset(key, size, take):
    words, bias = -(-size // 64), (64 * take + size // 2) // size
    chosen = [bias == 64] * size
    for digit in range(6):
        coins = [word(key, digit * words + x // 64) >> x % 64 & 1 for x in range(size)]
        chosen = (np.logical_or if bias >> digit & 1 else np.logical_and)(chosen, coins)
    for step in itertools.count():
        if chosen.sum() == take:
            return chosen
        chosen[below(word(key, 6 * words), step, size)] = chosen.sum() < take


def recipe_and_matrix(name):
    document = json.loads(path_of(name).read_text())
    return document["items"], document["parts"][0], stored(name).matrix().toarray()


def coins(key, pools, items):
    def coin(a, x):
        bits = word(key, 32 * (x // 64 * -(-pools // 32) + a // 32) + x % 64 // 2)
        return bits >> (32 * (x % 2) + a % 32) & 1

    return np.reshape([coin(a, x) for a in range(pools) for x in range(items)], (pools, items))


def hadamard(key, pools, items):
    length = max(1 << (items - 1).bit_length(), 64)
    rows = list(range(length))
    for a in range(min(pools, length)):
        other = a + below(word(key, 0), a, length - a)
        rows[a], rows[other] = rows[other], rows[a]

    def entry(a, x):
        flips = (word(word(key, 1), a // 64) >> a % 64) ^ (word(word(key, 2), x // 64) >> x % 64)
        return ((x & rows[a % length]).bit_count() + flips) % 2

    return [[entry(a, x) for x in range(items)] for a in range(pools)]


def scrambled(n, count, seed):
    bits, key = max((n - 1).bit_length(), 1), word(word(seed, 0), 0)

    def place(i):
        for factor, added in (divmod(word(key, step), 2**32) for step in range(4)):
            i = (i + added) * (factor | 1) % 2**bits
            i ^= i >> -(-bits // 2)
        return i if i < n else place(i)

    return np.array_split(np.argsort([place(i) for i in range(n)]), count)


@pytest.mark.parametrize("name", ["staircase", "hadamard", "follow-up", "hadamard-follow-up"])
def test_the_documented_rule_gives_the_staircase(name):
    n, recipe, matrix = recipe_and_matrix(name)
    groups, seed, checks = recipe["groups"], recipe["seed"], recipe.get("checks")
    expected, end = np.zeros_like(matrix), sum(groups)
    scatter = compartments_of if checks is None else scrambled
    for c, items in enumerate(scatter(n, len(groups), seed)):
        band, stream = sum(groups[c:]), lambda p, seed=seed, c=c: word(word(word(seed, 0), p), c)
        expected[end + c, items] = 1
        if checks is None:
            expected[end - band : end, items] = coins(stream(1), band, len(items))
        else:
            expected[end - band : end - checks, items] = hadamard(
                stream(5), band - checks, len(items)
            )
            expected[end - checks : end, items] = coins(stream(1), checks, len(items))
        for later in json.loads(path_of(name).read_text()).get("follow_ups", []):
            band = sum(later["groups"][c:])
            key = word(stream(6, later["seed"]), 1)
            expected[len(matrix) - band :, items] = coins(key, band, len(items))
    assert_array_equal(matrix, expected)


def test_the_documented_rule_gives_the_detecting_design():
    n, recipe, matrix = recipe_and_matrix("detecting")
    numbers = range(1, recipe["pools"] + 1)
    items = [(a, b) for a in numbers for b in range(a.bit_length()) if a >> b & 1][:n]
    inside = [[(r & a) >> b <= 1 and (r & a).bit_count() % 2 for a, b in items] for r in numbers]
    assert_array_equal(matrix, inside)


def test_the_documented_rule_gives_the_checks_and_the_repeats():
    n, recipe, matrix = recipe_and_matrix("checks-and-repeats")
    first = recipe["pools"] - recipe["checks"]
    assert_array_equal(matrix[:first], stored("detecting").matrix().toarray())
    words = [word(word(word(0, 0), 7), item) for item in range(n)]
    tossed = [[bits >> check & 1 for bits in words] for check in range(recipe["checks"])]
    assert_array_equal(matrix[first : recipe["pools"]], tossed)
    assert_array_equal(matrix[recipe["pools"] :], matrix[[2, 9, 30, 41]])


def test_the_documented_rule_shuffles_a_sparse_design():
    n, recipe, matrix = recipe_and_matrix("shuffled")
    drawn = Design.sparse(n, 1, recipe["pools"], None, recipe["pools_per_item"], recipe["seed"])
    by_place = compartments_of(n, 1, recipe["shuffle"])[0]
    assert_array_equal(matrix[:, by_place], drawn.matrix().toarray())


def test_the_documented_rule_gives_the_ring():
    n, recipe, matrix = recipe_and_matrix("ring")
    count, size, seed = recipe["compartments"], recipe["group_size"], recipe["seed"]
    for c, items in enumerate(compartments_of(n, count, seed)):
        assert np.flatnonzero(matrix[c - count]).tolist() == sorted(items)
        for a in range(0, recipe["window"] * size, 5):
            key = word(word(word(word(seed, 0), 2), c), a)
            assert_array_equal(
                matrix[c * size + a, items], subset(key, len(items), recipe["draws"])
            )
