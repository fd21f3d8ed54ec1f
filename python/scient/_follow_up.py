"""`follow_up`: a few more pools, placed where the doubt is. See docs/follow-up.md."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scient._base import checks
from scient._base.wells import Filling
from scient._design import Design, checked_design
from scient._design.recipes import Detecting, FollowUp, Hadamard, Matrix, Repeats, Ring, Staircase
from scient._errors import InputError, InputTypeError, Setting
from scient._result import Result
from scient._sizing import rounds as sizing
from scient._sizing import staircase as staircase_sizing

Indices = NDArray[np.int64]
MOST_PLACED = 2000
FAR_FROM_COUNT = 0.25
"""A noisy pool of a detecting design is worth reading again if its mean is so far off its count."""
LEAST_PATIENCE = 50
"""Further pools that even the smallest design is given before follow-ups are called hopeless."""


class NeedsNoFollowUp(InputError):
    """Every item is settled. The command line takes this for good news."""


def follow_up(
    design: Design, result: Result | Sequence[Result], pools: int | None = None, seed: int = 0
) -> Design:
    """`design` with more pools after its own. Measure those, and decode all readings together.

    Args:
        result: What `decode` or `decode_batch` found on `design`.
        pools: How many to add. By default, about as many as will settle the doubt.

    >>> import scient
    >>> design = Design.from_matrix([[1, 1, 0], [0, 0, 1]])
    >>> more = follow_up(design, scient.decode(design, [1, 0]))
    >>> more.n_pools, scient.decode(more, more.measure([0, 1, 0]))
    (3, <Result solved: 1 of 3 items positive>)
    """
    design, seed = checked_design(design), checks.seed_value(seed)
    pools = None if pools is None else checks.pool_count(pools)
    results, blueprint = _doubtful(design, result), design._blueprint
    first = blueprint.parts[0]
    # Each round draws afresh, though users keep the seed.
    random = np.random.default_rng([seed, len(blueprint.follow_ups)])
    if pools is None:
        _check_hope(design, results)
    added: FollowUp
    if isinstance(first, Staircase):
        added = _steps(design, first, results, pools, seed)
    elif isinstance(first, Detecting):
        added = _repeats(design, results, pools)
    else:
        stalled = isinstance(first, Ring) and any(each.status == "failed" for each in results)
        if isinstance(first, Ring) and stalled:
            lists = _windows(design, first, pools, random)
        else:
            lists = _lists(design, results, pools, random)
        sizes = np.array([len(each) for each in lists], dtype=np.uint32)
        members = np.concatenate([np.sort(each) for each in lists]).astype(np.uint32)
        added = Matrix.of(design.n_items, [(members, sizes)], sizes)
    blueprint = dataclasses.replace(blueprint, follow_ups=(*blueprint.follow_ups, added))
    names = _pool_names(design.pool_names, checks.pool_count(blueprint.rounds[-1]))
    # Where the pools have wells, the new ones fill plates of their own.
    new = map(Filling(96, "row").position, range(blueprint.rounds[-1] - design.n_pools))
    plates = ((f"round{len(blueprint.rounds)}-{plate}", well) for plate, well in new)
    wells = blueprint.pool_wells and (*blueprint.pool_wells, *plates)
    return Design._of(dataclasses.replace(blueprint, pool_names=names, pool_wells=wells))


def _doubtful(design: Design, given: object) -> list[Result]:
    results: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
    if not results or not all(isinstance(each, Result) for each in results):
        raise InputTypeError("result must be what decode or decode_batch gave for this design")
    if any((len(r.fitted), r._n_items) != (design.n_pools, design.n_items) for r in results):
        raise InputError("this result is of another design; give the one that was decoded")
    failed = next((each for each in results if each.status == "failed"), None)
    doubtful = [each for each in results if len(each.uncertain)]
    if failed and not doubtful:
        raise InputError("more pools would not help: ", failed._message)
    if not doubtful:
        which = f"this result is {results[0].status}" if len(results) == 1 else "all are settled"
        raise NeedsNoFollowUp(f"{which}, with no item uncertain, so no follow-up is needed")
    return doubtful


def _check_hope(design: Design, results: list[Result]) -> None:
    """Ends a chain of follow-ups that has come to cost more than testing every item alone."""
    first_round = design._rounds[0]
    added = design.n_pools - first_round
    is_lost = all(result.status != "probable" for result in results)
    if is_lost and added >= max(design.n_items, first_round, LEAST_PATIENCE):
        raise InputError(
            f"more pools would not help: {added:,} further ones have not settled these "
            f"{design.n_items:,} items, so the readings are probably not what the model says; "
            "describe them with ",
            *(
                Setting("noise"),
                ", or test the uncertain items one by one; to go on anyway, ",
            ),
            *("give ", Setting("pools")),
        )


def _repeats(design: Design, results: list[Result], pools: int | None) -> Repeats:
    """A detecting design's own pools again: other pools would not help to invert its counts."""
    first_round = design._rounds[0]
    later = (each.pools for each in design._blueprint.follow_ups if isinstance(each, Repeats))
    originals = np.concatenate([np.arange(first_round), *later]).astype(np.int64)
    wanted = np.zeros(first_round, dtype=bool)
    for result in results:
        residual = result.residual.reshape(design.n_pools, -1)[:, -1]
        read = ~np.isnan(result.residual.reshape(design.n_pools, -1)).any(axis=1)
        times = np.bincount(originals[read], minlength=first_round)
        in_doubt = times == 0
        if not in_doubt.any() and result.status == "probable":
            off = np.bincount(originals[read], residual[read], first_round) / times
            in_doubt = np.abs(off) >= FAR_FROM_COUNT
        # A wrong count spoils so many labels that the misfit does not point to it.
        wanted |= in_doubt if in_doubt.any() else True
    # Where fewer are asked for, those that were read least often go first.
    order = np.argsort(np.bincount(originals), kind="stable")
    chosen = order[wanted[order]]
    return Repeats(tuple(np.sort(np.resize(chosen, pools or len(chosen))).tolist()))


