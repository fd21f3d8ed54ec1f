"""The threads that work may start. The core asks here too, to build or measure a design."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from scient._base import cgroups

_asked_for: ContextVar[int | None] = ContextVar("threads", default=None)


def available_threads() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min(filter(None, (cores, cgroups.cores(), _asked_for.get())))


@contextmanager
def at_most(threads: int | None) -> Iterator[None]:
    """Bounds all that the calling thread does inside. None leaves the bound as it is."""
    bounds = filter(None, (threads, _asked_for.get()))
    token = _asked_for.set(min(bounds, default=None))
    try:
        yield
    finally:
        _asked_for.reset(token)
