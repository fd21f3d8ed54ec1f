"""How much memory work needs, and how much there is."""

import contextlib
from functools import cache

import proclimits
import psutil

from scient._base import checks
from scient._errors import InputError, Part


def format_bytes(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5 or unit == "TB":
            break
        size /= 1000
    return f"{size:,.{1 if size < 10 and unit != 'bytes' else 0}f} {unit}"


@cache
def _installed() -> int:
    """The physical memory, or the limit of a container, Slurm or systemd if that is less."""
    physical = psutil.virtual_memory().total
    group = proclimits.get_memory_budget()
    return physical if group is None else min(physical, group.limit)


def machine_memory() -> int:
    """The installed memory, or what the process's limit on addresses leaves, if that is less."""
    memory = _installed()
    with contextlib.suppress(ImportError):
        import resource

        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if limit != resource.RLIM_INFINITY:
            memory = min(memory, max(limit - psutil.Process().memory_info().vms, 1))
    return memory


def budget(memory: int | None) -> int:
    return machine_memory() if memory is None else checks.whole_number("memory", memory, 1)


def require_memory(what: str, needed: float, allowed: int, *remedy: Part) -> None:
    if needed > allowed:
        raise InputError(
            f"{what} needs about {format_bytes(needed)} of memory, "
            f"but the budget is {format_bytes(allowed)}; ",
            *remedy,
        )
