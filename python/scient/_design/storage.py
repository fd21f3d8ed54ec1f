"""The design file, specified in docs/design-file.md."""

import base64
import dataclasses
import hashlib
import json
import math
import zlib
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scient._base import checks
from scient._base.atomic import FilePath, as_path, replacing
from scient._base.names import checked_names
from scient._base.wells import Position, well_of
from scient._core import Graph
from scient._design import apart, recipes
from scient._design.recipes import MOST_ENTRIES, Blueprint, Matrix, Recipe, Staircase
from scient._errors import InputError, ScientError

FORMAT = "scient-design"
VERSION = 3
FIRST_RECIPES = (Staircase, recipes.Ring, recipes.Sparse, Matrix)
FOLLOWED_BY: dict[type, type] = {
    Staircase: Staircase,
    recipes.Hadamard: recipes.Hadamard,
    recipes.Detecting: recipes.Repeats,
}
LARGEST_FILE = 4 * 10**9
PROBES = 8
MOST_ITEMS_TO_PROBE_POOLS = 10**7
"""With more, listing even one large pool takes seconds and hundreds of megabytes."""
PROBES_WITHOUT_POOLS = 64


def _is_listed(blueprint: Blueprint) -> bool:
    parts = (*blueprint.parts, *blueprint.follow_ups)
    return any(isinstance(part, Matrix | recipes.Sparse | recipes.Grid) for part in parts)


def _is_huge(blueprint: Blueprint) -> bool:
    return blueprint.n_items > MOST_ITEMS_TO_PROBE_POOLS and not _is_listed(blueprint)


