"""The one place where a setting that a message names becomes a flag."""

from scient._errors import Message, ScientError, ScientWarning, Setting
from scient._noise import Model
from scient._tables.cells import FAILED

WORDS = {
    "n": "--items",
    "k": "--positives",
    "sd": "--noise-sd",
    "cv": "--noise-cv",
    "noise": "--noise-sd, --noise-cv or --outliers",
    "NaN": repr(FAILED),
    "follow_up": "`scient follow-up`",
}
"""Every other setting is the flag of its own name."""


def flag(setting: Setting) -> str:
    value = setting.value
    if isinstance(value, Model):
        given = [flag(Setting(*field)) for field in value._numbers().items() if field[1]]
        return " ".join(
            given if given and not value._learns else [f"--readings {value._kind}", *given]
        )
    name = WORDS.get(setting.name, f"--{setting.name.replace('_', '-')}")
    if value is None or value is True:
        return name
    text = str(value)
    return f"{name} {text!r}" if " " in text or not text else f"{name} {text}"


def in_flags(said: object) -> str:
    """The words of an error, a warning or a message."""
    message = said.message if isinstance(said, ScientError | ScientWarning) else said
    return message.worded(flag) if isinstance(message, Message) else str(message)
