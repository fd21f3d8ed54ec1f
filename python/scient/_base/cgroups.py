"""The limits that a container, Slurm or systemd sets on Linux. Each is None where none is set."""

import math
import sys
from functools import cache


@cache
def cores() -> int | None:
    """Part of a core counts as one."""
    if sys.platform != "linux":
        return None
    import proclimits

    quota = proclimits.get_cpu_limit()
    return None if quota is None else math.ceil(quota)


@cache
def memory() -> int | None:
    if sys.platform != "linux":
        return None
    import proclimits

    budget = proclimits.get_memory_budget()
    return None if budget is None else budget.limit
