"""The package's exceptions and its warning."""


class ScientError(Exception):
    """Bad input. Each one raised is also a ValueError or a TypeError."""


class InputError(ScientError, ValueError):
    """A value that cannot be used."""


class InputTypeError(ScientError, TypeError):
    """A value of the wrong type."""


class ScientWarning(UserWarning):
    """Something that works but is probably not what was meant."""
