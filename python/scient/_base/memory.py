"""How much memory work needs, and how much there is."""

import contextlib
from functools import cache

import psutil

from scient._base import cgroups, checks
from scient._errors import InputError, Part


def format_bytes(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5 or unit == "TB":
            break
        size /= 1000
    return f"{size:,.{1 if size < 10 and unit != 'bytes' else 0}f} {unit}"


@cache
def _installed() -> int:
    return psutil.virtual_memory().total


def machine_memory() -> int:
    """The physical memory, or what a container's or the process's limit leaves, if that is less."""
    memory = min(filter(None, (_installed(), cgroups.memory())))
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
