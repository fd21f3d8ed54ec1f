"""Users' own names for items and pools."""

from collections import Counter
from collections.abc import Iterable

from scient._errors import InputError, InputTypeError


def checked_names(kind: str, names: Iterable[str] | None, count: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    listed = tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else None
    if listed is None or not all(isinstance(name, str) for name in listed):
        raise InputTypeError(f"the {kind} names must be a list of strings")
    if len(listed) != count:
        raise InputError(f"there are {len(listed):,} names for {count:,} {kind}s; give one each")
    if len(set(listed)) < count:
        name, times = Counter(listed).most_common(1)[0]
        raise InputError(f"the {kind} name {name!r} is used {times} times; make the names distinct")
    if not all(name.strip() for name in listed):
        raise InputError(f"one of the {kind} names is blank; name every {kind}")
    return tuple(map(str, listed))