def _pool_names(names: tuple[str, ...] | None, count: int) -> tuple[str, ...] | None:
    """The new pools go on from P48 to P49, or are new1, new2 and so on."""
    if names is None:
        return None
    stems = {name.rstrip("0123456789") for name in names}
    stem, start, width = "new", 1, 0
    if len(stems) == 1 and all(name[-1] in "0123456789" for name in names):
        stem = stems.pop()
        digits = [name.removeprefix(stem) for name in names]
        start, width = max(map(int, digits)) + 1, min(map(len, digits))
    taken = {name.casefold() for name in names}
    new = (f"{stem}{number:0{width}}" for number in range(start, start + count))
    return (*names, *(name for name in new if name.casefold() not in taken))[:count]


def _steps(
    design: Design, first: Staircase, results: list[Result], pools: int | None, seed: int
) -> Staircase:
    """More pools for a staircase's groups, from the first one that an answer does not fit."""
    blueprint, count = design._blueprint, len(first.groups)
    rounds = [own.groups for own in (first, *blueprint.follow_ups) if isinstance(own, Staircase)]
    numbers = [np.repeat(np.arange(count), groups) for groups in rounds]
    group_of = np.concatenate([numbers[0], np.arange(count), *numbers[1:]])
    shares, wanted, done = np.zeros(count), 0, len(blueprint.follow_ups)
    for result in results:
        size = sizing.step(blueprint.rounds[0], done, noisy=result.noise is not None)
        own = 1.0 * (np.arange(count) == count - 1)
        if result.noise is None and result.status == "failed":
            front = int(group_of[result.disagreeing].min(initial=count - 1))
            fitted = result.fitted[len(numbers[0]) :][:count].reshape(count, -1)
            totals = fitted[:, -max(fitted.shape[1] - 1, 1) :].max(axis=1)
            job = np.sum(rounds, axis=0), totals, design.n_items / count, front
            own = sizing.shares(*job, pools or size)
        elif result.noise is None:
            size = min(size, sizing.FOR_PROOF)
        elif result.status == "failed" or len(result.uncertain) > sizing.FEW_UNCERTAIN:
            own = np.array(first.groups)
        shares, wanted = np.maximum(shares, size * own / own.sum()), max(wanted, size)
    n_checks = 0
    if isinstance(first, Hadamard) and all(result.noise is None for result in results):
        n_checks = staircase_sizing.check_pools(design.n_pools)
    pools = pools or max(wanted, round(shares.sum()), n_checks)
    n_checks = min(n_checks, pools)
    ends = np.round(np.cumsum(shares) / shares.sum() * (pools - n_checks)).astype(int)
    ends[-1] = pools
    groups = tuple(np.diff(ends, prepend=0).tolist())
    is_hadamard = isinstance(first, Hadamard)
    return Hadamard(groups, seed, n_checks) if is_hadamard else Staircase(groups, seed)


