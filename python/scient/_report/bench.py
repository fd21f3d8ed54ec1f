"""A design and its pipetting list, in words and as JSON."""

from collections.abc import Iterator

from scient._base.progress import Report
from scient._design import Design
from scient._lab.pool_lists import PoolList
from scient._lab.volumes import span
from scient._tables.table import counted


def facts(design: Design) -> dict[str, object]:
    sizes = design._expected_sizes
    return {
        "scheme": design.scheme,
        "items": design.n_items,
        "positives": design.k,
        "pools": design.n_pools,
        "largest_pool": round(sizes.max()),
        "mean_pools_per_item": round(sizes.sum() / design.n_items, 1),
    }


def describe(design: Design) -> str:
    known, about = facts(design), "about " if design.scheme == "staircase" else ""
    return (
        f"{design.scheme} design: {counted(design.n_items, 'item')} in "
        f"{counted(design.n_pools, 'pool')}; the largest pool holds {about}"
        f"{known['largest_pool']:,}, and an item is in {known['mean_pools_per_item']:,g} on average"
    )


def entries(listing: PoolList, report: Report | None) -> Iterator[dict[str, object]]:
    for pool, held in listing.each_pool(report):
        place = dict(zip(listing.header, listing.pool_cells(pool), strict=False))
        yield {**place, "pool": listing.named.pools[pool], "items": listing.named.items.at(held)}


def volumes(listing: PoolList) -> dict[str, object]:
    if listing.volume is None:
        return {}
    each, (received, given) = listing.volume.number("nL"), listing.transfers
    return {"volume_nL": each, "received_nL": each * received, "given_nL": each * given}


def summary(listing: PoolList, count: int, noun: str) -> str:
    named = listing.named
    new = (
        f"the {counted(named.pools.size - listing.first, 'new pool')} of " if listing.first else ""
    )
    lines = [f"{counted(count, noun)} for {new}{named}"]
    if listing.volume:
        received, given = listing.transfers
        lines.append(
            f"each pool receives {span(listing.volume, received)}, and each item gives "
            f"{span(listing.volume, given[given > 0] if given.any() else given)}"
        )
    return "\n".join(lines)
