"""A reading model as JSON, so that what one run learned can plan or decode another."""

import json
from typing import Any

from scient._base.atomic import FilePath, as_path
from scient._errors import InputError, ScientError, Setting
from scient._noise import MODELS, Model

MOST_BYTES = 1 << 28


def document(model: Model | None) -> dict[str, Any] | None:
    return None if model is None else {"readings": model._kind, **model._saved()}


def read(path: FilePath) -> Model:
    with as_path(path).open("rb") as stream:
        content = stream.read(MOST_BYTES)
    try:
        fields = json.loads(content)
        return MODELS[fields.pop("readings")](**fields)
    except ScientError as error:
        raise InputError(f"{path}: ", error.message) from error
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path} is not a reading model; give a file that ", Setting("save_model"), " wrote"
        ) from error
