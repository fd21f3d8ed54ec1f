"""The library's messages, reworded to name flags where they name Python's arguments."""

import re

PHRASES = {
    "max_pool_size": "--max-pool-size",
    "max_pools_per_item": "--max-pools-per-item",
    "pool_size": "--pool-size",
    "k asks for": "--positives asks for",
    "k lists": "--positives lists",
    "k is 0": "--positives is 0",
    "k cannot be more than n": "there cannot be more positives than items",
    "3 items and k < n, but n is": "3 items and fewer positives than items, but --items is",
    "and k is": "and --positives is",
    "the number of pools is": "--pools is",
    "compartments is": "--compartments is",
    "window is": "--window is",
    "raise the effort": "raise --effort",
    "raise the memory budget": "raise --memory",
    "give a noise model": "give a noise model (--noise-sd, --noise-cv, --outliers)",
    "give them as missing": "write NA for them",
    "the method auto": "--method auto",
    "the method 'auto', or a ring": "--method auto, or a design made with --scheme ring",
    "a larger delta": "a larger --delta",
}
# Not inside a path or a quoted name.
_PHRASE = re.compile(rf"(?<![^ ])({'|'.join(map(re.escape, PHRASES))})(?![^ ,;])")


def in_flags(message: str) -> str:
    return _PHRASE.sub(lambda found: PHRASES[found[1]], message)