def _windows(
    design: Design, ring: Ring, pools: int | None, random: np.random.Generator
) -> list[Indices]:
    """More pools like a ring's own, evenly round it."""
    totals = range(ring.n_pools - ring.compartments, ring.n_pools)
    parts, groups = [design.pool(pool) for pool in totals], ring.compartments + ring.window - 1
    count = pools or sizing.step(ring.n_pools, noisy=True)
    lists = []
    for group in ((np.arange(count) + random.random()) * groups / count).astype(int):
        window = parts[max(group - ring.window + 1, 0) : group + 1]
        lists.append(np.concatenate([random.choice(own, ring.draws, False) for own in window]))
    return lists


def _lists(
    design: Design, results: list[Result], pools: int | None, random: np.random.Generator
) -> list[Indices]:
    """Pools of the uncertain items, no larger than the design's own, and keeping items apart."""
    largest = int(design._sizes[: design._blueprint.rounds[0]].max(initial=1))
    needs = [sizing.need(result, design.n_pools, largest) for result in results]
    degrees: dict[int, int] = {}
    targets_of = defaultdict(list)
    for target, need in enumerate(needs):
        for item in need.items.tolist():
            degrees[item] = max(degrees.get(item, 0), need.degree(pools))
            targets_of[item].append(target)
    room = math.ceil(sum(degrees.values()) / largest)
    count = pools or max(room, *(need.pools for need in needs))
    if len(degrees) > count * largest:
        raise InputError(
            f"{count:,} pools of at most {largest:,} items cannot hold the {len(degrees):,} "
            "uncertain ones; raise ",
            *(Setting("pools"), f" to {math.ceil(len(degrees) / largest):,} or more"),
        )
    groups = getattr(design._blueprint.parts[0], "keep_apart", ())
    if len(needs) == 1 and not groups and len(degrees) > MOST_PLACED and needs[0].slack > 1:
        # So many items are split as well by chance, and far sooner.
        size = min(largest, len(degrees) * needs[0].degree(pools) // count)
        return [random.choice(needs[0].items, max(size, 1), False) for _ in range(count)]
    groups_of = defaultdict(list)
    for number, group in enumerate(groups):
        for item in group:
            groups_of[item].append(number)
    lists: list[list[int]] = [[] for _ in range(count)]
    held, met = np.zeros((len(needs), count)), np.zeros((len(groups), count), dtype=bool)
    sizes = np.zeros(count)
    spare = count * largest - len(degrees)
    for item in random.permutation(list(degrees)).tolist():
        # An item goes where its targets have the fewest others.
        crowding = held[targets_of[item]].sum(axis=0) + sizes / largest / 4
        crowding += needs[targets_of[item][0]].slack * random.random(count)
        free = np.flatnonzero((sizes < largest) & ~met[groups_of[item]].any(axis=0))
        chosen = free[np.argsort(crowding[free])[: min(degrees[item], spare + 1)]]
        if not len(chosen) and pools is None:
            lists.append([item])
        spare -= max(len(chosen) - 1, 0)
        sizes[chosen] += 1
        for pool in chosen.tolist():
            held[targets_of[item], pool] += 1
            met[groups_of[item], pool] = True
            lists[pool].append(item)
    # Only where more pools are asked for than there is doubt to fill them.
    filled = [np.array(each) for each in lists if each]
    return [filled[at % len(filled)] for at in range(pools or len(filled))]