def fingerprint(blueprint: Blueprint, graphs: Sequence[Graph], version: int) -> str:
    """A hash of pools as this release makes them: all if they are lists, else a fixed sample."""
    digest, n = hashlib.sha256(), blueprint.n_items
    for graph in graphs:
        arrays: Iterable[NDArray[Any]]
        if _is_listed(blueprint):
            arrays = chain((items for items, _ in recipes.rows_of(graph)), [graph.pool_sizes()])
        elif version >= 3 and _is_huge(blueprint):
            probes = range(PROBES_WITHOUT_POOLS)
            arrays = (graph.column(probe * n // len(probes)) for probe in probes)
        else:
            columns = (graph.column(probe * n // PROBES) for probe in range(PROBES))
            arrays = chain(graph.rows([0, graph.n_pools // 2, graph.n_pools - 1]), columns)
        for array in arrays:
            digest.update(array.astype("<u4", copy=False).tobytes())
    return digest.hexdigest()[:32]


def _checksum(document: dict[str, Any]) -> str:
    content = {key: value for key, value in document.items() if key != "checksum"}
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _least_version(blueprint: Blueprint) -> int:
    """The oldest format that holds the design, so that as many releases as possible open it."""
    first = blueprint.parts[0]
    has_slack = isinstance(first, recipes.Detecting) and (first.checks or blueprint.follow_ups)
    if has_slack or isinstance(first, recipes.Shuffled) or _is_huge(blueprint):
        return 3
    is_old_recipe = type(first) in FIRST_RECIPES and not getattr(first, "random", False)
    has_more = blueprint.item_wells or blueprint.pool_wells or blueprint.follow_ups
    return 1 if is_old_recipe and not has_more else 2


def to_document(blueprint: Blueprint, graphs: Sequence[Graph]) -> dict[str, Any]:
    n, version = blueprint.n_items, _least_version(blueprint)
    added = {
        "item_wells": blueprint.item_wells,
        "pool_wells": blueprint.pool_wells,
        "follow_ups": [_write_part(n, recipe) for recipe in blueprint.follow_ups],
    }
    document = {
        "format": FORMAT,
        "version": version,
        "items": n,
        "positives": blueprint.k,
        "parts": [_write_part(n, recipe) for recipe in blueprint.parts],
        "item_names": blueprint.item_names,
        "pool_names": blueprint.pool_names,
        **(added if version > 1 else {}),
        "fingerprint": fingerprint(blueprint, graphs, version),
    }
    return {**document, "checksum": _checksum(document)}


def _write_part(n: int, recipe: Recipe | recipes.Repeats) -> dict[str, Any]:
    if isinstance(recipe, recipes.Detecting) and not recipe.checks:
        return {"scheme": recipe.scheme, "pools": recipe.pools}
    if not isinstance(recipe, Matrix):
        return {"scheme": recipe.scheme, **dataclasses.asdict(recipe)}
    part: dict[str, Any] = {"scheme": recipe.scheme, "sizes": recipe.sizes}
    pieces: Iterable[bytes] = [recipe.members]
    if recipe.as_bits and not recipe.random:
        pieces = (items.astype("<u4").tobytes() for items, _ in recipes.rows_of(recipe.build(n)))
    packer = zlib.compressobj(1)
    packed = b"".join([*map(packer.compress, pieces), packer.flush()])
    part["bits" if recipe.as_bits and recipe.random else "members"] = base64.b64encode(
        packed
    ).decode()
    return part | ({"random": True} if recipe.random else {})


def _read_part(n: int, part: dict[str, Any]) -> Any:
    def size(key: str) -> int:
        return checks.whole_number(key, part[key], 1, checks.MOST_ITEMS)

    def sizes(key: str, most: int = checks.MOST_ITEMS) -> tuple[int, ...]:
        return tuple(checks.whole_number(key, each, 0, most) for each in part[key])

    def unpacked(key: str, length: int) -> bytes:
        packed = base64.b64decode(part[key], validate=True)
        content = zlib.decompressobj().decompress(packed, length + 1)
        if len(content) != length:
            raise InputError(f"its {key} do not match its sizes")
        return content

    match part["scheme"]:
        case "staircase":
            n_checks = (
                checks.whole_number("checks", part["checks"], 0) if "checks" in part else None
            )
            return recipes.staircase(sizes("groups"), n_checks, checks.seed_value(part["seed"]))
        case "sparse":
            own = size("pools"), size("pools_per_item"), checks.seed_value(part["seed"])
            if "shuffle" in part:
                return recipes.Shuffled(*own, checks.seed_value(part["shuffle"]))
            groups = apart.checked(part.get("keep_apart"), n)
            return recipes.Apart(*own, groups) if groups else recipes.Sparse(*own)
        case "ring":
            return recipes.Ring(
                compartments=size("compartments"),
                window=checks.whole_number("window", part["window"], 2, size("compartments") + 1),
                group_size=size("group_size"),
                draws=size("draws"),
                positives=size("positives"),
                alpha=checks.real_number("alpha", part["alpha"], 0, 1),
                seed=checks.seed_value(part["seed"]),
            )
        case "grid":
            room = checks.item_count(math.prod(sizes("shape")))
            cells = None if part["cells"] is None else sizes("cells", room - 1)
            if n != (room if cells is None else len(cells)):
                raise InputError("its cells do not match its items")
            return recipes.Grid(sizes("shape"), cells)
        case "detecting":
            n_checks = checks.whole_number("checks", part.get("checks", 0), 0, recipes.MOST_CHECKS)
            return recipes.Detecting(size("pools"), n_checks)
        case "repeats":
            return recipes.Repeats(sizes("pools", checks.MOST_POOLS))
        case "matrix":
            counts, random = np.array(sizes("sizes"), dtype=np.uint32), part.get("random") is True
            if "bits" in part:
                length = checks.whole_number("its bits", len(counts) * -(-n // 64) * 8, 0, 2**33)
                return Matrix(sizes("sizes"), unpacked("bits", length), True, random)
            entries = checks.whole_number("the sum of sizes", counts.sum(), 0, MOST_ENTRIES)
            members = np.frombuffer(unpacked("members", 4 * entries), dtype="<u4")
            if members.max(initial=0) >= n:
                raise InputError(f"each pool must list items below {n}")
            return dataclasses.replace(Matrix.of(n, [(members, counts)], counts), random=random)
    raise InputError(f"the scheme {part['scheme']!r} is unknown")


def _read_blueprint(document: dict[str, Any]) -> Blueprint:
    n = checks.item_count(document["items"])
    k = document["positives"]
    k = None if k is None else checks.positives_per_label(k, n)
    parts = tuple(_read_part(n, part) for part in document["parts"])
    if len(parts) not in (1, len(recipes.separate_sizes(k or (1,)))):
        raise InputError("its parts do not match its labels")
    if any(isinstance(part, recipes.Repeats) for part in parts):
        raise InputError("its first round repeats pools")
    later = tuple(_read_part(n, part) for part in document.get("follow_ups", ()))
    kind = FOLLOWED_BY.get(type(parts[0]), Matrix)
    if any(type(each) is not kind for each in later):
        raise InputError("its follow-ups do not match its scheme")
    blueprint = Blueprint(n, k, parts, follow_ups=later)
    n_pools = checks.pool_count(blueprint.rounds[-1])
    return dataclasses.replace(
        blueprint,
        item_names=checked_names("item", document["item_names"], n),
        pool_names=checked_names("pool", document["pool_names"], n_pools),
        item_wells=_read_wells(document.get("item_wells"), n),
        pool_wells=_read_wells(document.get("pool_wells"), n_pools),
    )


def _read_wells(listed: Any, count: int) -> tuple[Position, ...] | None:
    wells = tuple((str(plate), str(well)) for plate, well in listed or ())
    if wells and (len(wells) != count or any(well_of(well) != well for _, well in wells)):
        raise InputError("its wells do not match its items or pools")
    return wells or None


def from_document(document: object, source: str) -> tuple[Blueprint, list[Graph]]:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(
            f'{source} is not a scient design: it lacks "format": "{FORMAT}"; '
            "give a file written by Design.save or `scient design`"
        )
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{source} has format version {version}, from a newer scient than this one, which "
            f"reads up to version {VERSION}; upgrade scient to open it"
        )
    if type(version) is not int or version < 1:
        raise _damaged(source, f"its version is {version!r}")
    try:
        if document["checksum"] != _checksum(document):
            raise InputError("its content does not match its checksum")
        blueprint, expected = _read_blueprint(document), document["fingerprint"]
    except KeyError as error:
        raise _damaged(source, f"the field {error} is missing") from error
    except (TypeError, ValueError, RecursionError, zlib.error) as error:
        raise _damaged(source, str(error)) from error
    try:
        graphs = blueprint.build()
    except ScientError as error:
        # The checksum holds, so the cause may well be this machine's memory or settings.
        raise InputError(f"cannot make the pools of {source}: {error}") from error
    n_pools = sum(graph.n_pools for graph in graphs)
    if n_pools != blueprint.rounds[-1] or expected != fingerprint(blueprint, graphs, version):
        raise _damaged(source, "the pools made from it do not match its fingerprint")
    return blueprint, graphs


def _damaged(source: str, cause: str) -> InputError:
    return InputError(
        f"{source} is damaged or was edited: {cause}; restore the file from a copy, or make the "
        "design again with the same release, arguments and seed"
    )


def save(document: dict[str, Any], path: FilePath) -> None:
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items()]
    with replacing(path) as stream:
        stream.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def load(path: FilePath) -> tuple[Blueprint, list[Graph]]:
    file = as_path(path)
    try:
        checks.whole_number(f"the size of {file}", file.stat().st_size, 0, LARGEST_FILE)
        content = file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}; check the path") from error
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise _damaged(str(file), f"it is not valid JSON ({error})") from error
    return from_document(document, str(file))
