"""The package's exceptions and its warning, whose messages carry their remedies as data."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Setting:
    """Something that the user can set, by its name in Python, and perhaps the value to give it."""

    name: str
    value: object = None

    def __str__(self) -> str:
        return self.name if self.value is None else f"{self.name}={self.value!r}"


class Message:
    """Words and settings. `str` words the settings for Python; the command line words its flags.

    >>> str(Message("the table is ambiguous; give ", Setting("rows", "pools")))
    "the table is ambiguous; give rows='pools'"
    """

    def __init__(self, *parts: "Part") -> None:
        self.parts = parts

    def worded(self, word: Callable[[Setting], str]) -> str:
        def text(part: Part) -> str:
            if isinstance(part, Message):
                return part.worded(word)
            return word(part) if isinstance(part, Setting) else str(part)

        return "".join(map(text, self.parts))

    def names(self, setting: str) -> bool:
        """Whether it speaks of the setting with this name."""
        nested = any(part.names(setting) for part in self.parts if isinstance(part, Message))
        return nested or any(p.name == setting for p in self.parts if isinstance(p, Setting))

    def __str__(self) -> str:
        return self.worded(str)


Part = str | Setting | Message


class _Worded(Exception):
    def __init__(self, *parts: Part) -> None:
        self.message = Message(*parts)
        super().__init__(str(self.message))


class ScientError(_Worded):
    """Bad input. Each one raised is also a ValueError or a TypeError."""


class InputError(ScientError, ValueError):
    """A value that cannot be used."""


class InputTypeError(ScientError, TypeError):
    """A value of the wrong type."""


class ScientWarning(_Worded, UserWarning):
    """Something that works but is probably not what was meant."""
