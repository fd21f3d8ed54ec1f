"""The flags that say how what a pool holds becomes a reading. Each model names its own."""

import argparse
import itertools
from typing import Any

from scient._cli._options import real
from scient._cli._wording import flag
from scient._errors import InputError, Setting
from scient._noise import MODELS, Model, checked
from scient._report import model_file

FIELDS = tuple(dict.fromkeys(name for model in MODELS.values() for name in model._flags))


def _kinds_with(field: str) -> list[str]:
    return [kind for kind, model in MODELS.items() if field in model._flags]


def add_flags(parser: argparse.ArgumentParser, **more: Any) -> None:
    group = parser.add_argument_group(
        "reading model",
        "Without these flags, readings are exact counts. Of any other kind of readings, decoding "
        "learns what is not given.",
    )
    kinds = "; ".join(model._about for model in MODELS.values())
    group.add_argument("--readings", choices=tuple(MODELS), help=kinds, **more)
    group.add_argument(
        "--model", metavar="FILE", help="a model that decode --save-model wrote", **more
    )
    for name in FIELDS:
        flags = {kind: MODELS[kind]._flags[name] for kind in _kinds_with(name)}
        meanings: dict[str, list[str]] = {}
        for kind, each in flags.items():
            meanings.setdefault(each.about, []).append(kind)
        group.add_argument(
            flag(Setting(name)),
            dest=name,
            type=real(min(f.least for f in flags.values()), max(f.most for f in flags.values())),
            metavar="X",
            help="; ".join(f"{', '.join(kinds)}: {about}" for about, kinds in meanings.items()),
            **more,
        )


def model_of(args: argparse.Namespace, default: str = "counts") -> Model | None:
    """None for exact counts. Flags go before what a saved model says."""
    kind, saved = args.readings or default, {}
    if args.model:
        model = model_file.read(args.model)
        kind, saved = model._kind, model._fields()
        if args.readings not in (None, kind):
            raise InputError(
                f"{args.model} is a model of {kind}; leave out --readings {args.readings}"
            )
    given = {name: getattr(args, name) for name in FIELDS if getattr(args, name) is not None}
    for name in given:
        if name not in MODELS[kind]._flags:
            takers = " or ".join(_kinds_with(name))
            raise InputError(
                Setting(name),
                f" does not apply to {kind}; leave it out, or give --readings {takers}",
            )
    return checked(MODELS[kind](**saved | given))


def models_of(args: argparse.Namespace) -> list[Model | None]:
    """Every combination, where each flag has several values. A kind skips the flags of others."""
    sources = [(kind, None) for kind in args.readings or ([] if args.model else ["counts"])]
    sources += [(model_file.read(path)._kind, path) for path in args.model or ()]
    taken = {name for kind, _ in sources for name in MODELS[kind]._flags}
    models = []
    for kind, path in sources:
        # A flag that no kind takes is passed on, to be refused.
        names = [name for name in FIELDS if name in MODELS[kind]._flags or name not in taken]
        for values in itertools.product(*(getattr(args, name) or [None] for name in names)):
            flags = dict.fromkeys(FIELDS) | dict(zip(names, values, strict=True))
            models.append(model_of(argparse.Namespace(readings=kind, model=path, **flags)))
    return models
