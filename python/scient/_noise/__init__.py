"""How what a pool holds becomes a reading: one file for each model."""

from scient._errors import InputTypeError
from scient._noise.counts import LARGEST_SD, Noise
from scient._noise.ct import Ct
from scient._noise.model import Model, Pooled
from scient._noise.reads import Reads
from scient._noise.signal import Signal
from scient._noise.yes_no import YesNo

MODELS: dict[str, type[Model]] = {model._kind: model for model in (Noise, Signal, Reads, Ct, YesNo)}

__all__ = [
    "LARGEST_SD",
    "MODELS",
    "Ct",
    "Model",
    "Noise",
    "Pooled",
    "Reads",
    "Signal",
    "YesNo",
    "checked",
]


def checked(noise: object) -> Model | None:
    """`noise`, or None if it leaves the counts exact."""
    if noise is not None and not isinstance(noise, Model):
        names = ", ".join(model.__name__ for model in MODELS.values())
        raise InputTypeError(
            f"noise must be a scient.{names} or None, not "
            f"{noise if isinstance(noise, type) else type(noise).__name__}; "
            "write noise=scient.Noise(sd=0.5) or noise=scient.Signal(), for example"
        )
    return None if noise is None or noise._is_exact() else noise
